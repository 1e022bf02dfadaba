"""--udp-in and --udp-out. Every run that is closed is also replayed, and must give the same books."""

import json
import math
import pathlib
import select
import signal
import socket
import time

import pytest
from datagrams import LINK, MODES, Link, bound, packet
from lab import ROOT, relaylab, run
from rig import children, story

AWGN = {"relays": [{}, {}], "channel": {"first_hop": "ideal", "second_hop": "awgn"}}


@pytest.mark.parametrize("mode", MODES)
def test_every_size_crosses_whole_once_and_in_order_and_replies_come_back(spawn, tmp_path, mode):
    link = Link(spawn, tmp_path, {}, *mode)
    link.carry([packet(number, size) for number, size in enumerate([1, 2, 45, 46, 47, 1472, 8000, 65507, 1])])
    link.send(b"")
    link.echo(packet(9, 65507))
    traffic = link.close()["traffic"]
    assert (traffic["offered"], traffic["delivered"], traffic["dropped_by"]["bad_size"]) == (11, 10, 1)
    assert (traffic["reverse"]["delivered"], traffic["reverse"]["bytes"]) == (1, 65507)
    assert traffic["repeats"] == pytest.approx(traffic["corrupted"], rel=0.15) and traffic["repeats"] > 50


def test_each_sender_gets_its_own_replies_and_strangers_are_not_heard(spawn, tmp_path):
    link = Link(spawn, tmp_path, {}, *MODES[1])
    with bound() as second, bound() as stranger:
        link.send(b"first")
        second.sendto(b"second", link.entrance)
        heard = dict(link.take(link.receiver) for _ in range(2))
        stranger.sendto(b"stray", heard[b"first"])
        for data, address in heard.items():
            link.receiver.sendto(data.upper(), address)
        assert (link.take(link.sender), link.take(second)) == ((b"FIRST", link.entrance), (b"SECOND", link.entrance))
    with socket.socket(type=socket.SOCK_DGRAM) as beside:
        beside.bind(("127.0.0.2", link.entrance[1]))
    assert link.close()["traffic"]["reverse"]["offered"] == 2


def test_ipv6_works_too(spawn, tmp_path):
    try:
        bound("::1").close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    link = Link(spawn, tmp_path, {}, *MODES[1], host="::1")
    link.echo(packet(1, 3000))
    link.send(bytes(65508))
    link.echo(b"x")
    assert link.close()["traffic"]["dropped_by"]["bad_size"] == 1


@pytest.mark.parametrize(
    ("changes", "bits"),
    [
        ({"lanes": None}, 1024),
        ({"channel": {"coherence": 50}, "code_matrix": "sg", "lanes": 4}, 994),
        ({"channel": {"coherence": 7}, "warmup": 1, "snr_db": 30}, None),
        ({"scheme": "ofdm-alamouti", "forwarding": "af", "snr_db": 25, "channel": {"coherence": 4}}, 1018),
    ],
)
def test_with_no_fec_a_frame_is_chosen_that_fits_the_link(spawn, tmp_path, changes, bits):
    link = Link(spawn, tmp_path, {"fec": None, **changes}, *MODES[1])
    link.echo(packet(1, 2000))
    results = link.close()
    assert results["scenario"]["fec"].get("bits") == bits
    assert any("no channel code" in warning for warning in results["warnings"]) == (bits is None)


def test_a_relay_of_the_users_own_is_not_given_frames_unasked(spawn, tmp_path):
    relays = [{}, {"command": str(ROOT / "examples/relay.py")}]
    link = Link(spawn, tmp_path, {"fec": None, "relays": relays, "snr_db": 30, "channel": {"coherence": 48}})
    link.echo(packet(1, 900))
    assert any("node of your own" in warning for warning in link.interrupt()["warnings"])


