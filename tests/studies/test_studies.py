"""A study's runs, its folder, and what it refuses. The oracle for a run is the same scenario, run alone."""

import csv
import itertools
import json
import re
import signal
import xml.etree.ElementTree as xml

import pytest
from lab import PATIENCE, RELAYLAB, ROOT, counts, relaylab, run, save, until

BASE = {"channel": {"first_hop": "ideal"}, "snr_db": [4, 8], "stop": {"max_bits": 4000}}
VARY = {"scheme": ["alamouti", {"name": "bdt-tir", "max_delay": 2}], "relays.2.delay": [0, 2]}
STUDY = {**BASE, "vary": VARY}


def values(results):
    return [each["values"] for each in results["runs"]]


def all_counts(results):
    return [counts(each) for each in results["runs"]]


def resolved(study, *sets):
    done = relaylab("check", "-", "--json", *(f"--set={each}" for each in sets), input=json.dumps(study))
    return json.loads(done.stdout)


def test_each_run_counts_what_it_would_alone_in_every_mode():
    study = run(STUDY, "--threads=3")
    wanted = [dict(zip(VARY, chosen, strict=True)) for chosen in itertools.product(*VARY.values())]
    assert values(study) == wanted
    for each in study["runs"]:
        alone = run(BASE, *(f"--set={key}={json.dumps(value)}" for key, value in each["values"].items()))
        assert counts(each) == counts(alone)
        assert set(each) == set(alone) | {"number", "name", "values"}
    assert all_counts(run(STUDY, "--set=relays.2.delay=2", networked=True)) == all_counts(study)[1::2]


def test_variants_ranges_and_the_order_of_paths():
    design = {"plain": None, "af": {"forwarding": "af", "relays.1.antennas": 2}}
    vary = {"design": design, "relays.2.first_hop_gain_db": {"from": 0.1, "to": 0.3, "step": 0.1}, "relays": [3]}
    runs = resolved({"vary": vary, "scheme": "min-length"}, "design=plain", "relays.3.delay=1")["runs"]
    assert [each["values"]["relays.2.first_hop_gain_db"] for each in runs] == [0.1, 0.2, 0.3]
    assert [each["scenario"]["relays"][1]["first_hop_gain_db"] for each in runs] == [0.1, 0.2, 0.3]
    assert runs[0]["scenario"]["relays"][2]["delay"] == 1
    last = resolved({"vary": {"design": design}}, "relays=2")["runs"][1]
    assert (last["values"], last["scenario"]["forwarding"]) == ({"design": "af"}, "af")
    assert last["scenario"]["relays"][0]["antennas"] == 2


def test_set_makes_changes_and_ends_a_study():
    assert values(resolved(BASE, "vary.seed=[5,6]")) == [{"seed": 5}, {"seed": 6}]
    assert values(resolved(STUDY, "vary.scheme=null")) == [{"relays.2.delay": 0}, {"relays.2.delay": 2}]
    assert resolved(STUDY, "vary=null") == resolved(BASE)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"vary": {"seed": [1, 2], "modulation": ["qpsk", "qq"]}}, r"run 2 \(seed=1, modulation=qq\)"),
        ({"vary": {"seed": list(range(100)), "lanes": list(range(1, 101))}}, "10000 runs, and the most is 1000"),
        ({"vary": {"shceme": ["golden"]}}, "scheme"),
        ({"vary": {"seed": []}}, "at least one value"),
        ({"vary": {"seed": 3}}, "a list of values"),
        ({"vary": {"seed": [3, 3]}}, "are the same"),
        ({"vary": ["seed"]}, "keys with lists"),
        ({"vary": {"selection": {"on": {"seed": 1}}}}, "a name that is no key"),
        ({"vary": {"seed": [1], "kind": {"a": {"seed": 2}}}}, "both seed and kind set seed"),
        ({"vary": {"snr_db": [1], "ebn0_db": [2]}}, "both snr_db and ebn0_db"),
        ({"vary": {"seed": [1]}, "snr_db": 3, "stop": {"until_stopped": True}}, "would never begin"),
        ({"runs": [{"values": {}}]}, "beside runs"),
        ({"vray": {"seed": [1]}}, "vary"),
    ],
)
def test_a_bad_study_is_refused_before_anything_starts(tmp_path, change, words):
    path = save(tmp_path, {**BASE, **change})
    assert re.search(words, relaylab("check", path, code=2).stderr)
    assert re.search(words, relaylab("run", path, "--out", tmp_path / "out", code=2).stderr)
    assert not (tmp_path / "out").exists()


def test_what_belongs_to_one_run_says_what_to_do(tmp_path):
    path = save(tmp_path, STUDY)
    assert "--set vary=null" in relaylab("run", path, "--send", path, "--receive", tmp_path / "copy", code=2).stderr
    assert "--set vary=null" in relaylab("explore", path, code=2).stderr


