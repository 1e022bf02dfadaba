"""Captures, the live tap and metrics, each read by the tool that it is for."""

import json
import re
import signal
import socket
import subprocess
import urllib.error
import urllib.request

import numpy as np
import pytest
import sigmf
import zmq
from lab import PATIENCE, RELAYLAB, counts, relaylab, relays, run, save, until

PLAIN = {
    "relays": relays(0, 1),
    "channel": {"first_hop": "awgn", "second_hop": "awgn"},
    "snr_db": [20, 30],
    "lanes": 40,
    "stop": {"rounds": 400},
}
ENDLESS = {**PLAIN, "snr_db": 30, "lanes": 1, "stop": {"rounds": 1e12}}


def recording(folder, name):
    found = sigmf.fromfile(str(folder / f"capture-{name}.sigmf-meta"))
    found.validate()
    return found


def announced(process, pattern):
    for line in process.stderr:
        if found := re.search(pattern, line):
            return found[1]
    raise AssertionError(f"the log never had {pattern}")


def test_captures_show_the_channel_between_the_links(tmp_path):
    results = run(PLAIN, "--out", tmp_path, "--capture", "source,source:relay-2,relay-1,relay-2,relays:destination")
    sent, heard, first, second, arrived = (
        recording(tmp_path, name).read_samples()
        for name in ("source", "source-to-relay-2", "relay-1", "relay-2", "relays-to-destination")
    )
    assert len(sent) == 2 * 400 * 2
    assert np.allclose(abs(sent), 1)
    assert np.allclose(first.reshape(-1, 3)[:, :2].ravel(), sent / np.sqrt(2), atol=1e-6)
    for noise in (heard - sent, arrived - first - np.roll(second, 1)):
        assert np.mean(abs(noise.reshape(2, -1)) ** 2, axis=1) == pytest.approx([1e-2, 1e-3], rel=0.15)
    assert counts(results) == counts(run(PLAIN))


def test_a_capture_is_bounded_and_marks_its_faults(tmp_path):
    faults = [
        {"relay": 1, "kind": "crash", "at_round": 90},
        {"relay": 2, "kind": "mute", "at_round": 10, "for_rounds": 5},
    ]
    scenario = {**PLAIN, "relays": relays(0, 1, antennas=2), "faults": faults}
    run(scenario, "--out", tmp_path, "--capture", "relay-2", "--capture-samples", 300)
    found = recording(tmp_path, "relay-2")
    samples = found.read_samples()
    assert samples.shape == (600, 2)
    assert [segment["relaylab:snr_db"] for segment in found.get_captures()] == [20, 30]
    marks = [
        (mark["core:label"], mark["core:sample_start"], mark["core:sample_count"]) for mark in found.get_annotations()
    ]
    assert marks == [
        ("mute relay-2", 30, 15),
        ("crash relay-1", 270, 30),
        ("mute relay-2", 330, 15),
        ("crash relay-1", 570, 30),
    ]
    assert not samples[30:45].any()
    assert samples[27].all()
    assert samples[45].all()


def test_a_capture_is_the_same_in_every_mode(tmp_path):
    scenario = {**PLAIN, "forwarding": "selective-df", "channel": {"coherence": 20, "direct_link": True}}
    scenario["stop"] = {"rounds": 60}
    for networked in (False, True):
        run(
            scenario,
            "--out",
            tmp_path / str(networked),
            "--capture",
            "source:relay-1,source:destination",
            "--capture-samples",
            "1e2",
            networked=networked,
        )
    for name in ("source-to-relay-1", "source-to-destination"):
        here, there = (recording(tmp_path / mode, name).read_samples() for mode in ("False", "True"))
        assert np.count_nonzero(here) == len(here) == 200
        assert np.array_equal(here, there)


def test_force_removes_the_captures_of_the_run_that_it_replaces(tmp_path):
    run(PLAIN, "--out", tmp_path, "--capture", "source")
    for links, cause in ("x", "no link"), ("source,source", "twice"):
        arguments = ("--out", tmp_path, "--force", "--capture", links)
        assert cause in relaylab("run", save(tmp_path, PLAIN), *arguments, code=2).stderr
    assert (tmp_path / "results.json").exists()
    run(PLAIN, "--out", tmp_path, "--force")
    assert not list(tmp_path.glob("capture-*"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--capture", "source"], "--out"),
        (["--capture-samples", "1.5"], "whole number"),
        (["--tap", "relay-3"], "1 to 2"),
        (["--tap", "source:destination"], "no link"),
        (["--tap-bind", "tcp://127.0.0.1:1"], "needs --tap"),
        (["--tap", "source", "--tap-bind", "tcp://*:5758"], "--insecure"),
        (["--metrics", "0.0.0.0:9464"], "--insecure"),
        (["--metrics", "http"], "HOST:PORT"),
    ],
)
def test_bad_requests_are_refused(tmp_path, arguments, cause):
    assert cause in relaylab("run", save(tmp_path, PLAIN), "--in-process", *arguments, code=2).stderr