@pytest.mark.parametrize("repeats", [0, 1])
def test_a_limit_on_repeats_gives_the_loss_that_the_error_rate_says(spawn, tmp_path, repeats):
    """Each packet fills two uncoded frames of 256 bits."""
    changes = {**AWGN, "snr_db": 9, "fec": {"name": "none", "bits": 256}, "traffic": {"repeats": repeats}}
    link = Link(spawn, tmp_path, changes)
    arrived = 0
    for first in range(0, 1500, 150):
        for number in range(first, first + 150):
            link.send(packet(number, 2 * 24 - 10))
        arrived += len(link.settled(first + 150))
    traffic = link.close()["traffic"]
    lost = 1 - (1 - math.erfc(math.sqrt(10**0.9 / 2)) / 2) ** 256
    assert arrived / 1500 == pytest.approx((1 - lost ** (1 + repeats)) ** 2, abs=0.06)
    assert (traffic["delivered"], traffic["dropped_by"]["repeat_limit"]) == (arrived, 1500 - arrived)
    assert (traffic["repeats"] == 0) == (repeats == 0)


def test_overload_is_dropped_at_the_queue_and_counted(spawn, tmp_path):
    link = Link(spawn, tmp_path, {"traffic": {"queue_bytes": 10100}})
    link.run_on()
    link.ctl("pause")
    for number in range(50):
        link.send(packet(number, 1000))
    link.ctl("resume")
    assert link.settled(50) == list(range(10))
    assert link.close()["traffic"]["dropped_by"]["queue_full"] == 40


def test_what_is_on_its_way_when_the_run_stops_is_counted(spawn, tmp_path):
    link = Link(spawn, tmp_path, {"snr_db": -10})
    link.send(b"never")
    link.status_when(lambda status: status["traffic"]["repeats"] > 3)
    link.ctl("pause")
    link.send(b"late")
    traffic = link.close()["traffic"]
    assert (traffic["dropped_by"]["run_ended"], traffic["loss"], traffic["delay_ms"]["p50"]) == (2, 1, None)


def test_every_kind_of_fault_costs_repeats_and_no_packet(spawn, tmp_path):
    kinds = [
        {"kind": "crash", "relay": 1},
        {"kind": "mute", "relay": 2},
        {"kind": "garbage", "relay": 1},
        {"kind": "stale", "relay": 2},
        {"kind": "delay", "relay": 2, "delay": 3},
        {"kind": "gain", "relay": 1, "gain_db": -20},
        {"kind": "link-loss", "relay": 2, "link": "first_hop"},
        {"kind": "feedback-loss"},
    ]
    frame = 259
    faults = [{**kind, "at_round": (20 + 8 * i) * frame, "for_rounds": 4 * frame} for i, kind in enumerate(kinds)]
    link = Link(spawn, tmp_path, {"faults": faults, "selection": "relay", "lanes": 8}, *MODES[1])
    link.carry([packet(number, 200) for number in range(200)])
    traffic = link.close()["traffic"]
    assert [fault["kind"] for fault in traffic["faults"]] == [kind["kind"] for kind in kinds]
    deaf = traffic["faults"][-1]
    assert deaf["during"]["bytes"] < deaf["before"]["bytes"]
    assert traffic["repeats"] >= traffic["corrupted"] + 3 * 4


@pytest.mark.parametrize("feedback", [{"loss": 0.5}, {"flip": 0.002}])
def test_replies_and_acknowledgements_suffer_the_feedback_channel(spawn, tmp_path, feedback):
    link = Link(spawn, tmp_path, {**AWGN, "feedback": feedback}, *MODES[1])
    link.echo(packet(1, 56000))
    traffic = link.close()["traffic"]
    survives = (1 - feedback.get("loss", 0)) * (1 - feedback.get("flip", 0)) ** 512
    assert traffic["corrupted"] == 0 < traffic["repeats"]
    assert traffic["reverse"]["segments"] == pytest.approx(1000 / survives, rel=0.1)


def test_a_killed_relay_costs_no_packet_even_when_it_is_the_only_one(spawn, tmp_path):
    link = Link(spawn, tmp_path, {"relays": [{"antennas": 2}]})
    link.echo(b"before")
    packets = [packet(number, 1000) for number in range(40)]
    link.signal("relay-1")
    link.carry(packets)
    link.echo(b"after")
    results = link.close()
    assert story(results, "relay-1") == ["lost", "rejoined"]
    (fault,) = results["traffic"]["faults"]
    assert results["traffic"]["dropped"] == 0
    assert sum(fault[phase]["delivered"] for phase in ("before", "during", "after")) == 42


