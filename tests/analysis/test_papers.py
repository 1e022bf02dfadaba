"""scripts/papers: that it runs, and that its figures and verdicts follow from the curves."""

import importlib.machinery
import importlib.util
import math
import os
import subprocess
import sys
import tomllib
from xml.etree import ElementTree

import pytest
from lab import BIN, PATIENCE, ROOT

SCRIPT = ROOT / "scripts" / "papers"
LISTS = [tomllib.loads(path.read_text()) for path in (ROOT / "configs" / "papers").glob("*.toml")]
FIGURES = [figure for paper in LISTS for figure in paper["figures"]]


@pytest.fixture
def papers(monkeypatch):
    loader = importlib.machinery.SourceFileLoader("papers", str(SCRIPT))
    module = importlib.util.module_from_spec(importlib.util.spec_from_loader("papers", loader))
    monkeypatch.setitem(sys.modules, "papers", module)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    loader.exec_module(module)
    return module


def script(*arguments):
    environment = {**os.environ, "RELAYLAB_BIN": str(BIN)}
    command = [SCRIPT, "--threads", "1", *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=3 * PATIENCE)


def line(diversity, shift, spread=1.1):
    """A curve that falls `diversity` decades in 10 dB, from 1 at `shift`."""
    rates = {x: 10 ** (-diversity * (x - shift) / 10) for x in range(4, 30, 3)}
    return [{"x_db": x, "ber": ber, "ber_low": ber / spread, "ber_high": ber * spread} for x, ber in rates.items()]


def test_gains_and_slopes_are_read_off_known_curves(papers):
    gain = papers.crossing(line(2, 1.5), 1e-3) - papers.crossing(line(2, 0), 1e-3)
    assert gain.value == pytest.approx(1.5)
    assert papers.crossing(line(2, 0), 10**-2.6).margin == pytest.approx(0.207, abs=1e-3)  # 10% at 2 decades in 10 dB
    assert papers.slope(line(3, 1), 1e-2, 1e-4).value == pytest.approx(3)
    with pytest.raises(papers.Unreached):
        papers.crossing(line(1, 0), 1e-6)


def test_the_margin_estimates_the_error_of_interpolating(papers):
    rates = {x: math.exp(-(x**2) / 10) for x in (0, 4, 8, 12)}
    curve = [{"x_db": x, "ber": ber, "ber_low": ber, "ber_high": ber} for x, ber in rates.items()]
    found = papers.crossing(curve, math.exp(-10))
    assert found.margin == pytest.approx(10 - found.value, rel=0.05)


@pytest.mark.parametrize(
    ("value", "more_is_better", "expected"),
    [
        (2.5, False, "holds"),
        (1.9, True, "undecided"),
        (2.1, True, "undecided"),
        (1.7, True, "**does not hold**"),
        (3.1, True, "holds"),
        (3.1, False, "undecided"),
        (3.3, True, "exceeded"),
        (3.3, False, "**does not hold**"),
    ],
)
def test_a_verdict_needs_the_whole_interval(papers, value, more_is_better, expected):
    claim = {"least": 2, "most": 3, "more_is_better": more_is_better}
    assert papers.verdict(claim, papers.Estimate(value, 0.2)) == expected


@pytest.mark.system
def test_every_paper_runs_at_a_tiny_size(tmp_path):
    done = script("--scale", "0.001", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout == (tmp_path / "claims.md").read_text()
    for figure in FIGURES:
        drawn = ElementTree.parse(tmp_path / "figures" / f"{figure['name']}.svg").getroot()
        assert drawn[0].text == ("Codeword error rate" if "plot" in figure else figure["title"])
        assert all(f"| {claim['text']} |" in done.stdout for claim in figure.get("claims", []))
    assert "| 3 | 8, 65536 | 12, 768 | 8 | 65536 | 12 | 768 |" in done.stdout
    assert "+20.0% bits a sample | holds" in done.stdout

    again = script("--scale", "0.001", "--out", tmp_path, "--only", "bdt-tir")
    assert again.stdout and again.stdout in done.stdout
    assert script("--scale", "0.002", "--out", tmp_path, "--only", "bdt-tir").returncode == 2


def test_the_manual_has_every_claim_and_figure():
    manual = (ROOT / "docs" / "papers.md").read_text()
    for figure in FIGURES:
        assert f"(figures/{figure['name']}.svg)" in manual
        assert (ROOT / "docs" / "figures" / f"{figure['name']}.svg").exists()
        assert all(f"| {claim['text']} |" in manual for claim in figure.get("claims", []))
