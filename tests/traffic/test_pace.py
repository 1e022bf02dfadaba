"""sample_rate. Every figure here is on the air's clock, or is a bound that no load on the host can break."""

import re
import time

import pytest
from datagrams import LINK, MODES, Link, packet
from lab import relaylab, run, save

# Alamouti in step: 2 samples on each hop in a round, and 259 rounds in a frame.
CLEAN = {"relays": [{}, {}], "channel": {"first_hop": "ideal", "second_hop": "awgn"}, "snr_db": 20}
CONVOY_SAMPLES = 259 * 4


def test_a_saturated_link_gives_the_rate_that_check_prints(spawn, tmp_path):
    changes = {**CLEAN, "sample_rate": 1e5, "fec": None, "lanes": None}
    printed = relaylab("check", save(tmp_path, {key: value for key, value in changes.items() if value})).stdout
    rate = 1e6 * float(re.search(r"traffic +([\d.]+) Mbit/s", printed)[1])
    assert rate == pytest.approx(32 * 120 * 8 * 1400 / 1410 / (515 * 4 / 1e5), rel=1e-3)
    link = Link(spawn, tmp_path, changes)
    link.run_on()
    link.ctl("pause")
    packets = [packet(number, 1400) for number in range(137)]
    start = time.monotonic()
    for data in packets:
        link.send(data)
    link.ctl("resume")
    assert [link.take(link.receiver)[0] for _ in packets] == packets
    assert time.monotonic() - start > 137 * 1400 * 8 / rate - 0.3
    assert link.close()["traffic"]["goodput"] == pytest.approx(rate, rel=0.02)


def test_delay_is_the_airs_and_replies_wait_for_the_feedback(spawn, tmp_path):
    link = Link(spawn, tmp_path, {**CLEAN, "sample_rate": 1e5, "feedback": {"delay": 5 * 259}}, *MODES[1])
    for number in range(3):
        link.echo(packet(number, 100))
    traffic, convoy_ms = link.close()["traffic"], CONVOY_SAMPLES / 100
    assert traffic["clock"] == "air"
    assert 0.98 * convoy_ms <= traffic["delay_ms"]["p50"] <= traffic["delay_ms"]["max"] <= 2 * convoy_ms
    assert 4.9 * convoy_ms <= traffic["reverse"]["delay_ms"]["p50"] <= 6 * convoy_ms


def test_test_bits_are_paced_too_with_pilots_charged():
    scenario = {**CLEAN, "channel": {"coherence": 10, "pilots": 4}, "lanes": 1, "stop": {"rounds": 100}}
    start = time.monotonic()
    paced = run({**scenario, "sample_rate": 1300})
    assert paced["pace"]["air_seconds"] == pytest.approx(10 * (10 * 4 + 4 + 2 * 4) / 1300)
    assert time.monotonic() - start > paced["pace"]["air_seconds"]
    assert paced["points"][0]["bit_errors"] == run(scenario)["points"][0]["bit_errors"]


def test_a_host_that_cannot_keep_up_says_by_how_much(spawn, tmp_path):
    link = Link(spawn, tmp_path, {**LINK, "sample_rate": 1e11}, *MODES[1])
    link.hear("cannot keep up")
    results = link.interrupt()
    assert not results["pace"]["kept_up"] and results["pace"]["speed"] < 0.01
    assert results["pace"]["late_seconds"] > 0.25
    assert any("could not keep up" in warning for warning in results["warnings"])
