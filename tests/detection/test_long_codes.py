"""Long codes through whole runs: exact where they are thin, and near-ML, but never silently, where they are wide."""

import pytest
from lab import counts, relays, run

IDEAL = {"channel": {"first_hop": "ideal"}, "lanes": 32}


def long_code(name, max_delay, *delays, antennas=1, **keys):
    scheme = {"name": name, "max_delay": max_delay}
    return {"scheme": scheme, "relays": relays(*delays, antennas=antennas), **IDEAL, **keys}


def measure(given, rounds, **keys):
    return run({**given, "stop": {"rounds": rounds}, **keys}, "--threads", 1)


def point(given, rounds, **keys):
    (only,) = measure(given, rounds, **keys)["points"]
    return only


@pytest.mark.parametrize(
    "given",
    [
        long_code("bdt-tir", 4, 0, 1, 3, snr_db=10),
        long_code("bdt-tir", 4, 0, 3, code_matrix="random", snr_db=10),
        long_code("bdt-tir", 3, 0, 1, antennas=2, snr_db=8),
        long_code("bdt-ac", 7, 0, 1, snr_db=10),
        long_code("bdt-ac", 3, 0, 1, modulation="16qam", snr_db=16),
        long_code("bdt-ac", 4, 0, 1, modulation="8psk", snr_db=14),
    ],
    ids=["three-relays", "random", "two-antennas", "bdt-ac", "16qam", "8psk"],
)
def test_elimination_decides_as_the_sphere_decoder_where_brute_force_cannot_reach(given):
    eliminated, sphered = (measure(given, 20, detector=name) for name in ("ml", "sphere"))
    assert counts(eliminated) == counts(sphered)
    assert eliminated["points"][0]["bit_errors"] > 100 and sphered["points"][0]["cut_searches"] == 0


@pytest.mark.parametrize(
    "given",
    [
        long_code("bdt-tir", 300, 0, 3, 7),
        long_code("bdt-tir", 300, 0, 3, code_matrix="random"),
        long_code("bdt-ac", 200, 0, {"from": 0, "to": 200}),
    ],
    ids=["three-relays", "random", "drawn"],
)
def test_a_code_of_thousands_of_coordinates_is_exact(given):
    clean = point(given, 2, snr_db=60)
    assert (clean["bit_errors"], clean["cut_searches"]) == (0, 0)


def test_on_a_fractional_delay_ep_is_near_ml_and_better_than_mmse():
    given = long_code("bdt-tir", 2, 0, 1.5, snr_db=14, lanes=256)
    ml, ep, mmse = (point(given, 40, detector=name) for name in ("ml", "ep", "mmse"))
    assert ml["cut_searches"] == ep["cut_searches"] == 0 and ml["bit_errors"] > 500
    assert ep["bit_errors"] < 1.08 * ml["bit_errors"] < mmse["bit_errors"]


def test_ml_counts_and_warns_when_it_falls_back_on_ep():
    given = long_code("bdt-tir", 40, 0, 3.5, snr_db=12)
    fallen, named = measure(given, 2), point(given, 2, detector="ep")
    assert fallen["points"][0]["bit_errors"] == named["bit_errors"] > 0
    assert (fallen["points"][0]["cut_searches"], named["cut_searches"]) == (64, 0)
    assert any("near-ML" in warning for warning in fallen["warnings"])


@pytest.mark.heavy
def test_a_group_too_wide_to_factor_is_still_detected():
    given = long_code("bdt-tir", 150, 0, 17, 41, 66, 101, 127, 139, 150, snr_db=20, destination={"antennas": 4})
    wide = point(given, 1)
    assert wide["cut_searches"] > 0 and wide["ber"] < 1e-3


@pytest.mark.system
def test_noise_too_long_to_whiten_is_taken_as_white_and_counted():
    given = long_code("bdt-tir", 100, 0, 3.5, snr_db=30, forwarding="af", channel={"first_hop": "rayleigh"})
    results = measure(given, 1)
    assert results["points"][0]["cut_searches"] == 32 and results["points"][0]["ber"] < 0.01
    assert any("as white" in warning for warning in results["warnings"])
