"""What `relaylab run` prints and leaves in --out."""

import csv
import json
import math
import re
import resource
import subprocess
from xml.etree import ElementTree

import pytest
from lab import BIN, PATIENCE, RELAYLAB, ROOT, counts, relaylab, relays, run, save

SMALL = {"relays": relays(0, 1), "snr_db": [0, 7.5], "lanes": 64, "stop": {"rounds": 20}}
STORED = json.loads((ROOT / "tests" / "data" / "results-format-1.json").read_text())


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def fields(tree, prefix=""):
    """Each field's path, with the kind of its value."""
    if isinstance(tree, list):
        return {field for item in tree for field in fields(item, prefix)}
    if isinstance(tree, dict):
        return {field for key, value in tree.items() for field in fields(value, f"{prefix}.{key}")}
    return {(prefix, float if type(tree) is int else type(tree))}


def test_a_points_fields_agree_with_each_other_and_the_scenario():
    results = run(SMALL)
    assert (results["format"], results["status"], results["mode"]) == (1, "done", "in-process")
    assert results["bits_per_sample"] == pytest.approx(4 / 3)  # two QPSK symbols in two slots and a guard
    assert [point["snr_db"] for point in results["points"]] == [0, 7.5]
    for point in results["points"]:
        assert (point["rounds"], point["blocks"], point["codewords"], point["bits"]) == (20, 1280, 1280, 5120)
        assert point["ber"] == point["bit_errors"] / point["bits"]
        assert 0 < point["ber_low"] < point["ber"] < point["ber_high"] < 1
        assert point["bit_errors"] / 4 <= point["codeword_errors"] <= point["bit_errors"]
        assert point["codeword_error_rate"] == point["codeword_errors"] / point["codewords"]
        assert point["ebn0_db"] == pytest.approx(point["snr_db"] - 10 * math.log10(2))  # the guard is silent
        assert point["power"]["relays"] == pytest.approx([0.5, 0.5], abs=1e-3)
        assert point["stopped"] == "rounds"


def test_no_field_of_the_stored_results_has_gone_or_changed_its_kind():
    known = {field for field in fields(STORED) if field[1] is not type(None)}
    assert known - fields(run(STORED["scenario"], code=1)) == set()


def test_every_field_is_documented(tmp_path):
    (tmp_path / "sent").write_bytes(bytes(range(64)))
    carried = run({"snr_db": 30}, "--send", tmp_path / "sent", "--receive", tmp_path / "received", networked=True)
    paths = {path for results in (run(STORED["scenario"], code=1), carried) for path, _ in fields(results)}
    names = {name for path in paths if not path.startswith((".scenario", ".traffic.")) for name in path.split(".")[1:]}
    assert names - set(re.findall(r"`(\w+)`", (ROOT / "docs" / "results.md").read_text())) == set()


def test_the_table_the_json_and_the_csv_hold_the_same_points(tmp_path):
    out = tmp_path / "new" / "folder"
    table = relaylab("run", save(tmp_path, SMALL), "--in-process", "--out", out).stdout.splitlines()
    results = json.loads((out / "results.json").read_text())
    rows = list(csv.DictReader((out / "results.csv").read_text().splitlines()))
    assert len(rows) == len(table) - 1 == 2
    for point, row, line in zip(results["points"], rows, table[1:], strict=True):
        assert row.pop("stopped") == point["stopped"] == line.split()[-1]
        assert {key: float(cell) for key, cell in row.items()} == {key: point[key] for key in row}
        shown = [point[key] for key in ("snr_db", "ebn0_db", "bits", "bit_errors", "ber", "ber_low", "ber_high")]
        assert [float(word) for word in line.replace(" to ", " ").split()[:7]] == pytest.approx(shown, rel=1e-3)
    assert set(contents(out)) == {
        *("results.json", "results.csv", "junit.xml", "scenario.yaml", "replay.yaml", "journal"),
        *("report.html", "ber.svg", "cer.svg", "ber.csv"),
    }
    assert counts(run(out / "scenario.yaml")) == counts(results)


def test_no_line_of_the_table_is_wider_than_80_columns(tmp_path):
    faults = [{"kind": "gain", "relay": 1, "gain_db": -9, "at_round": 10, "for_rounds": 10}]
    wide = {"snr_db": [-59.125, 0.0001234, 119.5], "faults": faults, "expect": [{"recovery_within": 10**12}]}
    path = save(tmp_path, {**wide, "stop": {"rounds": 21}})
    table = relaylab("run", path, "--in-process", code=1).stdout
    assert max(map(len, table.splitlines())) <= 80
    assert "the BER was not back when the point ended" in table and "scripted gain of relay 1" in table


