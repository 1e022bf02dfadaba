"""A coded run's frames, in the table, the CSV files, the report, `expect` and `check`."""

import csv
import json

import pytest
from lab import relaylab, relays, run, save

FRAMED = {"fec": {"name": "conv", "bits": 58}, "relays": relays(0, 0), "channel": {"first_hop": "ideal"}}
FRAMED |= {"snr_db": [2, 6], "lanes": 64, "stop": {"min_frame_errors": 50}}
FIELDS = ["frames", "frame_errors", "fer", "fer_low", "fer_high", "raw_ber"]


def test_every_output_shows_the_same_frames(tmp_path):
    out = tmp_path / "out"
    heading, *rows = relaylab("run", save(tmp_path, FRAMED), "--in-process", "--out", out).stdout.splitlines()
    points = json.loads((out / "results.json").read_text())["points"]
    assert "FER" in heading and max(map(len, rows)) <= 80
    for point, row in zip(points, rows, strict=True):
        *cells, stopped = row.replace(" to ", " ").split()
        shown = [point[key] for key in ("snr_db", "ebn0_db", "frames", "fer", "fer_low", "fer_high", "ber", "raw_ber")]
        assert list(map(float, cells)) == pytest.approx(shown, rel=0.01) and stopped == "min_frame_errors"
    for name in ("results.csv", "ber.csv"):
        table = list(csv.DictReader((out / name).read_text().splitlines()))
        assert list(table[0])[-6:] == FIELDS
        assert [[float(row[key]) for key in FIELDS] for row in table] == [[p[key] for key in FIELDS] for p in points]
    assert "Frame error rate" in (out / "fer.svg").read_text() and not (out / "cer.svg").exists()
    assert "closed form" not in (out / "report.html").read_text().lower()


def test_the_frame_error_rate_is_judged():
    bounds = [{"fer_below": 0.9}, {"fer_below": 1e-3}, {"fer_above": 1e-3}, {"fer_above": 0.9}]
    results = run({**FRAMED, "snr_db": 4, "expect": bounds}, code=1)
    assert [verdict["passed"] for verdict in results["expectations"]] == [True, False, True, False]
    assert {verdict["measured"] for verdict in results["expectations"]} == {results["points"][0]["fer"]}


def test_the_interval_of_frames_that_all_fail_has_a_width():
    (point,) = run({**FRAMED, "snr_db": -20})["points"]
    assert (point["fer"], point["fer_high"]) == (1, 1)
    assert point["fer_low"] == pytest.approx(0.025 ** (1 / point["frames"]))


def test_bounds_on_packets_are_missed_by_a_run_that_carried_none():
    results = run({**FRAMED, "snr_db": 4, "expect": [{"goodput_above": 1, "loss_below": 0.5}]}, code=1)
    assert [verdict["message"] for verdict in results["expectations"]] == ["the run carried no traffic"] * 2


def test_check_describes_the_frame(tmp_path):
    said = relaylab("check", save(tmp_path, FRAMED)).stdout
    assert "58 bits coded as 128, in 32 rounds" in said and "until 50 frame errors" in said