@pytest.mark.system
def test_gnu_radio_reads_the_tap(tmp_path, spawn):
    testbed = spawn(RELAYLAB, "run", save(tmp_path, ENDLESS), "--tap", "source", "--tap-bind", "tcp://127.0.0.1:*")
    flowgraph = f"""
from gnuradio import blocks, gr, zeromq
top = gr.top_block()
parts = [zeromq.sub_source(8, 1, "{announced(testbed, "publishing source on (.*)")}", 100, False, -1),
         blocks.head(8, 1000), blocks.file_sink(8, "{tmp_path}/tapped")]
top.connect(*parts)
top.run()
"""
    subprocess.run(["/usr/bin/python3", "-c", flowgraph], check=True, timeout=PATIENCE, env={"HOME": str(tmp_path)})
    samples = np.fromfile(tmp_path / "tapped", np.complex64)
    assert len(samples) == 1000
    assert set(np.round(samples * np.sqrt(2), 4)) == {1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j}


def test_a_listener_that_never_reads_does_not_hold_up_the_run(tmp_path):
    """Of these 1000 messages of 2 kB, ZeroMQ's queues hold 257, and the kernel's about 100."""
    scenario = {**ENDLESS, "guard": 250, "stop": {"rounds": 1000}}
    address = f"ipc://{tmp_path}/tap"
    with zmq.Context() as context, context.socket(zmq.SUB) as listener:
        listener.rcvhwm, listener.reconnect_ivl, listener.subscribe = 1, 1, b""
        listener.connect(address)
        results = run(scenario, "--tap", "relays:destination", "--tap-bind", address, networked=True)
        assert listener.poll(0)
        assert len(listener.recv()) == 8 * 252
    assert counts(results) == counts(run(scenario))


def fetch(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=PATIENCE) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read().decode()


@pytest.mark.heavy
def test_metrics_follow_the_run_and_pass_promtool(tmp_path, spawn):
    scenario = {**ENDLESS, "snr_db": 0, "relays": [{}, {"external": True}]}
    address = f"ipc://{tmp_path}/lab"
    testbed = spawn(RELAYLAB, "run", save(tmp_path, scenario), "--metrics", "0", "--bind", address, "--json")
    site = announced(testbed, r"serving (http://127\.0\.0\.1:\d+)/metrics")
    until(lambda: 'node_up{node="relay-1"} 1' in fetch(f"{site}/metrics")[1], "the first relay")
    assert 'node_up{node="relay-2"} 0' in fetch(f"{site}/metrics")[1]
    assert fetch(f"{site}/healthz") == (503, "waiting\n")

    spawn(f"{RELAYLAB}-relay", "--connect", address, "--slot", "2")
    until(lambda: re.search(r'bit_errors_total{snr_db="0"} [1-9]', fetch(f"{site}/metrics")[1]), "errors")
    relaylab("ctl", "pause", "--connect", address)
    until(lambda: fetch(f"{site}/healthz") == (200, "paused\n"), "the pause")
    page = fetch(f"{site}/metrics")[1]
    subprocess.run(["promtool", "check", "metrics"], input=page, text=True, check=True, timeout=PATIENCE)
    assert fetch(f"{site}/other")[0] == 404

    testbed.send_signal(signal.SIGINT)
    (point,) = json.loads(testbed.communicate(timeout=PATIENCE)[0])["points"]
    assert f'relaylab_payload_bytes_total{{snr_db="0"}} {point["bits"] / 8:.17g}\n' in page
    assert f'relaylab_bit_errors_total{{snr_db="0"}} {point["bit_errors"]}\n' in page


def test_a_metrics_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = relaylab("run", save(tmp_path, PLAIN), "--in-process", "--metrics", taken.getsockname()[1], code=3)
    assert "in use" in done.stderr
