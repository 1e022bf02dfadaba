"""Scenarios whose error rates an independent NumPy model gave. An optimiser's range also has a floor: to beat
ideal beamforming, power or knowledge must have leaked."""

import csv
import functools

import pytest
from lab import ROOT, run

FOLDER = ROOT / "tests" / "reference"
ROWS = [row for table in sorted(FOLDER.glob("expected*.csv")) for row in csv.DictReader(table.read_text().splitlines())]


@functools.cache
def measured(name):
    return {point["snr_db"]: point for point in run(FOLDER / f"{name}.yaml")["points"]}


@pytest.mark.system
@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['scenario']}-{row['snr_db']}dB")
def test_the_error_rate_is_in_its_range(row):
    point = measured(row["scenario"])[float(row["snr_db"])]
    assert float(row["low"]) <= point[row.get("measure", "ber")] <= float(row["high"])
