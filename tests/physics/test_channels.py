"""Rician fading, Doppler, fractional delay and carrier offset, each against theory."""

import itertools
import math

import numpy as np
import pytest
from lab import ROOT, relays, run
from theory import UNCODED, assert_agrees, bessel_j0, combined, linear, measure, q, raised_cosine_spectrum

ONE_RELAY = {"scheme": UNCODED, "relays": relays(0)}


@pytest.mark.parametrize(("k", "doppler"), [(0, 0), (3, 0), (20, 0), (3, 0.05)])
def test_rician_fading(k, doppler):
    channel = {"second_hop": {"name": "rician", "k": k}, "doppler": doppler, "coherence": 4}
    point = measure({"relays": relays(0, 0), "snr_db": 4}, **channel)
    assert_agrees(point, combined(linear(4) / 2, linear(4) / 2, k=k))


def test_a_rician_first_hop():
    point = measure({**ONE_RELAY, "snr_db": 8}, first_hop={"name": "rician", "k": 5}, second_hop="ideal")
    assert_agrees(point, combined(linear(8), k=5))


def outdated_choice(snr, age, doppler):
    """The better of two Rayleigh relays, chosen `age` codewords ago."""
    return 2 * combined(snr) - combined(snr * (1 - bessel_j0(2 * math.pi * doppler * age) ** 2 / 2))


@pytest.mark.parametrize(("period", "delay"), [(1, 0), (16, 0), (1, 4)])
def test_stale_feedback_costs_what_jakes_says(period, delay):
    scenario = {"scheme": UNCODED, "relays": relays(0, 0), "selection": "relay", "snr_db": 8, "warmup": delay}
    point = measure({**scenario, "feedback": {"period": period, "delay": delay}}, coherence=16, doppler=0.03)
    ages = [delay + position % period for position in range(16)]
    assert_agrees(point, np.mean([outdated_choice(linear(8), age, 0.03) for age in ages]))


@pytest.mark.parametrize(("delay", "rolloff"), [(0.5, 0.35), (0.5, 1), (7.25, 0.8)])
def test_sampling_off_the_peak_loses_energy_with_the_rolloff(delay, rolloff):
    kept = 1 - rolloff / 4 * (1 - math.cos(2 * math.pi * delay))
    point = measure(
        {"scheme": UNCODED, "relays": relays(delay), "snr_db": 4}, second_hop="awgn", rolloff=rolloff, bits=1e6
    )
    assert_agrees(point, q(math.sqrt(2 * linear(4) * kept)))


@pytest.mark.parametrize("jump", [False, True])
@pytest.mark.parametrize("delay", [0.1, 2.9])
def test_a_guard_too_short_for_the_pulse_keeps_its_peak(delay, jump):
    """With no guard, the peak alone carries the symbol, and the later taps are the neighbours' interference."""
    faults = [{"relay": 1, "kind": "delay", "delay": delay}] if jump else []
    scenario = {"scheme": UNCODED, "relays": relays(0 if jump else delay), "faults": faults, "guard": 0, "snr_db": 4}
    time = np.arange(round(delay), math.floor(delay) + 5) - delay
    peak, *later = np.sinc(time) * np.cos(math.pi * 0.35 * time) / (1 - (0.7 * time) ** 2)
    heard = peak + np.array(list(itertools.product((-1, 1), repeat=len(later)))) @ later
    point = measure(scenario, second_hop="awgn", rolloff=0.35, bits=1e6)
    assert_agrees(point, q(heard * math.sqrt(2 * linear(4))).mean())


@pytest.mark.parametrize(("delays", "rolloff"), [((0, 1.5), 0.35), ((5.5, 4.3), 0.9)])
def test_a_fractional_delay_dims_ofdms_outer_subcarriers(delays, rolloff):
    scheme = {"name": "ofdm-alamouti", "subcarriers": 16, "prefix": 9}
    aliases = np.arange(16)[:, None] / 16 + np.array([-1, 0])
    spectrum = raised_cosine_spectrum(aliases, rolloff)
    gains = [np.abs((spectrum * np.exp(-2j * math.pi * aliases * delay)).sum(axis=1)) ** 2 for delay in delays]
    point = measure({"scheme": scheme, "forwarding": "af", "relays": relays(*delays), "snr_db": 8}, rolloff=rolloff)
    assert_agrees(point, np.mean([combined(*pair * linear(8) / 2) for pair in np.transpose(gains)]))


