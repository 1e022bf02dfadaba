"""--send and --receive."""

import json
import math
import os
import pathlib
import random
import signal
import subprocess

import pytest
from lab import PATIENCE, RELAYLAB, relaylab, run, save
from rig import Rig, measured, story

LINK = {"channel": {"first_hop": "ideal"}, "snr_db": 20, "lanes": 64}
FAST = {**LINK, "modulation": "64qam", "relays": [{}, {}], "snr_db": 45, "lanes": 2048}


@pytest.fixture
def files(tmp_path):
    """A file of 30 kB, and a name in an empty folder for its copy."""
    (tmp_path / "sent").write_bytes(random.Random(1).randbytes(30000))
    (tmp_path / "inbox").mkdir()
    return tmp_path / "sent", tmp_path / "inbox" / "copy"


def send(scenario, files, *arguments, **options):
    return run(scenario, "--send", files[0], "--receive", files[1], *arguments, **options)


def assert_arrived(files):
    assert files[1].read_bytes() == files[0].read_bytes()
    assert list(files[1].parent.iterdir()) == [files[1]]


def assert_nothing_arrived(files):
    assert list(files[1].parent.iterdir()) == []


@pytest.mark.parametrize(
    "changes",
    [
        {"feedback": {"loss": 0.4, "delay": 70}},
        {"forwarding": "selective-df", "channel": {"coherence": 11, "direct_link": True}, "warmup": 1},
        {"code_matrix": "sg", "channel": {"coherence": 90}, "warmup": 9, "feedback": {"bits": 6, "flip": 0.002}},
        {"scheme": "ofdm-alamouti", "forwarding": "af", "snr_db": 30, "transfer": {"packet_bytes": 5}},
        {"modulation": "8psk", "snr_db": 45, "lanes": 3, "transfer": {"packet_bytes": 4096}},
        {"failures": {"mean_rounds_between": 300, "mean_rounds_to_repair": 100}},
        {"faults": [{"kind": "feedback-loss", "at_round": 100, "for_rounds": 900}]},
    ],
)
def test_a_file_arrives_byte_for_byte(files, changes):
    results = send({**LINK, **changes}, files)
    assert_arrived(files)
    assert results["transfer"]["corrupted"] > 0
    assert (results["transfer"]["bytes"], results["points"][0]["stopped"]) == (30000, "transferred")


@pytest.mark.parametrize("size", [0, 1, 16, 17, 4096])
def test_small_files_arrive(files, size):
    files[0].write_bytes(files[0].read_bytes()[:size])
    assert send(LINK, files)["transfer"]["complete"]
    assert_arrived(files)


@pytest.mark.parametrize("loss", [0, 0.3])
def test_retries_and_goodput_follow_from_the_packet_error_rate(files, loss):
    """A segment of 24 bytes is 192 bits, each wrong with a known chance, and holds 16 bytes of the file."""
    channel = {"first_hop": "ideal", "second_hop": "awgn"}
    scenario = {"relays": [{}, {}], "channel": channel, "snr_db": 9, "lanes": 2, "feedback": {"loss": loss}}
    transfer = send(scenario, files)["transfer"]
    intact = (1 - math.erfc(math.sqrt(10**0.9 / 2)) / 2) ** 192
    assert transfer["corrupted"] / transfer["transmissions"] == pytest.approx(1 - intact, rel=0.08)
    assert transfer["retries"] / transfer["packets"] == pytest.approx(1 / intact / (1 - loss) - 1, rel=0.12)
    assert transfer["goodput_bits_per_sample"] == pytest.approx(2 * 16 / 24 * intact * (1 - loss), rel=0.08)


def test_a_fade_that_outlasts_many_packets_does_not_fail_the_transfer(files):
    scenario = {**LINK, "lanes": 1, "channel": {"first_hop": "ideal", "coherence": 2000}, "snr_db": 40}
    lost = [{"kind": "mute", "relay": relay, "for_rounds": 4000} for relay in (1, 2)]
    send({**scenario, "faults": lost, "transfer": {"max_attempts": 10}}, files)
    assert_arrived(files)