def test_the_folder_has_one_tidy_table_and_a_replay(tmp_path):
    out, fec = tmp_path / "out", ["none", {"name": "conv", "bits": 26}]
    study = {**BASE, "vary": {"fec": fec, "seed": [1, 2]}}
    results = run(study, "--out", out)
    assert json.loads((out / "results.json").read_text()) == results
    rows = list(csv.DictReader((out / "results.csv").read_text().splitlines()))
    assert [(row["fec"], row["seed"], row["snr_db"], row["fer"] != "") for row in rows] == [
        (name, seed, snr, name != "none")
        for name in ("none", "{name: conv, bits: 26}")
        for seed in "12"
        for snr in "48"
    ]
    assert [int(row["bit_errors"]) for row in rows] == [p["bit_errors"] for r in results["runs"] for p in r["points"]]
    assert (out / "report.html").exists()
    again = run(out / "replay.yaml")
    assert (values(again), all_counts(again)) == (values(results), all_counts(results))
    assert all(each["replay"]["reached"] for each in again["runs"])
    path = save(tmp_path, study)
    assert "--force" in relaylab("run", path, "--out", out, code=2).stderr
    assert "another 'lanes'" in relaylab("run", path, "--out", out, "--resume", "--set=lanes=64", code=2).stderr
    (out / "runs" / "4" / "notes").write_text("mine")
    run(study, "--out", out, "--force", "--set=seed=3")
    assert sorted(each.name for each in (out / "runs").iterdir()) == ["1", "2", "4"]
    assert [each.name for each in (out / "runs" / "4").iterdir()] == ["notes"]


def test_a_missed_expectation_names_its_run(tmp_path):
    study = {**BASE, "vary": {"snr_db": [0, 20]}, "expect": [{"ber_below": 0.05}]}
    results = run(study, "--out", tmp_path, code=1)
    assert [each["expectations"][0]["passed"] for each in results["runs"]] == [False, True]
    (missed,) = xml.parse(tmp_path / "junit.xml").findall("testcase[failure]")
    assert missed.get("name").startswith("snr_db=0: ")


def test_a_warning_names_its_run_and_is_not_repeated(tmp_path):
    path = save(tmp_path, {**BASE, "guard": 0, "vary": {"relays.2.delay": [0, 1, 2, 3]}})
    for words in (["run", path, "--in-process", "--threads=1"], ["check", path]):
        first, rest = [line for line in relaylab(*words).stderr.splitlines() if "the delays span" in line]
        assert "warning: run 2 (relays.2.delay=1): " in first
        assert "likewise in runs 3-4" in rest


@pytest.mark.parametrize("mode", [["--in-process", "--threads=1"], []], ids=["in-process", "processes"])
def test_an_interrupted_study_resumes_to_the_same_counts(tmp_path, spawn, mode):
    study = {**BASE, "snr_db": 4, "lanes": 32, "stop": {}, "vary": {"stop.rounds": [5, 1500, 7]}}
    study["sample_rate"] = 3000  # so that the second run lasts a while, at no cost
    path, out = save(tmp_path, study), tmp_path / "out"
    process = spawn(RELAYLAB, "run", path, "--out", out, "--json", *mode)
    journal = out / "runs" / "2" / "journal"
    until(lambda: journal.exists() and journal.read_text().count("\n") > 1, "a checkpoint")
    process.send_signal(signal.SIGINT)
    cut = json.loads(process.communicate(timeout=PATIENCE)[0])
    assert (process.returncode, cut["status"], cut["planned"]) == (130, "interrupted", 3)
    assert cut["runs"][0]["status"] == "done"
    whole = run(study, "--set=sample_rate=null")
    assert all_counts(run(out / "scenario.yaml", "--out", out, "--resume")) == all_counts(whole)


def test_a_run_that_fails_takes_no_other_with_it():
    study = {**BASE, "vary": {"kind": {"broken": {"relays.1.command": "/no/such/relay"}, "plain": {}}}}
    results = run(study, networked=True, code=3)
    assert (results["status"], results["runs"][-1]["status"]) == ("failed", "done")
    assert "run 1 (kind=broken)" in results["error"]


def test_analyze_ranks_the_codes_under_each_condition():
    study = {**BASE, "vary": {"relays.2.delay": [0, 1], "scheme": ["alamouti", "bdt-tir", "golden"]}}
    runs = json.loads(relaylab("analyze", "-", "--json", input=json.dumps(study)).stdout)["runs"]
    assert [each["diversity"] for each in runs] == [2, 2, 2, 1, 2, 1]
    assert (runs[2]["place"], runs[4]["place"]) == (1, 1)
    table = relaylab("analyze", "-", input=json.dumps(study)).stdout
    assert re.search(r"^relays.2.delay=1\nplace.*\n +1 +2 .*scheme=bdt-tir$", table, re.M)


@pytest.mark.system
@pytest.mark.parametrize("path", sorted((ROOT / "configs" / "studies").glob("*.yaml")), ids=lambda path: path.stem)
def test_a_shipped_study_runs(path):
    results = run(path, "--set=stop={max_bits: 1e4}")
    assert len(results["runs"]) == results["planned"] > 1