def time_reversal_model(name, n, guard, delay, snr, blocks=40000):
    """BPSK on unbroken streams, with relay 2 under half a sample late. The receiver combines as Alamouti
    does, so the pulse's other taps are interference. Returns the BER of the middle frame of three."""
    rng = np.random.default_rng(1)

    def gaussian(*shape):
        return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / math.sqrt(2)

    a, b = rng.choice([-1.0, 1.0], (2, blocks, 3, n))
    if name == "tr-affix":
        head, tail = a[..., :guard], b[..., -guard:]
        plain, backward = np.dstack([a, head + tail, b]), np.dstack([-a, tail - head, b])
        first, second, partner = np.arange(n), n + guard + np.arange(n), n - 1 - np.arange(n)
    else:
        long_a, long_b = (np.dstack([x[..., -guard:], x]) for x in (a, b))
        plain, backward = np.dstack([long_a, long_b]), np.dstack([long_a, -long_b])
        first, second, partner = guard + np.arange(n), n + 2 * guard + np.arange(n), (n - 1 - guard - np.arange(n)) % n
    time = np.arange(-3, 5) - delay
    taps = np.sinc(time) * np.cos(math.pi * 0.35 * time) / (1 - (0.7 * time) ** 2)
    frame, stream = plain.shape[-1], backward[..., ::-1].reshape(blocks, -1)
    late = sum(tap * stream[:, frame - lag : 2 * frame - lag] for lag, tap in enumerate(taps, -3))
    g, h = gaussian(2, blocks, 1) / math.sqrt(2)
    heard = g * plain[:, 1] + h * late + gaussian(blocks, frame) / math.sqrt(snr)
    h = h * taps[3] * (1 if name == "tr-affix" else -1)
    for_a = g.conj() * heard[:, first] - h * heard[:, second[partner]].conj()
    for_b = g.conj() * heard[:, second] + h * heard[:, first[partner]].conj()
    return np.mean([for_a.real * a[:, 1] < 0, for_b.real * b[:, 1] < 0])


@pytest.mark.parametrize("name", ["tr-affix", "tr-stbc"])
def test_time_reversal_takes_a_fractional_delay_as_interference(name):
    scenario = {"scheme": {"name": name, "block": 16, "guard": 8}, "forwarding": "af", "snr_db": 12}
    point = measure({**scenario, "relays": relays(0, 0.45)})
    assert point["ber"] == pytest.approx(time_reversal_model(name, 16, 8, 0.45, linear(12)), rel=0.05)
    assert point["ber"] > 3 * combined(linear(12) / 2, linear(12) / 2)


@pytest.mark.parametrize("offset", [0.05, -0.08])
def test_a_carrier_offset_turns_the_samples_within_a_codeword(offset):
    """One symbol repeated over 8 slots adds up to the Dirichlet kernel, in every codeword of a block."""
    scenario = {"scheme": {"name": "custom", "matrices": [[[1] * 8]]}, "relays": [{"frequency_offset": offset}]}
    kept = math.sin(8 * math.pi * offset) / (8 * math.sin(math.pi * offset))
    point = measure({**scenario, "snr_db": -3}, second_hop="awgn", coherence=5, bits=5e5)
    assert_agrees(point, q(math.sqrt(2 * 8 * linear(-3)) * kept))


def test_a_carrier_offset_beats_one_relay_against_another():
    scenario = {"scheme": UNCODED, "relays": [{}, {"frequency_offset": 0.02}], "guard": 2, "snr_db": 4}
    gains = np.abs(1 + np.exp(2j * math.pi * 0.02 * 3 * np.arange(8)))
    assert_agrees(measure(scenario, second_hop="awgn", coherence=8, bits=5e5), q(gains * math.sqrt(linear(4))).mean())


def test_a_carrier_offset_gives_ofdm_a_floor():
    scenario = {"scheme": {"name": "ofdm-alamouti", "subcarriers": 16, "prefix": 4}, "forwarding": "af"}
    floors = [
        measure(
            {**scenario, "modulation": "16qam", "relays": [{}, {"frequency_offset": offset}], "snr_db": 80}, bits=3e5
        )["ber"]
        for offset in (0, 0.005, 0.01)
    ]
    assert 0 == floors[0] < floors[1] < floors[2] / 2


@pytest.mark.parametrize("path", sorted((ROOT / "configs" / "channels").iterdir()), ids=lambda path: path.stem)
def test_each_example_gives_a_falling_curve(path):
    points = run(path, "--threads", "1", "--set", "stop.max_bits=5e4")["points"]
    assert points[-1]["ber"] < points[0]["ber"] / 3