def test_a_megabyte_arrives_while_nodes_are_killed_and_replays(spawn, tmp_path, files):
    """The file comes through a pipe, so that the run cannot end before the kills."""
    data = random.Random(2).randbytes(1 << 20)
    files[0].write_bytes(data)
    rig = Rig(spawn, tmp_path, FAST, "--send", "-", "--receive", files[1], stdin=subprocess.PIPE, text=False)
    for part, victim in enumerate(["relay-2", "destination", "relay-1"]):
        rig.process.stdin.write(data[part << 18 : (part + 1) << 18])
        rig.process.stdin.flush()
        rig.signal(victim)
        rig.status_when(lambda status: all(node["state"] == "joined" for node in status["nodes"]))
    rig.process.stdin.write(data[3 << 18 :])
    rig.process.stdin.close()
    results = rig.finish()
    assert_arrived(files)
    assert all(story(results, node) == ["lost", "rejoined"] for node in ("relay-1", "relay-2", "destination"))
    replayed = send(rig.out / "replay.yaml", files, "--force")
    assert (measured(replayed), replayed["transfer"]["retries"]) == (measured(results), results["transfer"]["retries"])
    assert "cannot be resumed" in relaylab("run", rig.scenario, "--out", rig.out, "--resume", code=2).stderr


@pytest.mark.parametrize(("name", "mode"), [("-", []), ("/dev/stdout", ["--in-process"])])
def test_standard_output_gets_the_file_and_nothing_else(tmp_path, files, name, mode):
    data = files[0].read_bytes()
    command = [RELAYLAB, "run", save(tmp_path, FAST), *mode, "--send", "-", "--receive", name]
    done = subprocess.run(command, input=data, capture_output=True, timeout=PATIENCE, check=True)
    assert done.stdout == data
    assert b"received: 30000 bytes" in done.stderr
    assert "standard output" in relaylab(*command[1:], "--json", input="", code=2).stderr


def test_named_pipes_work_at_both_ends(spawn, tmp_path, files):
    pipes = tmp_path / "in", tmp_path / "back"
    for pipe in pipes:
        os.mkfifo(pipe)
    rig = Rig(spawn, tmp_path, FAST, "--send", pipes[0], "--receive", pipes[1])
    rig.ctl("status")
    with pipes[1].open("rb") as copy:
        pipes[0].write_bytes(files[0].read_bytes())
        assert copy.read() == files[0].read_bytes()
    assert rig.finish()["transfer"]["complete"]


@pytest.mark.parametrize(
    ("changes", "cause"), [({"snr_db": 0}, "raise snr_db"), ({"feedback": {"loss": 1}}, "acknowledgements")]
)
def test_a_hopeless_link_fails_clearly_and_leaves_nothing(files, changes, cause):
    results = send({**LINK, "transfer": {"max_attempts": 10}, **changes}, files, code=3)
    assert cause in results["error"]
    assert not results["transfer"]["complete"]
    assert_nothing_arrived(files)


def stalled(spawn, tmp_path, files, *arguments):
    """A transfer that has written some of its copy, and waits for the rest of its input."""
    arguments = ("--send", "-", "--receive", files[1], *arguments)
    rig = Rig(spawn, tmp_path, {**FAST, "lanes": 256}, *arguments, stdin=subprocess.PIPE, text=False)
    rig.process.stdin.write(files[0].read_bytes() * 5)
    rig.process.stdin.flush()
    return rig


@pytest.mark.parametrize("mode", [[], ["--in-process"]])
@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_or_killed_transfer_leaves_nothing(spawn, tmp_path, files, mode, number, code):
    rig = stalled(spawn, tmp_path, files, *mode)
    rig.signal("launcher", number)
    results = rig.finish(code)
    assert_nothing_arrived(files)
    if number == signal.SIGINT:
        assert (results["status"], results["transfer"]["complete"]) == ("interrupted", False)


def test_an_existing_file_is_replaced_only_by_force_and_only_by_a_whole_one(tmp_path, files):
    files[1].write_text("precious")
    refused = relaylab("run", save(tmp_path, LINK), "--send", files[0], "--receive", files[1], code=2)
    assert "--force" in refused.stderr
    send({**LINK, "snr_db": 0, "transfer": {"max_attempts": 2}}, files, "--force", code=3)
    assert files[1].read_text() == "precious"
    send(LINK, files, "--force")
    assert_arrived(files)


def test_a_file_that_appears_meanwhile_is_kept_and_so_is_the_copy(spawn, tmp_path, files):
    rig = stalled(spawn, tmp_path, files, "--in-process")
    files[1].write_text("precious")
    rig.process.stdin.close()
    kept = pathlib.Path(rig.finish(3)["error"].partition("the whole file is in ")[2])
    assert (files[1].read_text(), kept.read_bytes()) == ("precious", files[0].read_bytes() * 5)


