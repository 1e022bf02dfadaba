"""Nakagami fading, shadowing, correlated antennas and positions, each against theory."""

import json
import math

import numpy as np
import pytest
from lab import counts, relaylab, relays, run
from theory import UNCODED, assert_agrees, combined, linear, measure, midpoints, q

ONE_RELAY = {"scheme": UNCODED, "relays": relays(0)}


def nakagami(snr, m):
    return ((1 + snr / m / np.sin(midpoints(0, math.pi / 2, 256)) ** 2) ** -m).mean() / 2


@pytest.mark.parametrize(
    ("m", "snr_db", "doppler"), [(0.5, 25, 0), (1, 10, 0), (2.5, 6, 0), (2.5, 6, 0.1), (100, 4, 0)]
)
def test_nakagami_fading(m, snr_db, doppler):
    hop = {"name": "nakagami", "m": m}
    point = measure({**ONE_RELAY, "snr_db": snr_db}, second_hop=hop, doppler=doppler, coherence=2 if doppler else 1)
    assert_agrees(point, nakagami(linear(snr_db), m))


def test_a_nakagami_first_hop():
    point = measure({**ONE_RELAY, "snr_db": 6}, first_hop={"name": "nakagami", "m": 3}, second_hop="ideal")
    assert_agrees(point, nakagami(linear(6), 3))


def shadowed(ber, snr_db, deviation_db):
    x, weights = np.polynomial.hermite_e.hermegauss(40)
    return np.average([ber(linear(snr_db + deviation_db * value)) for value in x], weights=weights)


def test_a_relays_antennas_share_their_shadowing():
    scenario = {"relays": relays(0, antennas=2), "snr_db": 8}
    point = measure(scenario, second_hop={"name": "rayleigh", "shadowing_db": 6})
    assert_agrees(point, shadowed(lambda snr: combined(snr / 2, snr / 2), 8, 6))


def test_two_relays_are_shadowed_apart():
    point = measure({"relays": relays(0, 0), "snr_db": 4}, second_hop={"name": "awgn", "shadowing_db": 6})
    both = shadowed(lambda a: shadowed(lambda b: q(math.sqrt(a + b)), 4, 6), 4, 6)
    assert_agrees(point, both)


def test_shadowing_of_the_first_hop_and_of_the_direct_link():
    first = measure({**ONE_RELAY, "snr_db": 8}, first_hop={"name": "rayleigh", "shadowing_db": 8}, second_hop="ideal")
    assert_agrees(first, shadowed(combined, 8, 8))
    alone = {**ONE_RELAY, "snr_db": 8, "faults": [{"kind": "crash", "relay": 1}]}
    assert_agrees(measure(alone, direct_link=True, direct_shadowing_db=8), shadowed(combined, 8, 8))


def test_a_fixed_af_gain_keeps_the_nominal_power_under_shadowing():
    point = measure({**ONE_RELAY, "forwarding": "af", "snr_db": 20}, first_hop={"name": "rayleigh", "shadowing_db": 5})
    assert point["power"]["relays"] == pytest.approx([1], rel=0.02)


def modes(antennas, rho):
    return np.linalg.eigvalsh(rho ** np.abs(np.subtract.outer(range(antennas), range(antennas)))).clip(0)


@pytest.mark.parametrize(("at_relay", "at_destination"), [(0, 0.8), (0.9, 0), (0.7, 0.5), (1, 1)])
def test_correlation_at_both_ends_of_the_second_hop(at_relay, at_destination):
    scenario = {"relays": [{"antennas": 2, "correlation": at_relay}], "snr_db": -2}
    point = measure({**scenario, "destination": {"antennas": 3, "correlation": at_destination}})
    assert_agrees(point, combined(*np.outer(modes(2, at_relay), modes(3, at_destination)).ravel() * linear(-2) / 2))


def test_correlation_at_a_relay_that_listens_and_on_the_direct_link():
    expected = combined(*modes(3, 0.9) * linear(2))
    listening = {"scheme": UNCODED, "relays": [{"antennas": 3, "correlation": 0.9}], "snr_db": 2}
    assert_agrees(measure(listening, first_hop="rayleigh", second_hop="ideal"), expected)
    alone = {**ONE_RELAY, "destination": {"antennas": 3, "correlation": 0.9}, "faults": [{"kind": "crash", "relay": 1}]}
    assert_agrees(measure({**alone, "snr_db": 2}, direct_link=True), expected)


def test_correlation_at_a_source_that_sends_the_codeword():
    scenario = {"source": {"antennas": 2, "correlation": 0.9}, "relays": relays(0), "forwarding": "af", "snr_db": 6}
    point = measure(scenario, first_hop="rayleigh", second_hop="ideal")
    assert_agrees(point, combined(*modes(2, 0.9) * linear(6) / 2))


PLACED = {
    "source": {"position": [0, 0]},
    "destination": {"position": 1000},
    "relays": [{"position": [500, 0]}, {"position": [0, 750], "delay": 1, "first_hop_gain_db": 2}],
    "channel": {"path_loss_exponent": 3, "direct_link": True, "reference_distance": 800},
    "sample_rate": 2 * 299792458 / 1000,  # the second route is 1000 m longer
    "snr_db": 3,
    "lanes": 64,
    "stop": {"rounds": 50},
}


def loss_db(metres):
    return -30 * math.log10(metres / 800)


def test_positions_give_the_link_that_their_gains_and_delays_would():
    near = {"first_hop_gain_db": loss_db(500), "second_hop_gain_db": loss_db(500)}
    far = {"first_hop_gain_db": loss_db(750) + 2, "second_hop_gain_db": loss_db(1250), "delay": 3}
    by_hand = {key: PLACED[key] for key in ("snr_db", "lanes", "stop")}
    by_hand |= {"relays": [near, far], "channel": {"direct_link": True, "direct_gain_db": loss_db(1000)}}
    assert counts(run(PLACED)) == counts(run(by_hand))


def test_a_resolved_scenario_loads_to_the_same_link():
    results = run(PLACED)
    again = run(results["scenario"])
    assert (again["scenario"], counts(again)) == (results["scenario"], counts(results))


def test_check_prints_what_follows_from_the_positions():
    printed = relaylab("check", "-", input=json.dumps(PLACED)).stdout
    assert "relay 2: first hop 750 m, +2.84 dB; second hop 1250 m, -5.81 dB; 2 samples late" in printed
    assert "direct link: -2.91 dB" in printed


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"source": {}}, "every node needs one"),
        ({"source": {"position": [1, 2, 3, 4]}}, "not 4 numbers"),
        ({"source": {"position": 500}}, "stand in one place"),
        ({"source": {"position": 500.01}}, "the limit is 60"),
        ({"channel": {}}, "positions need this key"),
        ({"source": {}, "destination": {}, "relays": 2}, "there are no distances"),
        ({"sample_rate": 1e10}, "samples late"),
    ],
)
def test_a_bad_layout_is_refused(change, reason):
    assert reason in relaylab("check", "-", input=json.dumps(PLACED | change), code=2).stderr
