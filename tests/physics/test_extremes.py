"""From -30 to 100 dB. A NaN inside a detector shows as guessed bits, so the BER itself is the check."""

import math

import pytest
from lab import relays, run
from theory import measure

MAS = relays(0, 1, antennas=2)
AF = {"forwarding": "af"}
TWO = {"antennas": 2}
BLOCKS = {"coherence": 16}
CASES = {
    "df": {"modulation": "64qam", "channel": {"direct_link": True}},
    "selective-df": {"forwarding": "selective-df", "selection": "relay", "channel": BLOCKS},
    "af": {**AF, "modulation": "16qam", "relays": MAS, "source": TWO, "destination": TWO},
    "af-ideal-second-hop": {
        **AF,
        "destination": TWO,
        "channel": {"second_hop": "ideal", "first_hop": "awgn"},
        "relays": relays(0, 0),
    },
    "af-strong-links": {
        **AF,
        "destination": {"antennas": 4},
        "relays": [{"second_hop_gain_db": 20}, {"delay": 1, "first_hop_gain_db": -20}],
    },
    "golden-sphere": {"scheme": "golden", "modulation": "16qam", "destination": TWO},
    "golden-mmse": {"scheme": "golden-dt", "modulation": "16qam", "destination": TWO, "detector": "mmse"},
    "exhaustive": {"scheme": "damen-hammons", "detector": "exhaustive"},
    "min-length": {"scheme": "min-length", "modulation": "hex4", "relays": relays(0, 1, 2)},
    "bdt-tir": {**AF, "scheme": "bdt-tir", "modulation": "8psk", "relays": relays(2, 0)},
    "dast-ofdm": {**AF, "scheme": {"name": "dast-ofdm", "subcarriers": 8, "prefix": 3}, "relays": relays(0, 1, 2, 3)},
    "tr-affix-sic": {**AF, "scheme": {"name": "tr-affix", "block": 8, "guard": 4}, "detector": "sic"},
    "fractional": {**AF, "relays": relays(0.25, 1.5), "channel": {"doppler": 0.01, **BLOCKS}},
    "pilots": {**AF, "selection": "both", "source": TWO, "channel": {"pilots": 2, **BLOCKS}},
    **{
        f"{name}-{forwarding}": {"code_matrix": name, "forwarding": forwarding, "relays": MAS, "channel": BLOCKS}
        for name in ("random", "ls", "sg", "rls", "pep")
        for forwarding in ("df", "af")
    },
}


def numbers(value):
    if isinstance(value, dict | list):
        return [n for item in (value.values() if isinstance(value, dict) else value) for n in numbers(item)]
    return [] if isinstance(value, str) else [value]


@pytest.mark.parametrize("name", CASES)
def test_the_ber_falls_from_a_guess_to_nothing(name):
    scenario = {**CASES[name], "snr_db": [-30, 10, 80, 100], "lanes": 64, "stop": {"rounds": 32}}
    points = run(scenario, "--threads", "1")["points"]
    points[0].pop("received_snr_db")  # null where the noise hides the signal from the meter
    assert all(number is not None and math.isfinite(number) for number in numbers(points))
    lowest, middle, *highest = points
    assert 0.42 < lowest["ber"] < 0.55
    assert middle["ber"] < 0.35
    assert [point["bit_errors"] for point in highest] == [0, 0]
    assert all(0 < sum(point["power"]["relays"]) < 2 for point in points[1:])


def test_rounding_leaves_no_floor_above_one_in_a_million():
    """A code with no diversity to spare and the densest constellation: the hardest case for 32-bit floats."""
    assert measure({"modulation": "64qam", "snr_db": 100}, bits=2e7)["ber"] < 1e-6


def test_an_underdetermined_mmse_is_no_worse_without_noise():
    scenario = {"scheme": "golden", "modulation": "16qam", "relays": relays(0, 0), "detector": "mmse"}
    noisy, clean = (measure({**scenario, "snr_db": snr_db}, bits=1e6)["ber"] for snr_db in (40, 100))
    assert clean == pytest.approx(noisy, rel=0.015)
