"""Scenarios whose BER an independent NumPy model gave. An optimiser's range also has a floor: to beat ideal
beamforming, power or knowledge must have leaked."""

import csv
import functools

import pytest
from lab import ROOT, run

FOLDER = ROOT / "tests" / "reference"
ROWS = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))


@functools.cache
def measured(name):
    return {point["snr_db"]: point["ber"] for point in run(FOLDER / f"{name}.yaml")["points"]}


@pytest.mark.system
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['scenario']}-{row['snr_db']}dB")
def test_the_ber_is_in_its_range(row):
    assert float(row["low"]) <= measured(row["scenario"])[float(row["snr_db"])] <= float(row["high"])