@pytest.mark.parametrize("victim", ["source", "destination"])
def test_a_killed_end_loses_what_it_held_and_the_link_comes_back(spawn, tmp_path, victim):
    """With no acknowledgement getting back, both ends are sure to hold something at the kill."""
    link = Link(spawn, tmp_path, {**AWGN, "lanes": 8, "traffic": {"repeats": 10**9}})
    link.echo(b"before")
    link.ctl("inject", "feedback-loss")
    for number in range(30):
        link.send(packet(number, 300))
    link.status_when(lambda status: status["traffic"]["offered"] == 31 and status["traffic"]["repeats"] > 16)
    link.ctl("pause")
    link.ctl("clear")
    link.signal(victim)
    link.ctl("resume")
    arrived = link.settled(31)
    link.echo(b"after")
    results = link.close()
    assert [event for event in story(results, victim) if event in ("lost", "rejoined")] == ["lost", "rejoined"]
    assert results["traffic"]["dropped"] == results["traffic"]["dropped_by"][f"{victim}_lost"] == 30 - len(arrived)


def test_a_source_that_dies_with_a_queue_has_it_counted(spawn, tmp_path):
    link = Link(spawn, tmp_path, {**AWGN, "traffic": {"repeats": 10**9}})
    link.echo(b"before")
    for relay in (1, 2):
        link.ctl("inject", "mute", f"relay={relay}")
    for number in range(30):
        link.send(packet(number, 300))
    link.status_when(lambda status: status["traffic"]["offered"] == 31)
    link.signal("source")
    assert link.settled(31) == []
    link.ctl("clear")
    link.echo(b"after")
    assert link.close()["traffic"]["dropped_by"]["source_lost"] == 30


def test_an_idle_link_runs_next_to_no_rounds_and_uses_next_to_no_processor(spawn, tmp_path):
    link = Link(spawn, tmp_path)
    link.echo(b"x")

    def spent():
        figures = [pathlib.Path(f"/proc/{pid}/stat").read_text().split() for pid in children(link.process.pid).values()]
        return sum(int(words[13]) + int(words[14]) for words in figures) / 100, link.status()["round"], time.monotonic()

    start = spent()
    time.sleep(1)
    seconds, rounds, wall = (late - early for early, late in zip(start, spent(), strict=True))
    assert seconds < 0.15 * wall and rounds <= (4 * wall + 4) * 259
    assert "forward: 1 packets offered, 1 delivered" in relaylab("ctl", "status").stdout
    assert not select.select([link.receiver], [], [], 0)[0]
    link.process.send_signal(signal.SIGTERM)
    assert link.finish(130)["traffic"]["delivered"] == 1


def test_stop_ends_a_run_that_nobody_sends_to():
    results = run({**LINK, "stop": {"rounds": 518}}, "--udp-in", "127.0.0.1:0", "--udp-out", "127.0.0.1:9")
    assert (results["points"][0]["stopped"], results["traffic"]["offered"]) == ("rounds", 0)


def test_bad_requests_are_refused_with_their_cause(tmp_path):
    with bound() as taken:
        port = taken.getsockname()[1]
        for changes, words, code, cause in [
            ({}, "--udp-in 127.0.0.1:0", 2, "go together"),
            ({}, "--udp-in 127.0.0.1:70000 --udp-out 127.0.0.1:9", 2, "HOST:PORT"),
            ({}, "--udp-in udp://127.0.0.1:0 --udp-out 127.0.0.1:9", 2, "HOST:PORT"),
            ({}, "--udp-in 0 --udp-out 127.0.0.1:0", 2, "HOST:PORT"),
            ({}, f"--udp-in {port} --udp-out 127.0.0.1:{port}", 2, "leads back"),
            ({}, f"--udp-in {port} --udp-out 9", 3, "in use"),
            ({}, "--udp-in 0 --udp-out 9 --send a --receive b", 2, "--send or --udp-in"),
            ({}, f"--udp-in 0 --udp-out 9 --out {tmp_path} --resume", 2, "cannot be resumed"),
            ({"snr_db": [5, 10]}, "--udp-in 0 --udp-out 9", 2, "one SNR"),
            ({"snr_db": [5, 10], "stop": {"max_bits": 10}}, "--udp-in 0 --udp-out 9", 2, "one SNR"),
            ({"traffic": {"live": True}}, "", 2, "no packet can come in"),
        ]:
            arguments = ("/dev/stdin", "--in-process", *words.split())
            assert cause in relaylab("run", *arguments, input=json.dumps({**LINK, **changes}), code=code).stderr
