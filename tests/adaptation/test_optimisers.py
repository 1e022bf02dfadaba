"""The optimisers in whole runs: between random matrices and ideal beamforming, whatever the link."""

import subprocess
import sys

import pytest
from adaptive import LEARNERS, OPTIMISERS, TWO, bers, combined, curve, near, point, scenario
from lab import PATIENCE, RELAYLAB, ROOT, relays, run

MIXED = [{"antennas": 1}, {"antennas": 2, "delay": 2}, {"antennas": 3, "delay": 1}]
SWAPPED = {"name": "custom", "matrices": [[[1, 0], [0, 1]], [[0, 1], [1, 0]]]}


def amplified(first_db=0, second_db=0, **keys):
    gains = {"first_hop_gain_db": first_db, "second_hop_gain_db": second_db}
    both = [{**relay, **gains} for relay in relays(0, 1, antennas=2)]
    return scenario(
        first_hop="rayleigh", forwarding="af", relays=both, snr_db=8 - min(first_db, second_db), lanes=256, **keys
    )


# Each with the share of random's BER that every optimiser must get under.
LINKS = {
    "single antennas": (scenario(relays=relays(0, 1), snr_db=10), 0.75),
    "mixed relays": (scenario(relays=MIXED, lanes=256), 0.25),
    "fractional delay": (scenario(relays=relays(0, 0.5), snr_db=8, lanes=512), 0.6),
    "drawn delay": (scenario(relays=relays(0, {"from": 0, "to": 3}, antennas=2), lanes=512), 0.35),
    "many relays": (scenario(relays=relays(*[0] * 32), snr_db=-8, lanes=32), 0.1),
    "16qam": (scenario(modulation="16qam", snr_db=14, lanes=512), 0.35),
    "-10 dB": (scenario(snr_db=-10, lanes=256), 0.9),
    "df": (scenario(first_hop="rayleigh", snr_db=10, lanes=512), 0.5),
    "selective-df": (scenario(first_hop="rayleigh", forwarding="selective-df", snr_db=10, lanes=512), 0.6),
    "af": (amplified(), 0.4),
    "af of a codeword": (amplified(source=TWO), 0.3),
    "af, noisy relays": (amplified(-20, 20), 0.5),
    "af, weak second hop": (amplified(20, -20), 0.2),
    "af, noisy relays heard apart": ({**amplified(0, 20, destination=TWO), "snr_db": 6, "lanes": 1024}, 0.7),
    "af golden": (amplified(scheme="golden", destination=TWO), 0.95),
    "golden": (scenario(scheme="golden", destination=TWO, snr_db=11, lanes=256), 0.5),
    "golden 16qam": (
        scenario(16, scheme="golden", modulation="16qam", relays=relays(0, 0), destination=TWO, snr_db=20, lanes=256),
        0.9,
    ),
    "ldc": (scenario(16, scheme="ldc", relays=relays(0, 1), destination=TWO, snr_db=13), 0.75),
    "min-length": (scenario(16, scheme="min-length", relays=relays(0, 1), destination=TWO, snr_db=13), 0.75),
    "custom": (scenario(scheme=SWAPPED, relays=relays(0, 0), destination=TWO, snr_db=8, lanes=512), 0.4),
    "bdt-tir": (
        scenario(16, scheme={"name": "bdt-tir", "max_delay": 4}, destination=TWO, snr_db=6, lanes=64),
        0.25,
    ),
    "long bdt-tir": (
        scenario(16, scheme={"name": "bdt-tir", "max_delay": 64}, relays=relays(0, 0), snr_db=5, lanes=32),
        0.6,
    ),
}


@pytest.mark.parametrize("name", LINKS)
def test_every_optimiser_beats_random(name):
    link, share = LINKS[name]
    random = point(link, code_matrix="random")["ber"]
    shares = {method: point(link, code_matrix=method)["ber"] / random for method in OPTIMISERS}
    assert max(shares.values()) < share, shares


@pytest.mark.parametrize("method", OPTIMISERS)
@pytest.mark.parametrize("gain_db", [-20, 0, 20])
def test_optimisers_reach_ideal_beamforming_and_no_further(method, gain_db):
    """To one antenna, with no delay, beamforming is maximum-ratio combining of the relays' antennas."""
    three = [{"antennas": count, "second_hop_gain_db": gain_db} for count in (2, 1)]
    result = point(scenario(lanes=4096, modulation="bpsk", relays=three, snr_db=1 - gain_db), code_matrix=method)
    ideal = combined(3, 10**0.1)
    assert result["ber_high"] > 0.97 * ideal
    assert result["ber_low"] < (1.5 if method == "ls" else 1.15) * ideal
    assert sum(result["power"]["relays"]) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("method", OPTIMISERS)
