"""Whole runs against closed forms, and the conventions that they rest on."""

import math

import numpy as np
import pytest
from lab import relays
from theory import UNCODED, assert_agrees, combined, linear, measure, midpoints, nearest_point, q, square_qam

ONE_RELAY = {"scheme": UNCODED, "relays": relays(0)}
OMEGA = np.exp(2j * math.pi / 3)
GRAY_CIRCLE = np.exp(2j * math.pi * np.argsort([k ^ k >> 1 for k in range(8)]) / 8)
HEX4 = np.array([-1 - OMEGA, 1 - OMEGA, -1 + OMEGA, 1 + OMEGA]) / math.sqrt(2)


@pytest.mark.parametrize(
    ("modulation", "snr_db", "form"),
    [
        ("bpsk", 4, lambda snr: q(math.sqrt(2 * snr))),
        ("qpsk", 7, lambda snr: q(math.sqrt(snr))),
        ("8psk", 10, lambda snr: nearest_point(GRAY_CIRCLE, snr)),
        ("hex4", 7, lambda snr: nearest_point(HEX4, snr)),
        ("16qam", 13, lambda snr: square_qam(16, snr)),
        ("64qam", 19, lambda snr: square_qam(64, snr)),
        ("64qam", 0, lambda snr: square_qam(64, snr)),
    ],
)
def test_each_modulation_in_white_noise(modulation, snr_db, form):
    point = measure({**ONE_RELAY, "modulation": modulation, "snr_db": snr_db}, second_hop="awgn", bits=4e6)
    assert_agrees(point, form(linear(snr_db)))


def test_the_noise_is_true_far_into_its_tail():
    """At 4.2 sigma, where a tenth of the BER is 0.05 dB."""
    scenario = {"scheme": "alamouti", "relays": relays(0, 0), "modulation": "qpsk", "snr_db": 12.5}
    assert_agrees(measure(scenario, second_hop="awgn", bits=1.6e8), q(math.sqrt(linear(12.5))))


@pytest.mark.parametrize("ears", [1, 2, 4])
def test_maximal_ratio_combining(ears):
    point = measure({**ONE_RELAY, "destination": {"antennas": ears}, "snr_db": 0})
    assert_agrees(point, combined(*[1] * ears))


@pytest.mark.parametrize(("ears", "size", "snr_db"), [(1, 4, 12), (2, 16, 10), (1, 64, 20)])
def test_alamouti(ears, size, snr_db):
    modulation = "qpsk" if size == 4 else f"{size}qam"
    scenario = {"relays": relays(0, 0), "modulation": modulation, "destination": {"antennas": ears}, "snr_db": snr_db}
    assert_agrees(measure(scenario), square_qam(size, linear(snr_db), lambda snr: combined(*[snr / 2] * 2 * ears)))


def test_antennas_that_send_the_same_row_add_no_diversity():
    assert_agrees(measure({"relays": relays(0, 0, antennas=2), "snr_db": 10}), combined(5, 5))


def test_link_gains_and_the_power_split():
    hops = [{"second_hop_gain_db": 3}, {"second_hop_gain_db": -8}]
    point = measure({"relays": hops, "power_split": 0.7, "snr_db": 10})
    assert_agrees(point, combined(0.6 * linear(13) / 2, 0.6 * linear(2) / 2))


def test_the_direct_link_is_one_more_branch():
    point = measure({"relays": relays(0, 0), "power_split": 0.6, "snr_db": 5}, direct_link=True, direct_gain_db=-4)
    assert_agrees(point, combined(0.4 * linear(5), 0.4 * linear(5), 1.2 * linear(1)))


def test_a_df_relay_passes_its_errors_on():
    scenario = {"scheme": UNCODED, "relays": [{"antennas": 1, "first_hop_gain_db": -5}], "snr_db": 10}
    first, second = combined(linear(5)), combined(10)
    assert_agrees(measure(scenario, first_hop="rayleigh"), first + second - 2 * first * second)


def test_a_selective_relay_drops_the_blocks_that_it_got_wrong():
    scenario = {**ONE_RELAY, "forwarding": "selective-df", "snr_db": 6}
    passed = (1 - q(math.sqrt(2 * linear(6)))) ** 48
    point = measure(scenario, first_hop="awgn", coherence=48, bits=1e6)
    assert_agrees(point, passed * combined(linear(6)) + (1 - passed) / 2)


