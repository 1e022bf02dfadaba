"""Opportunistic selection in whole runs."""

import math

import pytest
from adaptive import OPTIMISERS, TWO, curve, near, point, scenario, selected
from lab import relays

THREE = scenario(1, blocks=64, modulation="bpsk", relays=relays(0, 1, 2), selection="relay", snr_db=3)
AMPLIFIED = {"first_hop": "rayleigh", "forwarding": "af", "source": TWO, "destination": TWO}


@pytest.mark.parametrize("method", ["fixed", "random", "pep"])
def test_relay_selection_is_selection_combining(method):
    """A lone single-antenna relay has only a phase to choose, so its matrix changes nothing."""
    result = point(THREE, code_matrix=method)
    assert near(result, selected(3, 10**0.3))
    assert result["selection"]["relays"] == pytest.approx([1 / 3] * 3, abs=0.01)
    assert result["power"]["relays"] == pytest.approx(result["selection"]["relays"], abs=1e-4)


def test_source_antenna_selection_is_selection_combining():
    link = {**THREE, "relays": relays(0), "channel": {"second_hop": "ideal"}}
    result = point(link, selection="source-antenna", source={"antennas": 3})
    assert near(result, selected(3, 10**0.3))
    assert result["selection"]["source_antennas"] == pytest.approx([1 / 3] * 3, abs=0.01)
    assert result["power"]["source"] == pytest.approx(1, abs=1e-4)


def test_shares_follow_the_link_gains():
    """One exponential beats another with a chance of its mean over their sum."""
    result = point(THREE, relays=[{"second_hop_gain_db": 6}, {}])
    assert result["selection"]["relays"][0] == pytest.approx(10**0.6 / (1 + 10**0.6), abs=0.01)


@pytest.mark.parametrize("kind", ["crash", "mute", "link-loss"])
def test_a_silent_relay_is_skipped(kind):
    result = point(THREE, faults=[{"relay": 1, "kind": kind}])
    assert result["selection"]["relays"][0] == 0
    assert near(result, selected(2, 10**0.3))


def test_only_relays_that_decoded_compete():
    deaf_but_loud = {"first_hop_gain_db": -40, "second_hop_gain_db": 20}
    link = scenario(
        first_hop="awgn", forwarding="selective-df", selection="relay", modulation="bpsk", blocks=4, coherence=96
    )
    result = point(link, relays=[deaf_but_loud, {"first_hop_gain_db": 20}])
    assert result["selection"]["relays"] == [0, 1]
    assert near(result, selected(1, 10**0.5))


def test_no_relay_is_counted_as_selected_where_none_decoded():
    """A block of 40 BPSK bits crosses white noise whole with a chance of (1 - Q)^40."""
    link = scenario(20, 8, first_hop="awgn", forwarding="selective-df", selection="relay", modulation="bpsk", warmup=0)
    result = point(link, relays=relays(0, 1), snr_db=3)
    failed = 1 - (1 - math.erfc(10**0.15) / 2) ** 40
    assert result["selection"]["relays"] == pytest.approx([(1 - failed**2) / 2] * 2, abs=0.02)
    assert result["selection"]["relays"] == pytest.approx(result["power"]["relays"], abs=1e-4)


@pytest.mark.parametrize("method", ["fixed", *OPTIMISERS])
def test_selection_follows_a_crash_within_a_block(method):
    link = {**scenario(48, lanes=4096, modulation="bpsk", snr_db=0), "relays": relays(0, 1), "selection": "relay"}
    result = point(link, code_matrix=method, faults=[{"relay": 2, "kind": "crash", "at_round": 16, "for_rounds": 16}])
    for start, live in ((0, 2), (16, 1), (32, 2)):
        assert curve(result, start, start + 16) == pytest.approx(selected(live, 1), rel=0.08)


@pytest.mark.parametrize("selection", ["relay", "source-antenna", "both"])
@pytest.mark.parametrize("forwarding", ["df", "selective-df", "af"])
def test_each_optimiser_adds_to_each_selection(selection, forwarding):
    strong_first_hop = [{**relay, "first_hop_gain_db": 15} for relay in relays(0, 1, antennas=2)]
    link = scenario(first_hop="rayleigh", forwarding=forwarding, source=TWO, relays=strong_first_hop, lanes=256)
    alone = point(link, selection=selection)["ber"]
    assert selection == "source-antenna" or alone < 0.8 * point(link)["ber"]
    for method in OPTIMISERS:
        assert point(link, selection=selection, code_matrix=method)["ber"] < 0.6 * alone, method


def test_pep_gains_most_of_three_db_over_relay_selection_on_af():
    """Selection alone is still above 1e-3 at 9.5 dB, and with pep the BER is below it at 7 dB."""
    link = scenario(4, blocks=64, modulation="bpsk", selection="relay", warmup=0, **AMPLIFIED)
    assert point(link, snr_db=9.5, stop={"rounds": 1024})["ber_low"] > 1e-3
    assert point(link, snr_db=7, code_matrix="pep")["ber_high"] < 1e-3
