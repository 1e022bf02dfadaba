"""Unfinished runs of the first release still report, replay and resume.

Counts are promised only for one build, so what is run again is compared with today's counts, or within the noise.
What was stored must be kept exactly.
"""

import csv
import gzip
import json
import shutil
import zlib

import lab
import pytest
from released import STORED

INTERRUPTED = ["interrupted", "in-flight", "df-selection"]
OLD_RULE = {"df-selection": ["--set", "selection_rule=second-hop"]}
COUNTS = ["bits", "bit_errors", "codewords", "codeword_errors"]


@pytest.fixture
def folder(tmp_path, name):
    copy = shutil.copytree(STORED / "runs" / name, tmp_path / name)
    for packed in copy.glob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
        packed.unlink()
    return copy


def read_results(folder):
    return json.loads((folder / "results.json").read_text())


def checkpoints(folder):
    """The newest record of each point."""
    records = [json.loads(line[9:]) for line in (folder / "journal").read_text().splitlines()[1:]]
    return list({sum(record["index"]): record for record in records}.values())


def resume(folder):
    return lab.run(folder / "scenario.yaml", "--out", folder, "--resume", "--threads", 1)


def counted(point):
    return [point[key] for key in COUNTS]


def assert_same_within_noise(point, stored):
    assert (point["rounds"], point["bits"]) == (stored["rounds"], stored["bits"])
    assert point["ber"] == pytest.approx(stored["ber"], abs=stored["ber_high"] - stored["ber_low"])


@pytest.mark.parametrize("name", INTERRUPTED)
def test_it_reports_what_was_stored(folder):
    before = (folder / "results.json").read_bytes()
    (folder / "ber.csv").unlink()
    lab.relaylab("report", folder)
    rows = csv.DictReader((folder / "ber.csv").read_text().splitlines())
    assert [[int(row["bits"]), int(row["bit_errors"])] for row in rows] == [
        counted(point)[:2] for point in json.loads(before)["points"]
    ]
    assert json.loads(before)["scenario"]["title"] in (folder / "report.html").read_text()
    assert (folder / "results.json").read_bytes() == before


@pytest.mark.parametrize("name", INTERRUPTED)
def test_it_replays(folder, name):
    replayed = lab.run(folder / "replay.yaml", "--threads", 1, *OLD_RULE.get(name, []))
    for point, stored in zip(replayed["points"], read_results(folder)["points"], strict=True):
        assert_same_within_noise(point, stored)
        for fault, then in zip(point.get("faults", []), stored.get("faults", []), strict=True):
            assert [fault[key] for key in ("kind", "at_round", "fired")] == [
                then["kind"],
                then["at_round"],
                then["fired"],
            ]
            assert fault["during"]["bits"] == then["during"]["bits"]


@pytest.mark.parametrize("name", ["interrupted", "killed", "df-selection"])
def test_a_resume_adds_todays_counts_to_the_stored_ones(folder, name):
    """Blocks are independent here, so the rounds that were left count as they do in an unbroken run of today.

    That release selected a df relay by its second hop alone, and a run must finish under the rule that it began with.
    """
    finished, unfinished = checkpoints(folder)
    results = resume(folder)
    lengths = [f"stop.rounds=[4, {unfinished['rounds'][0]}, 4]", "stop.rounds=[4, 6000, 200]"]
    rule = OLD_RULE.get(name, [])
    begun, whole = (lab.run(folder / "scenario.yaml", "--threads", 1, "--set", n, *rule)["points"] for n in lengths)
    added = [end - start for start, end in zip(counted(begun[1]), counted(whole[1]), strict=True)]
    assert results["status"] == "done"
    assert [counted(point) for point in results["points"]] == [
        finished["all"],
        [old + new for old, new in zip(unfinished["all"], added, strict=True)],
        counted(whole[2]),
    ]
    lab.relaylab("report", folder)


@pytest.mark.parametrize("name", ["few-lanes"])
def test_a_resume_keeps_the_lanes_that_were_then_the_default(folder):
    scenario = folder / "as-written.yaml"
    assert lab.run(scenario, "--threads", 1)["scenario"]["lanes"] == 32
    resumed = lab.run(scenario, "--out", folder, "--resume", "--threads", 1)
    unbroken = lab.run(scenario, "--threads", 1, "--set", "lanes=4")
    assert resumed["scenario"]["lanes"] == 4
    assert [counted(point) for point in resumed["points"]] == [counted(point) for point in unbroken["points"]]


@pytest.mark.parametrize("name", ["in-flight"])
def test_a_resume_keeps_the_faults_and_what_was_in_flight(folder, tmp_path):
    stored = read_results(folder)
    emptied = shutil.copytree(folder, tmp_path / "emptied")
    results = resume(folder)
    finished, resumed, _ = results["points"]
    for key in [*COUNTS, "rounds", "feedback_bits", "power", "selection", "learning_curve", "timeline"]:
        assert_holds(finished[key], stored["points"][0][key])
    assert all(event in results["events"] for event in stored["events"])
    faults = {fault["id"]: fault for fault in resumed["faults"]}
    assert {fault["origin"] for fault in faults.values()} == {"scripted", "live", "real"}
    assert all(fault["fired"] for fault in faults.values())
    for then in stored["points"][1]["faults"]:
        if then["fired"] and then["at_round"] + then["for_rounds"] < stored["points"][1]["rounds"]:
            assert counted(faults[then["id"]]["during"]) == counted(then["during"])
    assert_same_within_noise(resumed, lab.run(folder / "replay.yaml", "--threads", 1)["points"][1])

    # Without the delay lines and the feedback that were under way, the same resume ends otherwise.
    record = checkpoints(emptied)[-1]
    record["carry"]["rows"] = "0" * len(record["carry"]["rows"])
    line = json.dumps(record).encode()
    with (emptied / "journal").open("ab") as journal:
        journal.write(b"%08x %s\n" % (zlib.crc32(line), line))
    assert resume(emptied)["points"][1]["power"] != resumed["power"]


def assert_holds(today, then):
    """Today's value is the stored one, but that a section may have gained fields."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(today[key], value)
    elif isinstance(then, list):
        for pair in zip(today, then, strict=True):
            assert_holds(*pair)
    else:
        assert today == then
