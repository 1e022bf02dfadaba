"""Channels estimated from pilots: against closed forms, and against being told."""

import math

import numpy as np
import pytest
from adaptive import combined
from lab import relays
from theory import UNCODED, assert_agrees, bessel_j0, linear, measure, q

AF = {"forwarding": "af"}
TWO = {"antennas": 2}
OFDM = {"name": "ofdm-alamouti", "subcarriers": 16, "prefix": 10}


@pytest.mark.parametrize(("pilots", "doppler", "hop"), [(1, 0, "second"), (1, 0, "first"), (8, 0.01, "second")])
def test_an_estimate_is_as_noisy_and_as_old_as_theory_says(pilots, doppler, hop):
    """BPSK on Rayleigh fading, with the estimate as a noisy reference."""
    noise = linear(-5 if hop == "first" else -20)
    channel = {"first_hop": "ideal", "second_hop": "ideal", f"{hop}_hop": "rayleigh", "doppler": doppler}
    scenario = {"scheme": UNCODED, "relays": relays(0), "snr_db": -10 * math.log10(noise)}
    likeness = np.mean([bessel_j0(2 * math.pi * doppler * age) for age in range(8)])
    expected = (1 - likeness / math.sqrt((1 + noise) * (1 + noise / pilots))) / 2
    assert_agrees(measure(scenario, pilots=pilots, coherence=8, **channel), expected)


@pytest.mark.parametrize(("pilots", "count", "snr_db"), [(1, 2, 12), (2, 2, 12), (8, 2, 12), (2, 2, 0), (1, 1, 20)])
def test_the_test_for_silence_costs_nothing_against_plain_least_squares(pilots, count, snr_db):
    """QPSK Alamouti combines its branches, and the estimates' error adds to the noise. The second case is 1.6e-2."""
    noise = linear(-snr_db)
    error = noise / pilots
    branch = 1 / (count * (1 + error) * (noise + error / (1 + error)))
    scenario = {"modulation": "qpsk", "relays": relays(*[0] * count), "snr_db": snr_db}
    assert_agrees(measure(scenario, first_hop="ideal", pilots=pilots), combined(count, branch / 2))


CASES = {
    "df": ({"relays": relays(0, 3), "source": TWO, "destination": TWO, "modulation": "bpsk"}, {"direct_link": True}, 6),
    "selective-df": ({"forwarding": "selective-df", "relays": relays(0, 1, 2, 1)}, {"coherence": 12}, 13),
    "af": ({**AF, "relays": relays(2, 0, antennas=2), "source": TWO, "power_split": 0.3}, {}, 10),
    "ofdm": ({**AF, "scheme": OFDM, "relays": relays(0, {"from": 0, "to": 10})}, {"coherence": 1}, 12),
    "tr-affix": (
        {**AF, "scheme": {"name": "tr-affix", "block": 8, "guard": 4}, "relays": relays(6, 3)},
        {"coherence": 1},
        12,
    ),
    "selection": ({**AF, "selection": "both", "source": TWO, "relays": relays(0, 1, 2)}, {}, 8),
    "optimiser": ({"code_matrix": "rls", "relays": relays(0, 1, antennas=2)}, {"first_hop": "ideal"}, 4),
    "crash": ({"selection": "relay", "relays": relays(0, 1, 2), "faults": [{"kind": "crash", "relay": 1}]}, {}, 12),
    "fractional": ({"relays": relays(0, 1.3)}, {"first_hop": "ideal"}, 10),
    "fractional-ofdm": ({**AF, "scheme": OFDM, "relays": relays(0.5, 2)}, {"coherence": 1}, 15),
}


@pytest.mark.parametrize("name", CASES)
def test_64_pilots_cost_under_1_db(name):
    scenario, channel, snr_db = CASES[name]
    channel = {"first_hop": "rayleigh", "coherence": 4, **channel}
    scenario = {"modulation": "qpsk", **scenario}
    told = measure({**scenario, "snr_db": snr_db - 1}, bits=1e6, **channel)
    estimated = measure({**scenario, "snr_db": snr_db}, bits=4e5, pilots=64, **channel)
    assert estimated["ber_high"] < told["ber_low"]


def test_fewer_pilots_cost_more_errors_and_less_overhead():
    points = [measure({"snr_db": 8}, bits=5e5, coherence=10, pilots=pilots) for pilots in (2, 8, 0)]
    assert points[0]["ber_low"] > points[1]["ber_high"] > points[1]["ber_low"] > points[2]["ber_high"]
    assert [point["pilot_overhead"] for point in points] == pytest.approx([6 / 36, 18 / 48, 0])


def test_a_dead_relay_is_never_selected():
    scenario = {"selection": "relay", "faults": [{"kind": "crash", "relay": 2}], "snr_db": 30}
    shares = measure(scenario, bits=2e5, pilots=16)["selection"]["relays"]
    assert shares[0] > 0.99
    assert shares[1] < 0.001


@pytest.mark.parametrize("dead", [1, 2])
def test_with_few_pilots_a_dead_relay_is_selected_only_when_the_live_one_is_under_the_noise(dead):
    """Two exponentials race: the dead relay's estimate has the mean v, and the live one's 1 + v."""
    scenario = {
        "selection": "relay",
        "relays": relays(0, 0),
        "faults": [{"kind": "crash", "relay": dead}],
        "snr_db": 15,
    }
    v = linear(-15) / 2
    shares = measure(scenario, first_hop="ideal", bits=4e5, pilots=2)["selection"]["relays"]
    assert shares[dead - 1] == pytest.approx(v / (1 + 2 * v), rel=0.15)
    assert measure(scenario, first_hop="rayleigh", bits=1e5, pilots=2)["selection"]["relays"][dead - 1] == 0


@pytest.mark.parametrize(
    ("scenario", "pilots"),
    [({**AF, "relays": relays(0, 1)}, 2), ({"relays": relays(0, 0.3)}, 16), ({**AF, "relays": relays(1.55, 0.5)}, 16)],
)
def test_without_noise_the_delays_are_always_found(scenario, pilots):
    point = measure({**scenario, "snr_db": 70}, first_hop="rayleigh", bits=2e4, pilots=pilots, coherence=2)
    assert point["bit_errors"] == 0


def test_a_carrier_offset_turns_the_channel_away_from_its_estimate():
    """The estimate has the phase of the burst's middle, 8.5 samples before the block's first."""
    scenario = {"scheme": UNCODED, "relays": [{"frequency_offset": 0.008}], "snr_db": 6}
    error = np.random.default_rng(1).standard_normal((2000, 1, 2)).view(complex)[..., 0] / math.sqrt(32 * linear(6))
    turned = 2 * math.pi * 0.008 * (8.5 + np.arange(16)) - np.angle(1 + error)
    point = measure(scenario, second_hop="awgn", pilots=16, coherence=16, bits=5e5)
    assert_agrees(point, q(math.sqrt(2 * linear(6)) * np.cos(turned)).mean())