def test_junit_has_a_case_for_each_expectation_and_keeps_the_title_as_text(tmp_path):
    title = "</testsuite> \"&amp;\" ']]>' é"
    expect = [{"snr_db": 0, "ber_below": 0.9}, {"snr_db": 0, "ber_below": 1e-6}]
    run({**SMALL, "title": title + "\x01\uffff", "expect": expect}, "--out", tmp_path, code=1)
    suite = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert suite.attrib == {"name": title + " \ufffd", "tests": "3", "failures": "1", "errors": "0"}
    assert [[child.tag for child in case] for case in suite] == [[], [], ["failure"]]
    assert "1e-06" in suite[2].get("name")


def test_an_earlier_run_is_replaced_only_when_asked(tmp_path):
    run({**SMALL, "faults": [{"kind": "mute", "relay": 1, "at_round": 5}]}, "--out", tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    refusal = relaylab("run", "/dev/stdin", "--in-process", "--out", tmp_path, input=json.dumps(SMALL), code=2)
    assert "--force" in refusal.stderr
    assert contents(tmp_path) == before
    run(SMALL, "--out", tmp_path, "--force")
    assert set(before) - set(contents(tmp_path)) == {"timeline-1.svg", "timeline-2.svg"}
    assert contents(tmp_path)["results.csv"] != before["results.csv"]


@pytest.mark.parametrize(
    "name", ["results.json", "results.csv", "junit.xml", "scenario.yaml", "report.html", "ber.svg"]
)
@pytest.mark.parametrize("options", [[], ["--resume"]])
def test_a_users_file_stops_the_run_before_it_starts(tmp_path, name, options):
    (tmp_path / name).write_text("mine")
    done = relaylab("run", "/dev/stdin", "--in-process", "--out", tmp_path, *options, input=json.dumps(SMALL), code=2)
    assert name in done.stderr
    assert not done.stdout
    assert contents(tmp_path) == {name: b"mine"}


def test_a_run_keeps_off_a_report_of_other_runs(tmp_path):
    relaylab("report", ROOT / "tests" / "data" / "results-format-1.json", "--out", tmp_path)
    before = contents(tmp_path)
    done = relaylab("run", "/dev/stdin", "--in-process", "--out", tmp_path, input=json.dumps(SMALL), code=2)
    assert "other runs" in done.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("command", [["relaylab", "run", "--in-process"], ["relaylab", "run"], ["relaylab-emulator"]])
def test_not_even_force_writes_over_the_users_scenario(tmp_path, spawn, command):
    before = save(tmp_path, SMALL, "scenario.yaml").read_bytes()
    program = spawn(BIN / command[0], *command[1:], "scenario.yaml", "--out", ".", "--force", cwd=tmp_path)
    assert "its own scenario" in program.communicate(timeout=PATIENCE)[1]
    assert program.returncode == 2
    assert contents(tmp_path) == {"scenario.yaml": before}


def test_a_folder_that_cannot_be_made_is_refused_before_the_run(tmp_path):
    scenario = save(tmp_path, SMALL)
    done = relaylab("run", scenario, "--in-process", "--out", scenario / "out", code=2)
    assert f"cannot make the folder {scenario}/out" in done.stderr
    assert not done.stdout


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_full_standard_output_fails_and_the_folder_still_gets_results(tmp_path, options):
    command = [RELAYLAB, "run", save(tmp_path, SMALL), "--in-process", "--out", tmp_path / "out", *options]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, timeout=PATIENCE)
    assert done.returncode == 3
    assert "No space left on device" in done.stderr
    assert json.loads((tmp_path / "out" / "results.json").read_text())["points"][0]["bits"] == 5120


def test_a_run_needs_no_standard_input_or_error(tmp_path):
    command = ["sh", "-c", '"$@" <&- 2>&-', "sh", RELAYLAB, "run", save(tmp_path, SMALL), "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE, timeout=PATIENCE, check=True)
    assert counts(json.loads(done.stdout)) == counts(run(SMALL))


def test_a_disk_that_fills_leaves_only_whole_files_and_resume_mends_it(tmp_path):
    def limit():  # the results fit, and the report does not
        resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))

    arguments = ["run", save(tmp_path, SMALL), "--in-process", "--out", tmp_path / "out", "--json"]
    done = relaylab(*arguments, code=3, preexec_fn=limit)
    assert "cannot write" in done.stderr
    left = contents(tmp_path / "out")
    assert not [name for name in left if name.endswith((".part", ".html"))]
    assert json.loads(left["results.json"]) == json.loads(done.stdout)
    assert counts(json.loads(relaylab(*arguments, "--resume").stdout)) == counts(json.loads(done.stdout))
    assert (tmp_path / "out" / "report.html").exists()
