"""Real MPI ranks, all on this machine, give one result with the counts of one process."""

import json
import os
import signal
import subprocess

import pytest
from lab import PATIENCE, RELAYLAB, counts, relays, run, save, until

pytestmark = pytest.mark.heavy

MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]
PLAIN = {"lanes": 150, "snr_db": [0, 8], "stop": {"min_errors": 3000}}
CARRYING = {
    "lanes": 100,
    "relays": relays(0, 3),
    "guard": 1,
    "channel": {"coherence": 8},
    "code_matrix": "sg",
    "feedback": {"delay": 3, "loss": 0.1},
    "snr_db": [6, 12],
    "stop": {"rounds": 160},
}
FRAMED = {"fec": "ldpc", "forwarding": "selective-df", "lanes": 100, "channel": {"coherence": 6}, "snr_db": [2, 5]}
FRAMED |= {"stop": {"min_frame_errors": 150}}
FAULTY = {
    "lanes": 70,
    "snr_db": [5, 10],
    "selection": "relay",
    "faults": [
        {"kind": "crash", "relay": 2, "at_round": 10, "for_rounds": 30},
        {"kind": "delay", "relay": 1, "delay": 6, "at_round": 60, "for_rounds": 20, "snr_db": 5},
        {"kind": "garbage", "relay": 1, "at_round": 100, "for_rounds": 9},
        {"kind": "mute", "relay": "selected", "after_fault": 1, "at_round": 3, "for_rounds": 5},
    ],
    "failures": {"mean_rounds_between": 70, "mean_rounds_to_repair": 5},
    "stop": {"rounds": 200},
}


@pytest.fixture(autouse=True)
def local_mpi(monkeypatch):
    if b"libmpi.so" not in RELAYLAB.read_bytes():
        pytest.skip("this build has no MPI; configure it with -DRELAYLAB_MPI=ON")
    for name, value in {
        "btl": "self,vader",
        "pml": "ob1",
        "oob_tcp_if_include": "lo",
        "mpi_yield_when_idle": "1",
    }.items():
        monkeypatch.setenv(f"OMPI_MCA_{name}", value)
    monkeypatch.setenv("HWLOC_COMPONENTS", "-gl,-opencl")  # these look for displays and GPUs
    monkeypatch.setenv("ASAN_OPTIONS", "detect_leaks=0")  # Open MPI's own plug-ins leak


def ranks(count, scenario, *arguments):
    return ["-n", str(count), RELAYLAB, "run", scenario, "--in-process", "--json", *arguments]


def mpirun(*words, code=0):
    done = subprocess.run([*MPIRUN, *words], capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert done.returncode == code, done.stderr
    return done


@pytest.mark.parametrize(
    ("scenario", "count", "threads"),
    [(PLAIN, 2, 2), (CARRYING, 3, 1), (FAULTY, 2, 1), (FRAMED, 3, 1)],
    ids=["plain", "carry", "faults", "frames"],
)
def test_ranks_give_the_counts_of_one_process(tmp_path, scenario, count, threads):
    path, out = save(tmp_path, scenario), tmp_path / "out"
    shared = json.loads(mpirun(*ranks(count, path, "--threads", str(threads), "--out", out)).stdout)
    alone = run(path)
    assert shared["mode"] == "mpi"
    assert counts(shared) == counts(alone) == counts(json.loads((out / "results.json").read_text()))
    assert shared["events"] == alone["events"]


def test_more_ranks_than_tiles_still_count_and_capture_the_same(tmp_path):
    path = save(tmp_path, {**CARRYING, "lanes": 20})
    done = mpirun(*ranks(3, path, "--capture", "relay-1", "--out", tmp_path / "ranks"))
    assert "only 1 of the 3 ranks" in done.stderr
    assert counts(json.loads(done.stdout)) == counts(run(path, "--capture", "relay-1", "--out", tmp_path / "one"))
    shared, alone = (next((tmp_path / name).rglob("*.sigmf-data")).read_bytes() for name in ("ranks", "one"))
    assert any(alone) and shared == alone


def test_a_run_that_loses_a_rank_resumes_on_another_number_of_ranks(tmp_path, spawn):
    endless = {**CARRYING, "snr_db": 6, "stop": {"rounds": 8e9}}
    path, out = save(tmp_path, endless), tmp_path / "out"

    def checkpoints():
        journal = out / "journal"
        return set(journal.read_text().split("\n")[1:-1]) if journal.exists() else set()

    def signal_rank_1(count, number, *arguments):
        """Once the run has moved on."""
        before, words = checkpoints(), ranks(count, path, "--out", out, *arguments)
        noting = ["sh", "-c", 'echo $$ >rank-$OMPI_COMM_WORLD_RANK; exec "$@"', "sh"]
        job = spawn(*MPIRUN, *words[:2], *noting, *words[2:], cwd=tmp_path)
        until(lambda: checkpoints() - before, "a checkpoint")
        os.kill(int((tmp_path / "rank-1").read_text()), number)
        log = job.communicate(timeout=PATIENCE)[1]
        return job.returncode, log

    assert signal_rank_1(2, signal.SIGKILL)[0] == 128 + signal.SIGKILL
    code, log = signal_rank_1(3, signal.SIGTERM, "--resume")
    assert code == 130 and "resuming" in log, log
    resumed = json.loads((out / "results.json").read_text())
    assert resumed["status"] == "interrupted"
    assert counts(resumed) == counts(run({**endless, "stop": {"rounds": resumed["points"][0]["rounds"]}}))


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--set", "modulation=qpks"], 2, "qpsk"),
        (["--out", "scenario.json/out"], 2, "scenario.json"),
        (["--send", "scenario.json", "--receive", "copy"], 2, "without mpirun"),
        (["--set", "expect=[{ber_below: 1e-9}]"], 1, "missed"),
    ],
    ids=["scenario", "folder", "send", "expectation"],
)
def test_every_rank_ends_with_the_exit_code_of_one_process(tmp_path, monkeypatch, arguments, code, words):
    monkeypatch.chdir(tmp_path)
    assert words in mpirun(*ranks(2, save(tmp_path, PLAIN), *arguments), code=code).stderr


def test_ranks_that_would_count_differently_are_refused(tmp_path):
    path = save(tmp_path, PLAIN)
    done = mpirun(*ranks(1, path), ":", *ranks(1, path, "--set", "seed=2"), code=2)
    assert done.stderr.count("different scenarios") == 1 and not done.stdout
    assert "missing.yaml" in mpirun(*ranks(1, path), ":", *ranks(1, tmp_path / "missing.yaml"), code=2).stderr
    assert "add --in-process" in mpirun("-n", "2", RELAYLAB, "run", path, code=2).stderr


def test_the_ranks_share_each_run_of_a_study(tmp_path):
    path = save(tmp_path, {**PLAIN, "vary": {"scheme": ["alamouti", "golden"], "seed": [1, 2]}})
    shared = json.loads(mpirun(*ranks(2, path, "--out", tmp_path / "out")).stdout)["runs"]
    assert [each["mode"] for each in shared] == ["mpi"] * 4
    assert list(map(counts, shared)) == list(map(counts, run(path)["runs"]))
    assert "--force" in mpirun(*ranks(2, path, "--out", tmp_path / "out"), code=2).stderr