def test_an_af_relay_amplifies_its_noise():
    scenario = {"scheme": UNCODED, "relays": [{"first_hop_gain_db": 4}], "forwarding": "af", "power_split": 0.3}
    source, relay, noise = 0.6 * linear(4), 1.4, linear(-6)
    forwarded = -np.log(midpoints(0, 1, 20000)) * relay / (source + noise)
    snr = source * forwarded / (noise * (forwarded + 1))
    point = measure({**scenario, "snr_db": 6}, first_hop="rayleigh")
    assert_agrees(point, ((1 - np.sqrt(snr / (1 + snr))) / 2).mean())


@pytest.mark.parametrize(
    "scheme", [{"name": "ofdm-alamouti", "subcarriers": 8, "prefix": 4}, {"name": "tr-stbc", "block": 8, "guard": 4}]
)
def test_a_prefix_hides_any_delay_within_it(scheme):
    scenario = {"scheme": scheme, "forwarding": "af", "relays": relays(*[{"from": 0, "to": 4}] * 2), "snr_db": 6}
    assert_agrees(measure(scenario), combined(linear(6) / 2, linear(6) / 2))


def test_too_short_a_guard_lets_the_last_codeword_interfere():
    """Two equal paths, a sample apart: with no guard, the last symbol cancels this one half of the time."""
    scenario = {"scheme": UNCODED, "relays": relays(0, 1), "snr_db": 3, "lanes": 256}
    assert_agrees(measure(scenario, second_hop="awgn"), q(math.sqrt(2 * linear(3))))
    assert_agrees(measure({**scenario, "guard": 0}, second_hop="awgn"), (0.5 + q(2 * math.sqrt(linear(3)))) / 2)


@pytest.mark.parametrize(
    ("scenario", "channel", "bits_per_sample"),
    [
        ({"modulation": "16qam", "relays": relays(0, 0)}, {}, 4),
        ({"relays": relays(0, 3)}, {}, 1),
        ({"relays": relays(0, 0.5)}, {}, 1),
        ({"forwarding": "selective-df"}, {"coherence": 64}, (128 - 32) / (64 * 2)),
        ({"forwarding": "af", "scheme": "ofdm-alamouti"}, {}, 64 / 80),
        ({"forwarding": "af", "scheme": "tr-affix"}, {}, 128 / (128 + 2 * 32)),  # the affix has twice the power
        ({}, {"coherence": 10, "pilots": 4}, 20 / (20 + 2 * 4)),
        ({"forwarding": "af"}, {"coherence": 10, "pilots": 4}, 20 / (20 + 2 * (4 + 4))),
    ],
)
def test_ebn0_charges_every_overhead_but_silence(scenario, channel, bits_per_sample):
    point = measure({**scenario, "snr_db": 7}, bits=100, **channel)
    assert point["ebn0_db"] == pytest.approx(7 - 10 * math.log10(bits_per_sample))


@pytest.mark.parametrize(
    ("scenario", "source", "each_relay"),
    [
        ({"modulation": "64qam", "source": {"antennas": 2}, "snr_db": 50}, 1, [0.5, 0.5]),
        ({"relays": [{"antennas": 3}, {"delay": 2}], "power_split": 0.2}, 0.4, [1.2, 0.4]),
        ({"forwarding": "af", "relays": [{"first_hop_gain_db": 10}, {"second_hop_gain_db": 10}]}, 1, [0.5, 0.5]),
        ({"forwarding": "af", "source": {"antennas": 2}, "code_matrix": "random"}, 1, [0.5, 0.5]),
        ({"forwarding": "af", "scheme": "dast-ofdm", "relays": relays(0, 1, 2, 3)}, 1, [0.25] * 4),
        ({"forwarding": "af", "scheme": {"name": "tr-affix", "block": 8, "guard": 4}}, 0.8, [0.6, 0.6]),
        ({"selection": "relay", "relays": relays(0, 0, 0, 0)}, 1, [0.25] * 4),
        ({"faults": [{"kind": "mute", "relay": 1}]}, 1, [0, 0.5]),
    ],
)
def test_the_meter_reads_each_nodes_share_of_the_power(scenario, source, each_relay):
    power = measure({"snr_db": 0, **scenario}, first_hop="rayleigh", bits=1e6)["power"]
    assert power["source"] == pytest.approx(source, rel=0.01)
    assert power["relays"] == pytest.approx(each_relay, rel=0.03)


def test_the_meter_shows_a_df_relay_guessing_outer_points():
    """When noise swamps the first hop, every decision is a corner of the constellation."""
    power = measure({"modulation": "16qam", "snr_db": -60}, first_hop="awgn", bits=1e5)["power"]
    assert power["relays"] == pytest.approx([0.9, 0.9], rel=0.01)