@pytest.mark.parametrize("keys", [{}, {"scheme": "ldc"}, {"forwarding": "af", "first_hop": "rayleigh"}], ids=str)
def test_no_error_floor(method, keys):
    assert bers(scenario(lanes=128, snr_db=[40, 60], destination=TWO, **keys), code_matrix=method) == [0, 0]


def test_random_matrices_lose_to_fixed_ones_at_equal_power():
    link = scenario(1, blocks=32, relays=relays(0, 0), modulation="bpsk")
    fixed, random = point(link), point(link, code_matrix="random")
    assert near(fixed, combined(2, 10**0.5 / 2))
    assert random["ber_low"] > fixed["ber_high"]
    assert random["feedback_bits"] == 0


def test_the_literal_updates_gain_little():
    link = scenario(modulation="bpsk", destination=TWO, snr_db=2)
    random = point(link, code_matrix="random")["ber"]
    assert point(link, code_matrix="sg")["ber"] < 0.1 * random
    assert 0.8 * random < point(link, code_matrix={"name": "sg", "multiplier": 0})["ber"] < 1.05 * random
    assert point(link, code_matrix={"name": "ls", "multiplier": 0})["ber"] > 0.8 * random


@pytest.mark.parametrize("method", LEARNERS)
def test_the_learning_curve_starts_at_random_and_warmup_cuts_it(method):
    link = scenario(warmup=10)
    result, random = point(link, code_matrix=method), point(link, code_matrix="random")
    assert [each["position"] for each in result["learning_curve"]] == list(range(32))
    assert result["learning_curve"][0] == random["learning_curve"][0]
    assert curve(result, 16, 32) < curve(result, 0, 1) / 3
    assert result["bits"] == 1024 * 22 * 4
    assert result["ber"] == pytest.approx(curve(result, 10, 32))


def test_pep_needs_no_warmup():
    result = point(scenario(), code_matrix="pep")
    assert curve(result, 0, 4) == pytest.approx(curve(result, 4, 32), rel=0.25)


@pytest.mark.parametrize("method", OPTIMISERS)
def test_a_crashed_relays_power_moves_at_once_and_comes_back(method):
    """Against runs in which the relay is down for the whole block, and never."""
    link = scenario(48, relays=relays(0, 0, antennas=2), code_matrix=method, snr_db=4)
    crash = {"relay": 1, "kind": "crash"}
    result = point(link, faults=[{**crash, "at_round": 16, "for_rounds": 8}])
    assert curve(result, 16, 24) == pytest.approx(curve(point(link, faults=[crash]), 16, 24), rel=0.15)
    assert curve(result, 40, 48) == pytest.approx(curve(point(link), 40, 48), rel=0.15)
    assert sum(result["power"]["relays"]) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("path", sorted((ROOT / "configs" / "adaptation").glob("*.yaml")), ids=lambda path: path.stem)
def test_the_examples_run(path):
    results = run(path, "--set", "stop={max_bits: 2e4}", "--threads", 1)
    assert not results["warnings"]
    assert all(each["feedback_bits"] > 0 for each in results["points"])


@pytest.mark.system
def test_the_gains_script_places_crossings():
    command = [sys.executable, ROOT / "bench" / "gains.py", "--relaylab", RELAYLAB, "--blocks=1", "--threads=1"]
    text = subprocess.check_output([*command, "optimisers"], text=True, timeout=PATIENCE)
    row = next(line for line in text.splitlines() if line.startswith("| 1 | 0, 0 |")).split("|")
    assert combined(4, 10 ** (float(row[3]) / 10) / 2) == pytest.approx(1e-3, rel=0.4)


@pytest.mark.parametrize("keys", [{"code_matrix": "pep"}, {"code_matrix": "sg", "detector": "mmse"}], ids=str)
def test_a_patch_of_a_long_code_is_enough_to_adapt_by(keys):
    """The delay joins 640 coordinates into large groups."""
    link = scenario(4, scheme={"name": "bdt-tir", "max_delay": 80}, snr_db=5, lanes=64, detector="mmse")
    assert point(link, **keys)["ber"] < 0.7 * point(link)["ber"]
