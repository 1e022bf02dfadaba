"""The examples of docs/python.md run as they are written, one after another."""

import re

import lab
import pytest


@pytest.mark.heavy
def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (lab.ROOT / "docs/python.md").read_text(), re.DOTALL):
        exec(block, names)
    assert (tmp_path / "mine.png").stat().st_size > 10000
    assert names["crashed"].points[0]["faults"][0]["origin"] == "live"
    built_in = lab.ber({"scheme": "golden", "snr_db": 10, "detector": "mmse"})
    assert names["linear"].points[0]["ber"] == pytest.approx(built_in, rel=0.02)
    assert [node["name"] for node in names["careful"]["own_nodes"]] == ["relay-1", "relay-2"]
