"""No run or report may harm a file that it was not asked to write."""

import json
import os
import re
import shutil
import stat
import subprocess
import zlib

import lab
import pytest

SHORT = {"lanes": 32, "snr_db": [0, 5], "stop": {"rounds": 4}}
OWN = ["journal", "scenario.yaml", "replay.yaml", "results.json", "results.csv", "junit.xml"]
REPORT = ["report.html", "ber.csv", "ber.svg"]
CAPTURE = ["capture-source.sigmf-data", "capture-source.sigmf-meta"]


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.fixture
def victim(tmp_path):
    (path := tmp_path / "victim").write_text("precious")
    yield path
    assert path.read_text() == "precious"


def run(out, *options, scenario=SHORT, code=0):
    path = lab.save(out.parent, scenario)
    return lab.relaylab("run", path, "--in-process", "--threads", 1, "--out", out, *options, code=code)


PLANTS = {
    "link": lambda path, victim: path.symlink_to(victim),
    "hard-link": lambda path, victim: os.link(victim, path),
    "link-to-nothing": lambda path, victim: path.symlink_to(victim.with_name("nothing")),
    "pipe": lambda path, victim: os.mkfifo(path),
}


@pytest.mark.parametrize("plant", PLANTS)
def test_what_looks_like_a_draft_is_left_alone(out, victim, plant):
    planted = [out / f"{name}.part" for name in OWN + REPORT + CAPTURE]
    for path in planted:
        PLANTS[plant](path, victim)
    before = [path.lstat().st_ino for path in planted]
    run(out, "--capture", "source")
    lab.relaylab("report", out)
    assert [path.lstat().st_ino for path in planted] == before
    assert len(list(out.glob("*.part*"))) == len(planted) and not victim.with_name("nothing").exists()


@pytest.mark.parametrize("plant", PLANTS)
def test_a_name_in_use_is_refused_and_force_replaces_only_the_name(out, victim, plant):
    for name in ("journal", "results.csv", "ber.csv", *CAPTURE):
        PLANTS[plant](out / name, victim)
        assert name in run(out, "--capture", "source", code=2).stderr
        run(out, "--capture", "source", "--force")
        assert stat.S_ISREG((out / name).lstat().st_mode) and not victim.with_name("nothing").exists()
        shutil.rmtree(out)
        out.mkdir()


@pytest.mark.parametrize("plant", PLANTS)
def test_resuming_writes_through_nothing(out, victim, plant):
    run(out)
    for name in OWN[1:]:
        (out / name).unlink()
        PLANTS[plant](out / name, victim)
    run(out, "--resume")
    assert json.loads((out / "results.json").read_text())["status"] == "done"


def test_a_pipe_as_the_journal_or_its_stand_in_holds_nothing_up(out):
    os.mkfifo(out / "journal")
    assert "not a plain file" in run(out, "--resume", code=2).stderr
    (out / "journal").rename(out / "scenario.yaml")
    (out / "journal").write_text("torn\n")
    assert "not a journal" in run(out, "--resume", code=2).stderr


def test_a_folder_in_a_files_place_is_refused_before_the_run(out):
    (out / "results.csv").mkdir()
    done = run(out, "--force", code=2)
    assert "is a folder" in done.stderr and not done.stdout


def test_force_leaves_a_copy_of_a_capture(out):
    (copy := out / "capture-source-best.sigmf-data").write_text("mine")
    run(out, "--force")
    assert copy.read_text() == "mine"


@pytest.mark.parametrize("option", ["--send", "--receive"])
def test_a_transfers_file_may_not_be_one_of_the_runs(out, victim, option):
    shutil.copy(victim, out / "ber.csv")
    files = {"--send": victim, "--receive": out.parent / "copy", option: out / "." / "ber.csv"}
    words = [word for pair in files.items() for word in pair]
    assert "would write over" in run(out, "--force", *words, scenario={"snr_db": 30}, code=2).stderr
    assert (out / "ber.csv").read_text() == "precious"


def test_a_private_file_stays_private_when_it_is_replaced(out):
    run(out)
    (out / "results.json").chmod(0o600)
    run(out, "--resume")
    assert stat.S_IMODE((out / "results.json").stat().st_mode) == 0o600


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace, to see the system calls")
def test_the_journal_and_its_folder_reach_the_disk(out):
    command = [lab.RELAYLAB, "run", lab.save(out.parent, SHORT), "--in-process", "--out", out]
    trace = ["strace", "-y", "-e", "trace=write,fsync,fdatasync,rename,renameat,renameat2", "-o", out.parent / "calls"]
    environment = {**os.environ, "ASAN_OPTIONS": "detect_leaks=0"}  # that check cannot run under strace
    subprocess.run(trace + command, check=True, capture_output=True, timeout=lab.PATIENCE, env=environment)
    calls = [line for line in (out.parent / "calls").read_text().splitlines() if str(out) in line]
    named = next(i for i, line in enumerate(calls) if line.startswith("rename") and '/journal"' in line)
    journal = re.match(r"fsync\((\d+)<", calls[named - 1])[1]
    assert re.match(rf"fsync\(\d+<{out}>\)", calls[named + 1])
    later = [line.partition("(")[0] for line in calls[named:] if f"({journal}<" in line]
    assert len(later) >= 4 and later == ["write", "fdatasync"] * (len(later) // 2)


def as_first_release(out):
    """Takes the later key out of a run's folder, and its last point."""
    header, *records = (out / "journal").read_text().splitlines()
    tree = json.loads(header[9:])
    del tree["scenario"]["selection_rule"]
    text = json.dumps(tree)
    (out / "journal").write_text(f"{zlib.crc32(text.encode()):08x} {text}\n{records[0]}\n")
    (out / "scenario.yaml").write_text(re.sub(r"selection_rule.*\n", "", (out / "scenario.yaml").read_text()))


@pytest.mark.parametrize("torn", [False, True])
def test_a_first_release_run_finishes_under_its_own_rule(out, torn):
    scenario = {**SHORT, "relays": 4, "selection": "relay"}
    whole = json.loads(run(out, "--json", "--set", "selection_rule=second-hop", scenario=scenario).stdout)
    as_first_release(out)
    if torn:
        (out / "journal").write_text("x" + (out / "journal").read_text())
    newer = {**scenario, "selection_rule": "max-min"}
    assert "another 'selection_rule'" in run(out, "--resume", scenario=newer, code=2).stderr
    done = run(out, "--resume", "--json", scenario=scenario)
    assert "selection_rule: second-hop" in done.stderr and "second-hop" in (out / "replay.yaml").read_text()
    assert lab.counts(json.loads(done.stdout)) == lab.counts(whole) != lab.counts(lab.run(scenario))
    lab.relaylab("run", out / "scenario.yaml", "--out", out, "--resume")


@pytest.mark.parametrize(
    ("keys", "words"), [({"channel": {"pilots": 8}}, "test for silence"), ({"code_matrix": "pep"}, "pep was corrected")]
)
def test_resuming_across_a_correction_warns(out, keys, words):
    scenario = {**SHORT, "forwarding": "af", **keys}
    run(out, scenario=scenario)
    assert words not in run(out, "--resume", scenario=scenario).stderr
    as_first_release(out)
    assert words in run(out, "--resume", scenario=scenario).stderr
