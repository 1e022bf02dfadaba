"""The module under test drives the programs under test, here and in the processes that a test starts."""

import importlib

import lab
import pytest


@pytest.fixture(autouse=True)
def module_under_test(monkeypatch):
    monkeypatch.setenv("RELAYLAB_BIN", str(lab.BIN))
    monkeypatch.setenv("PYTHONPATH", str(lab.ROOT / "python"))
    monkeypatch.setenv("MPLBACKEND", "Agg")


@pytest.fixture
def example(monkeypatch):
    """Imports a file of examples/."""
    monkeypatch.syspath_prepend(lab.ROOT / "examples")
    return importlib.import_module
