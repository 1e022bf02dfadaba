"""Points given as Eb/N0, and the rules that end a point or a sweep."""

import json
import math

import pytest
from lab import counts, relaylab, run

IDEAL = {"channel": {"first_hop": "ideal"}, "relays": 2, "lanes": 64}


def half_width(point, rate):
    return (point[f"{rate}_high"] - point[f"{rate}_low"]) / 2 / point[rate]


def test_each_run_turns_ebn0_into_its_own_snr():
    study = {**IDEAL, "vary": {"modulation": ["bpsk", "16qam"]}, "ebn0_db": [0.1, 5], "stop": {"rounds": 2}}
    for each, bits in zip(run(study)["runs"], (1, 4), strict=True):
        assert [point["ebn0_db"] for point in each["points"]] == [0.1, 5]
        assert each["scenario"]["snr_db"] == pytest.approx([x + 10 * math.log10(bits) for x in (0.1, 5)])


def test_set_swaps_the_two_ways_and_a_point_is_named_by_its_printed_snr():
    scenario = {**IDEAL, "snr_db": 30, "stop": {"rounds": 2}, "expect": [{"snr_db": 3.01, "ber_below": 1}]}
    results = run(scenario, "--set=ebn0_db=0")
    assert results["expectations"][0]["snr_db"] == results["points"][0]["snr_db"] == pytest.approx(3.0103)


@pytest.mark.parametrize(("fec", "rate"), [("none", "ber"), ({"name": "conv", "bits": 26}, "fer")])
def test_a_point_ends_with_the_first_batch_that_is_precise_enough(tmp_path, fec, rate):
    scenario = {**IDEAL, "fec": fec, "snr_db": 5, "stop": {"precision": 0.1}}
    results = run(scenario, "--threads=1", "--out", tmp_path)
    (point,) = results["points"]
    assert point["stopped"] == "precision"
    batch = point["rounds"] * 64 // point["blocks"]
    (before,) = run({**scenario, "stop": {"rounds": point["rounds"] - batch}})["points"]
    assert half_width(point, rate) <= 0.1 < half_width(before, rate)
    assert counts(run(scenario, "--threads=2")) == counts(results)
    assert counts(run(scenario, "--out", tmp_path, "--resume")) == counts(results)


def test_a_point_that_ends_by_the_clock_replays_exactly(tmp_path):
    results = run({**IDEAL, "snr_db": 0, "stop": {"max_seconds": 0.05, "min_errors": 1e15}}, "--out", tmp_path)
    (point,) = results["points"]
    assert (point["stopped"], point["seconds"] >= 0.05) == ("max_seconds", True)
    assert counts(run(tmp_path / "replay.yaml")) == counts(results)


@pytest.mark.parametrize(("fec", "rate"), [("none", "ber"), ({"name": "conv", "bits": 26}, "fer")])
def test_a_sweep_ends_with_its_first_point_below_the_target(tmp_path, fec, rate):
    scenario = {**IDEAL, "fec": fec, "snr_db": [0, 5, 10, 15, 20, 25], "stop": {"max_bits": 2e4}}
    whole = run(scenario)
    last = next(i for i, point in enumerate(whole["points"]) if point[rate] < 0.03)
    assert 0 < last < 5
    for more in ([], ["--resume"]):
        results = run(scenario, f"--set=stop.below_{rate}=0.03", "--out", tmp_path, *more)
        assert (results["status"], counts(results)) == ("done", counts(whole)[: last + 1])


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"snr_db": 1, "ebn0_db": 1}, "remove one"),
        ({"ebn0_db": 120}, "an SNR of"),
        ({"stop": {"rounds": 4, "precision": 0.1}}, "rounds fixes"),
        ({"stop": {"below_fer": 0.1}}, "no frames"),
        ({"snr_db": [10, 0], "stop": {"below_ber": 0.1}}, "must rise"),
        ({"stop": {"below_ber": 0.1}, "expect": [{"snr_db": 10, "ber_below": 0.1}]}, "unjudged"),
        ({"sample_rate": 1e4, "stop": {"max_seconds": 1}}, "use stop.rounds"),
    ],
)
def test_rules_that_cannot_hold_are_refused(scenario, words):
    assert words in relaylab("check", "-", input=json.dumps(scenario), code=2).stderr