def test_bad_requests_are_refused_before_the_run(tmp_path, files):
    for changes, sent, copy, cause in [
        ({}, tmp_path / "absent", files[1], "No such file"),
        ({}, tmp_path, files[1], "folder"),
        ({}, files[0], tmp_path / "absent" / "copy", "No such file"),
        ({}, files[0], tmp_path, "directory"),
        ({}, files[0], tmp_path / ("long" * 80), "too long"),
        ({"snr_db": [10, 20]}, *files, "one SNR"),
        ({"lanes": 8192, "channel": {"coherence": 60000}}, *files, "max_memory_mb"),
    ]:
        arguments = ("/dev/stdin", "--in-process", "--send", sent, "--receive", copy)
        assert cause in relaylab("run", *arguments, input=json.dumps({**LINK, **changes}), code=2).stderr
    assert_nothing_arrived(files)


@pytest.mark.parametrize("target", ["private", "link", "link to nothing"])
def test_force_keeps_the_mode_of_a_file_and_a_link_to_it(tmp_path, files, target):
    real = files[1] if target == "private" else tmp_path / "real"
    if target != "private":
        files[1].symlink_to(real)
    if target != "link to nothing":
        real.touch(0o600)
    send(LINK, files, "--force")
    assert (real.read_bytes(), files[1].is_symlink()) == (files[0].read_bytes(), target != "private")
    assert target == "link to nothing" or real.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("mode", [[], ["--in-process"]])
def test_a_pipes_bytes_go_as_they_come_and_the_replay_keeps_their_timing(spawn, tmp_path, files, mode):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": False, "bufsize": 0}
    rig = Rig(spawn, tmp_path, LINK, "--send", "-", "--receive", "-", *mode, **pipes)
    lines = [b"a\n", b"second line\n", b"3\n"]
    for line in lines:
        rig.process.stdin.write(line)
        assert rig.process.stdout.readline() == line
    rig.process.stdin.close()
    results = rig.finish()
    files[0].write_bytes(b"".join(lines))
    assert measured(send(rig.out / "replay.yaml", files)) == measured(results)
    assert b"second" not in (rig.out / "traffic.pcapng").read_bytes()
    assert "same file" in relaylab("run", rig.out / "replay.yaml", code=2).stderr


@pytest.mark.parametrize("victim", ["source", "destination"])
def test_the_file_survives_an_end_that_dies_with_part_of_it(spawn, tmp_path, files, victim):
    """Pacing keeps the link in the middle of the file for long enough."""
    scenario = {**LINK, "fec": {"name": "conv", "bits": 512}, "lanes": 8, "sample_rate": 2e5, "snr_db": 8}
    scenario["transfer"] = {"max_attempts": 10**9}
    rig = Rig(spawn, tmp_path, scenario, "--send", "-", "--receive", files[1], stdin=subprocess.PIPE, text=False)
    rig.run_on()
    rig.ctl("inject", "feedback-loss")
    rig.process.stdin.write(files[0].read_bytes())
    rig.process.stdin.close()
    rig.status_when(lambda status: status["traffic"]["repeats"] > 16)
    rig.ctl("pause")
    rig.ctl("clear")
    rig.signal(victim)
    rig.ctl("resume")
    results = rig.finish()
    assert_arrived(files)
    assert victim == "destination" or results["traffic"]["dropped_by"]["source_lost"] > 0
    assert measured(send(rig.out / "replay.yaml", files, "--force")) == measured(results)


def test_with_a_channel_code_a_file_moves_at_nine_tenths_of_the_rate_of_good_frames(files):
    files[0].write_bytes(random.Random(3).randbytes(1 << 18))
    results = send({"snr_db": 10, "fec": {"name": "conv", "bits": 2048}, "lanes": 8}, files)
    assert_arrived(files)
    good = results["bits_per_sample"] * (1 - results["points"][0]["fer"])
    assert 0.9 * good < results["transfer"]["goodput_bits_per_sample"] < good


@pytest.mark.system
def test_memory_does_not_grow_with_the_file(spawn, tmp_path):
    scenario = {**FAST, "lanes": 256, "transfer": {"packet_bytes": 64}}
    arguments = ("--in-process", "--threads", "1", "--send", "-", "--receive", "/dev/null")
    rig = Rig(spawn, tmp_path, scenario, *arguments, stdin=subprocess.PIPE, text=False)

    def peak_kb(megabytes):
        rig.process.stdin.write(bytes(megabytes << 20))
        rig.process.stdin.flush()
        return int(pathlib.Path(f"/proc/{rig.process.pid}/status").read_text().split("VmHWM:")[1].split()[0])

    early = peak_kb(2)
    assert peak_kb(6) < early + 1024
