"""What `relaylab analyze` takes from the papers: the bound under random matrices, DAST's diversity, and Table 1."""

import math

import codebook
import numpy as np
import pytest
from lab import run
from schemes import analyze, between, scenario, verb

QUICK = ("--effort", 0.1, "--max-delay", 0)
RANDOM = {"code_matrix": "random", "modulation": "bpsk"}


@pytest.mark.parametrize(
    ("name", "symbols", "forwarding", "antennas", "delays"),
    [
        ("alamouti", 2, "df", 1, (0, 1)),
        ("alamouti", 2, "df", 2, (0, 0.5)),
        ("alamouti", 2, "af", 3, (1, 0)),
        ("golden", 4, "df", 1, (0, 0, 1)),
    ],
)
def test_the_bound_under_random_matrices_matches_a_numpy_mean(name, symbols, forwarding, antennas, delays):
    given = scenario(name, delays, antennas=antennas, forwarding=forwarding, snr_db=12, power_split=0.3, **RANDOM)
    (point,) = analyze(given, *QUICK)["random_matrices"]["points"]

    vectors, errors = codebook.differences("bpsk", symbols)
    words = codebook.encode(getattr(codebook, name), vectors)
    count, draws = antennas * len(delays), 500
    own = np.arange(count) // antennas
    inputs, allowed = words, np.ones((count, 2))
    if forwarding == "af":
        inputs, allowed = words[:, np.arange(count) % 2], own[:, None] == own
    matrices = np.random.default_rng(1).normal(size=(draws, *allowed.shape, 2)) @ [1, 1j] * allowed
    matrices /= np.linalg.norm(matrices, axis=(1, 2), keepdims=True)
    sent = (matrices[:, None] @ inputs).reshape(-1, count, 2)
    spectra = codebook.eigenvalues(codebook.delayed(sent, np.repeat(delays, antennas)))
    pairwise = (1 / (1 + spectra * 1.4 * 10**1.2 / 4)).prod(axis=1).reshape(draws, -1)

    for key, each in (("chernoff_ber", pairwise @ errors / symbols), ("pairwise_bound", pairwise.max(axis=1))):
        slack = 1.5 * math.hypot(point["margin"], 2 * each.std() / each.mean() / math.sqrt(draws))
        assert point[key] == pytest.approx(each.mean(), rel=slack)
        assert slack < 0.25


def test_in_step_the_random_bound_for_alamouti_is_the_measured_ber():
    given = scenario("alamouti", (0, 0), snr_db=6, destination={"antennas": 2}, **RANDOM)
    found = analyze(given, *QUICK)
    (bound,), (fixed,) = found["random_matrices"]["points"], found["union_bound"]["points"]
    (point,) = run({**given, "stop": {"min_errors": 10000}}, "--threads", 1)["points"]
    assert bound["ber"] == pytest.approx(point["ber"], rel=0.06)
    assert bound["ber"] > 1.5 * fixed["ber"]


def test_a_mean_that_rare_matrices_carry_is_withheld():
    given = scenario("alamouti", (0, 0), snr_db=[5, 60], destination={"antennas": 2}, **RANDOM)
    low, high = analyze(given, *QUICK)["random_matrices"]["points"]
    assert 0 < low["margin"] < 0.05
    assert high == {"snr_db": 60, "ber": None, "chernoff_ber": None, "pairwise_bound": None, "margin": None}
    assert verb("analyze", given, *QUICK).stdout.count(" -" + " " * 10) == 3
    assert analyze({**given, "code_matrix": "fixed"}, *QUICK)["random_matrices"] is None


def test_dast_diversity_follows_the_paper_and_tends_to_the_number_of_relays():
    found = analyze(scenario("dast-ofdm", range(4), snr_db=[-5, 27, 97], destination={"antennas": 2}))
    weak, middle, strong = found["dast"]["points"]
    assert (found["dast"]["diversity_limit"], weak["diversity"]) == (4, None)
    assert middle["diversity"] == pytest.approx(2.881, abs=1e-3)  # 4 (1 - ln ln P / ln P) at P = 1000

    # At high power the bound is (b (-ln b - gamma))^R / 2, with b = 16 E / P, and E = 2 for QPSK on 4 relays.
    b = 32 / (2 * 10**9.7)
    assert strong["slope"] == pytest.approx(4 * (1 - 1 / (-math.log(b) - np.euler_gamma)), rel=1e-5)


def test_the_slope_of_the_dast_bound_is_near_the_measured_one():
    given = scenario("dast-ofdm", (0, 0), {"subcarriers": 2, "prefix": 0}, channel={"first_hop": "rayleigh"})
    (point,) = analyze({**given, "snr_db": 25})["dast"]["points"]
    low, high = run({**given, "snr_db": [20, 30], "stop": {"min_errors": 3000}}, "--threads", 1)["points"]
    assert math.log10(low["ber"] / high["ber"]) == pytest.approx(point["slope"], abs=0.15)


def test_unrotated_dast_has_diversity_one():
    found = analyze(scenario("dast-ofdm", range(4), {"rotation": False}, snr_db=30))["dast"]
    assert (found["diversity_limit"], found["points"][0]["diversity"]) == (1, None)


@pytest.mark.parametrize(
    ("bound", "ac_length", "ac_search", "tir_length", "tir_search"),
    [(1, 4, 256, 4, 256), (2, 6, 4096, 8, 512), (3, 8, 65536, 12, 768)],
)
def test_table_1_of_the_bdt_tir_paper(bound, ac_length, ac_search, tir_length, tir_search):
    ac, tir = (
        analyze(scenario(name, (0, between(0, bound))), "--effort", 0.01)["search"] for name in ("bdt-ac", "bdt-tir")
    )
    assert (ac["symbols"], ac["codewords"]) == (ac_length, ac_search)
    assert (tir["symbols"], tir["candidates"]) == (tir_length, tir_search)
    assert (tir["groups"], tir["largest_group_bits"]) == (bound, 8)


def test_below_its_bound_bdt_tir_has_alamouti_pairs_too():
    found = analyze(scenario("bdt-tir", (2, 0), {"max_delay": 5}), *QUICK)
    assert found["search"]["candidates"] == 4 * (5 - 2) * 4 + 2 * 4**4  # section 3.4 of the paper
