"""traffic.pcapng, and what else shows a run's packets."""

import csv
import json
import re
import shutil
import signal
import subprocess
import urllib.request

import pytest
from datagrams import MODES, Link, packet
from lab import PATIENCE, relaylab, run


@pytest.mark.heavy
def test_tshark_reads_both_ends_with_good_checksums(spawn, tmp_path):
    if not shutil.which("tshark"):
        pytest.skip("tshark is not installed")
    link = Link(spawn, tmp_path, {}, *MODES[1])
    packets = [packet(number, size) for number, size in enumerate([1, 1001, 65507])]
    for data in packets:
        link.echo(data)
    near, far = (str(end.getsockname()[1]) for end in (link.sender, link.receiver))
    link.close()
    fields = "frame.interface_name frame.packet_flags_direction udp.srcport udp.dstport ip.checksum.status"
    fields += " udp.checksum.status udp.payload"
    command = ["tshark", "-n", "-r", link.out / "traffic.pcapng", "-T", "fields", *(f"-e{f}" for f in fields.split())]
    command += ["-oip.check_checksum:TRUE", "-oudp.check_checksum:TRUE"]
    rows = [line.split("\t") for line in subprocess.check_output(command, text=True, timeout=PATIENCE).splitlines()]
    assert [[row[0], int(row[1], 0), *row[2:]] for row in rows] == [
        [end, direction, *ports, "1", "1", bytes_.hex()]
        for data in packets
        for ends, ports, bytes_ in [
            ("source destination", (near, far), data),
            ("destination source", (far, near), data[::-1]),
        ]
        for direction, end in enumerate(ends.split(), 1)
    ]


def test_the_record_is_bounded_and_replays_as_far_as_it_goes(spawn, tmp_path):
    changes = {"modulation": "64qam", "snr_db": 45, "fec": {"name": "none", "bits": 4096}, "traffic": {"record_mb": 1}}
    link = Link(spawn, tmp_path, changes, *MODES[1])
    for number in range(12):
        link.carry([packet(number, 60000)])
    results = link.interrupt()
    assert results["traffic"]["delivered"] == 12
    assert any("record_mb" in warning for warning in results["warnings"])
    assert 900000 < (link.out / "traffic.pcapng").stat().st_size <= 1 << 20
    assert run(link.out / "replay.yaml")["traffic"]["delivered"] == 8


def test_a_replay_can_move_be_replayed_and_be_changed_but_not_be_damaged(spawn, tmp_path):
    link = Link(spawn, tmp_path, {}, *MODES[1])
    link.echo(packet(1, 5000))
    traffic = link.close()["traffic"]
    moved = link.out.rename(tmp_path / "moved")
    replay, record = moved / "replay.yaml", moved / "traffic.pcapng"
    whole = record.read_bytes()
    assert run(replay, "--out", moved, "--force", networked=True)["traffic"] == traffic
    assert record.read_bytes() == whole
    assert run(replay, "--set", "snr_db=-10")["traffic"]["delivered"] == 0
    assert "leave out --udp-in" in relaylab("run", replay, "--udp-in", "0", "--udp-out", "9", code=2).stderr
    assert "cannot be resumed" in relaylab("run", moved / "scenario.yaml", "--out", moved, "--resume", code=2).stderr
    for spoilt in (b"", b"not a capture at all", whole[:1000], whole[:-136], whole[:200] + whole[201:]):
        record.write_bytes(spoilt)
        assert "is damaged" in relaylab("run", replay, "--in-process", code=2).stderr
    record.unlink()
    assert "beside the record" in relaylab("run", replay, "--in-process", code=2).stderr


@pytest.mark.parametrize("mode", MODES)
def test_the_metrics_the_report_and_expect_show_each_phase_of_a_fault(spawn, tmp_path, mode):
    faults = [{"kind": "mute", "relay": relay, "at_round": 259 * 40, "for_rounds": 259 * 20} for relay in (1, 2)]
    expect = [
        {"loss_below": 0.01},
        {"phase": "before", "goodput_above": 1},
        {"phase": "after", "delay_below_ms": 1e9},
        {"phase": "during", "goodput_above": 1},
    ]
    link = Link(spawn, tmp_path, {"faults": faults, "expect": expect, "lanes": 2}, "--metrics", "0", *mode)
    link.carry([packet(number, 100) for number in range(80)])
    link.echo(b"after")
    address = link.wait(lambda: re.search(r"serving (\S+)", link.log()), "the metrics")[1]
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def scrape():
        with opener.open(address, timeout=PATIENCE) as answer:
            page = answer.read().decode()
        return 'delivered_packets_total{direction="forward"} 81\n' in page and page

    page = link.wait(scrape, "the last packet in the metrics")
    assert 'relaylab_traffic_fault_goodput_bits_per_second{fault="1",phase="during"} 0\n' in page
    assert 'relaylab_traffic_delay_seconds{direction="forward",percentile="p99"}' in page
    link.process.send_signal(signal.SIGINT)
    results = link.finish(1)
    assert [verdict["passed"] for verdict in results["expectations"]] == [True] * 5 + [False] * 2, json.dumps(results)
    (row,) = csv.DictReader((link.out / "results.csv").read_text().splitlines())
    assert (row["packets_delivered"], float(row["goodput"])) == ("81", results["traffic"]["goodput"])
    assert "during the scripted mute of relay 2" in (link.out / "report.html").read_text()
