"""The outage probability, against closed forms and against log det in NumPy."""

import json
import math

import numpy as np
import pytest
from lab import counts, relaylab, relays, run
from theory import UNCODED, linear

RATE, SNR_DB = 1.5, 5
SNR = linear(SNR_DB)
NEEDED = (2**RATE - 1) / SNR  # of a power gain
DRAWS = 60000


def outage(scenario, rounds=48, **channel):
    whole = {"modulation": "bpsk", "relays": relays(0, 0), "snr_db": SNR_DB, "lanes": 1024, "stop": {"rounds": rounds}}
    whole |= {"channel": {"first_hop": "ideal", "outage_rate": RATE, **channel}, **scenario}
    return run(whole, "--threads=1")["points"][0]


def assert_near(point, expected):
    allowed = point["outage_high"] - point["outage_low"]
    assert allowed < expected / 5
    assert point["outage"] == pytest.approx(expected, abs=1.2 * allowed)


def gamma_below(shape, x):
    return 1 - math.exp(-x) * sum(x**n / math.factorial(n) for n in range(shape))


def rayleigh(*shape):
    return np.random.default_rng(len(shape)).normal(size=(DRAWS, *shape, 2)) @ [1, 1j] / math.sqrt(2)


def log_det(h):
    return np.log2(np.linalg.det(np.eye(h.shape[-2]) + h @ h.conj().swapaxes(-1, -2)).real)


def test_two_relays():
    assert_near(outage({}), gamma_below(2, 2 * NEEDED))
    assert_near(outage({}, second_hop={"name": "nakagami", "m": 2}), gamma_below(4, 4 * NEEDED))


def test_long_blocks_and_a_crash_in_the_middle_of_one():
    point = outage({"faults": [{"kind": "crash", "relay": 2, "at_round": 36}]}, coherence=8)
    assert_near(point, 0.75 * gamma_below(2, 2 * NEEDED) + 0.25 * gamma_below(1, 2 * NEEDED))


def test_two_antennas_at_both_ends():
    point = outage({"destination": {"antennas": 2}}, outage_rate=3)
    assert_near(point, np.mean(log_det(rayleigh(2, 2) * math.sqrt(SNR / 2)) < 3))


def test_only_relays_whose_first_hop_carries_the_rate_send():
    lost = gamma_below(1, NEEDED)
    expected = (
        lost**2 + 2 * lost * (1 - lost) * gamma_below(1, 2 * NEEDED) + (1 - lost) ** 2 * gamma_below(2, 2 * NEEDED)
    )
    assert_near(outage({}, first_hop="rayleigh"), expected)


def test_selection_takes_the_best_relay():
    point = outage({"relays": relays(0, 0, 0), "selection": "relay"}, first_hop="rayleigh")
    assert_near(point, gamma_below(1, 2 * NEEDED) ** 3)


def test_a_direct_link_adds_its_information():
    point = outage({"scheme": UNCODED, "relays": relays(0)}, direct_link=True)
    assert_near(point, np.mean(np.log2(1 + SNR * abs(rayleigh(2)) ** 2).sum(axis=1) < RATE))


@pytest.mark.parametrize("amplification", ["fixed", "variable"])
def test_af_passes_its_noise_on(amplification):
    first, second = (SNR * abs(rayleigh(2)) ** 2).T
    snr = first * second / (second + 1 + (SNR if amplification == "fixed" else first))
    link = {"scheme": UNCODED, "relays": relays(0), "forwarding": "af", "amplification": amplification}
    assert_near(outage(link, first_hop="rayleigh"), np.mean(np.log2(1 + snr) < RATE))


def test_af_behind_a_source_that_sends_the_codeword():
    gains = rayleigh(2, 3)
    first, second = gains[:, :, :2], gains[:, None, :, 2] * math.sqrt(0.5 / (1 + 1 / SNR))
    snr = SNR / 2 * (abs(second @ first) ** 2).sum(axis=(1, 2)) / (1 + (abs(second) ** 2).sum(axis=(1, 2)))
    point = outage({"forwarding": "af", "source": {"antennas": 2}}, first_hop="rayleigh")
    assert_near(point, np.mean(np.log2(1 + snr) < RATE))


def test_taps_are_averaged_over_frequency():
    spectrum = np.fft.fft(rayleigh(3) / math.sqrt(3), 64)
    point = outage({"scheme": UNCODED, "relays": relays(1)}, rounds=12, second_hop={"taps_db": [0, 0, 0]})
    assert_near(point, np.mean(np.log2(1 + SNR * abs(spectrum) ** 2).mean(axis=1) < RATE))


def test_a_frame_averages_its_blocks():
    point = outage({"scheme": UNCODED, "relays": relays(0), "fec": {"name": "none", "bits": 4}}, coherence=1)
    assert_near(point, np.mean(np.log2(1 + SNR * abs(rayleigh(4)) ** 2).mean(axis=1) < RATE))


def test_a_good_code_comes_near_the_limit_and_does_not_pass_it():
    link = {"modulation": "qpsk", "fec": {"name": "ldpc"}, "lanes": 512}
    point = outage(link, rounds=162 * 4, outage_rate=1)
    assert point["outage"] <= point["fer"] < 2.5 * point["outage"]


def test_measuring_it_changes_no_count():
    link = {"selection": "relay", "lanes": 40, "stop": {"rounds": 16}, "snr_db": 3}
    plain, measured = run(link), run(link | {"channel": {"outage_rate": 1}})
    assert counts(plain) == counts(measured)
    assert "outage" not in plain["points"][0]


@pytest.mark.parametrize(
    ("link", "reason"),
    [({"code_matrix": "pep"}, "form no beam"), ({"forwarding": "af"}, "the direct link repeats")],
)
def test_it_is_refused_where_it_would_be_no_limit(link, reason):
    scenario = link | {"channel": {"outage_rate": 1, "direct_link": True}}
    assert reason in relaylab("check", "-", input=json.dumps(scenario), code=2).stderr
