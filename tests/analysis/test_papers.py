"""scripts/papers: that it runs, and that its figures and verdicts follow from the curves."""

import importlib.machinery
import importlib.util
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest
import tomllib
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


def test_a_slope_is_read_from_the_report(papers):
    rows = [{"needed_db": x, "needed_low_db": x - 0.3, "needed_high_db": x + 0.3} for x in (10, 20)]
    first, last = (papers.estimate(row, "needed") for row in rows)
    found = papers.slope(last - first, 1e-2, 1e-5)
    assert (found.value, found.margin) == pytest.approx((3, 0.09 * 2**0.5))
    with pytest.raises(papers.Unreached):
        papers.estimate({**rows[0], "needed_high_db": ""}, "needed")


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
        title = f"![{drawn[0].text}](figures/{figure['name']}.svg)"
        assert drawn[0].text == "Codeword error rate" if "plot" in figure else title in done.stdout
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
