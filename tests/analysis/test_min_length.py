"""The minimum-length code past four relays, against its formula in exact arithmetic."""

import decimal
import json

import codebook
import numpy as np
import pytest
from lab import counts, run
from schemes import analyze, scenario, verb

QUICK = ("--effort", 0.003, "--max-delay", 0)


def pi(digits):
    """By the Gauss-Legendre iteration."""
    a, b, t = decimal.Decimal(1), decimal.Decimal("0.5").sqrt(), decimal.Decimal("0.25")
    for k in range(digits.bit_length() + 1):
        a, b, t = (a + b) / 2, (a * b).sqrt(), t - 2**k * ((a - b) / 2) ** 2
    return (a + b) ** 2 / (4 * t)


def mask(m, kind, degrees=None):
    """Powers of phi, which is one radian by default. The exponents are Python's unbounded integers."""
    if kind == "full":
        powers = [2**k // 2 for k in range(m * m)]
    else:
        cells = [(i, j) for i in range(1, m + 1) for j in range(1, m + 1)]
        powers = [2 ** ((m - i) * (m - i - 1) // 2 + m - j) if j > i else 0 for i, j in cells]
    with decimal.localcontext(prec=m * m + 30):
        turn = 2 * pi(m * m + 30)
        angles = [np.radians(power * degrees % 360) if degrees else float(power % turn) for power in powers]
    return np.exp(1j * np.reshape(angles, (m, m)))


@pytest.mark.parametrize(
    ("m", "kind", "degrees"),
    [(5, "triangular", None), (16, "triangular", None), (40, "full", None), (12, "triangular", 7)],
)
def test_the_mask_holds_the_true_powers_of_phi(m, kind, degrees):
    delays = [k % 3 for k in range(m)]
    options = {"inner": "repetition", "mask": kind, **({"phi": degrees} if degrees else {})}
    found = analyze(scenario("min-length", delays, options, modulation="bpsk"), *QUICK)
    (expected,) = codebook.eigenvalues(codebook.delayed(2 * mask(m, kind, degrees)[None], delays))
    assert (found["exact"], found["min_rank"]) == (True, m)
    assert found["worst_pair"]["eigenvalues"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("m", "modulation"), [(5, "qpsk"), (6, "hex4"), (7, "8psk")])
def test_the_rotated_code_keeps_full_rank(m, modulation):
    delays = [k % 2 for k in range(m)]
    found = analyze(scenario("min-length", delays, modulation=modulation), *QUICK)
    first, second = (np.array([complex(*s) for s in found["worst_pair"][side]]) for side in ("first", "second"))
    rotated = codebook.rotation(m * m, np.exp(1j * np.sqrt(3))) @ (first - second)
    difference = rotated.reshape(m, m).T * mask(m, "triangular")
    (expected,) = codebook.eigenvalues(codebook.delayed(difference[None], delays))
    assert (found["min_rank"], found["rate"]) == (m, m)
    assert found["worst_pair"]["eigenvalues"] == pytest.approx(expected, rel=1e-6)


def test_five_relays_are_decoded():
    given = scenario("min-length", (0, 1, 2, 0, 1), destination={"antennas": 5}, snr_db=[8, 25], lanes=16)
    noisy, clear = run({**given, "stop": {"rounds": 4}}, "--threads", 1)["points"]
    assert noisy["bit_errors"] > 0
    assert (clear["bits"], clear["bit_errors"], clear["cut_searches"]) == (16 * 4 * 50, 0, 0)


def test_a_saved_scenario_gives_the_same_code(tmp_path):
    """The last bit of phi decides its high powers, so it must survive being written down."""
    given = scenario("min-length", [0] * 12, {"inner": "repetition", "overlap": 2}, snr_db=-8, lanes=64)
    first = run({**given, "stop": {"rounds": 20}}, "--threads", 1, "--out", tmp_path / "run")
    assert first["points"][0]["bit_errors"] > 100
    assert counts(run(tmp_path / "run" / "scenario.yaml", "--threads", 1)) == counts(first)
    saved = json.loads((tmp_path / "run" / "results.json").read_text())["scenario"]
    assert counts(run(saved, "--threads", 1)) == counts(first)


@pytest.mark.parametrize(("count", "remedy"), [(1, "add a relay"), (24, "a shorter code"), (64, "inner: repetition")])
def test_a_size_that_cannot_work_is_refused(count, remedy):
    assert remedy in verb("check", scenario("min-length", [0] * count, modulation="bpsk"), code=2).stderr
