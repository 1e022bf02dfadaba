"""The journal, and --resume."""

import json
import shutil
import signal
import zlib

import pytest
from hard_scenarios import HARD
from lab import BIN, PATIENCE, ROOT, relaylab, run, save
from rig import PATIENT, Rig, measured

SHORT = {**HARD["failures"], "snr_db": [0, 5, 10], "lanes": 40, "stop": {"rounds": 200}}


def everything(results):
    return measured(results), [(point.get("faults"), point.get("timeline")) for point in results["points"]]


def cut_back(journal, lines):
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:lines]))


@pytest.mark.parametrize("name", HARD)
def test_every_kind_of_state_survives_a_resume(tmp_path, name):
    """The journal's first checkpoint comes one block into the run, while a fault has yet to end."""
    faults = [
        {"kind": "delay", "relay": 1, "delay": 7, "for_rounds": 60},
        {"kind": "crash", "relay": 2, "at_round": 70},
    ]
    scenario = {**HARD[name], "faults": faults, "snr_db": [5, 10], "lanes": 40, "stop": {"min_errors": 3000}}
    unbroken = run(scenario, "--out", tmp_path)
    cut_back(tmp_path / "journal", 2)
    done = relaylab("run", tmp_path / "scenario.yaml", "--in-process", "--out", tmp_path, "--resume", "--json")
    assert f"resuming 5 dB from round {scenario['channel'].get('coherence', 1)}" in done.stderr
    assert everything(json.loads(done.stdout)) == everything(unbroken)


def test_a_kill_of_anything_ends_with_the_counts_of_an_unbroken_run(spawn, tmp_path):
    """The last point is endless, so that the run cannot be over before the kills."""
    scenario = {**HARD["late-feedback"], "failures": SHORT["failures"], "guard": 1, "lanes": 8}
    scenario |= {"snr_db": list(range(12)), "stop": {"rounds": [250] * 11 + [10**12]}}
    for victim, number, code in [("emulator", 9, 3), ("launcher", 9, -9), ("launcher", signal.SIGINT, 130)]:
        rig = Rig(spawn, tmp_path, scenario, "--resume")
        start = rig.journalled()
        rig.wait(lambda rig=rig, start=start: rig.journalled() > start, "a new checkpoint")
        rig.signal("destination")
        rig.hear("destination rejoined")
        rig.signal("source")
        rig.signal(victim, number)
        rig.finish(code)
    kept = rig.journalled()
    rig = Rig(spawn, tmp_path, scenario, "--resume", "--in-process", "--threads", "1")
    rig.wait(lambda: rig.journalled() > max(kept, (11, 0)), "a checkpoint in the last point")
    resumed = rig.interrupt()
    unbroken = run({**scenario, "stop": {"rounds": [point["rounds"] for point in resumed["points"]]}})
    assert everything(resumed) == everything(unbroken)


def test_a_relay_that_was_down_at_the_kill_is_back_after_it(spawn, tmp_path):
    scenario = {**HARD["learner"], "snr_db": 10, "lanes": 8, "stop": {"rounds": 10**12}}
    rig = Rig(spawn, tmp_path, scenario, "--no-restart")
    rig.run_on()
    rig.signal("relay-1")
    lost = rig.status_when(lambda status: status["faults"])["round"]
    rig.wait(lambda: rig.journalled() > (0, lost), "a checkpoint with the loss")
    rig.signal("emulator")
    rig.finish(3)
    _, kept = rig.journalled()
    rig = Rig(spawn, tmp_path, scenario, "--resume")
    rig.run_on(100)
    results = rig.interrupt()
    assert [event["event"] for event in results["events"]] == ["lost", "rejoined"]
    assert results["events"][1]["round"] == kept
    assert measured(run(rig.out / "replay.yaml")) == measured(results)


def test_nodes_that_outlive_their_emulator_serve_the_one_that_resumes(spawn, tmp_path, private_rendezvous):
    scenario = {**HARD["learner"], "snr_db": list(range(8)), "lanes": 8, "stop": {"rounds": 200}, "network": PATIENT}
    path, address = save(tmp_path, scenario), f"ipc://{private_rendezvous}/s"
    roles = ("source", "relay", "relay", "destination")
    nodes = [spawn(BIN / f"relaylab-{role}", "--connect", address) for role in roles]
    emulator = (BIN / "relaylab-emulator", path, "--bind", address, "--out", tmp_path / "out", "--resume")
    first = spawn(*emulator)
    assert first.stdout.readline()
    first.kill()
    first.wait()
    results, log = spawn(*emulator, "--json").communicate(timeout=PATIENCE)
    assert measured(json.loads(results)) == measured(run(path)), log
    assert [node.wait(PATIENCE) for node in nodes] == [0] * 4


def flip(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


DAMAGE = {
    "torn": lambda data: data[:-100],
    "torn-header": lambda data: data[:50],
    "empty": lambda data: b"",
    "zeros-after": lambda data: data + bytes(4096),
    "flipped-count": lambda data: flip(data, data.rindex(b'"all":[') + 7),
    "flipped-middle": lambda data: flip(data, len(data) // 2),
    "flipped-header": lambda data: flip(data, 30),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_journal_costs_only_work(tmp_path, damage):
    unbroken = run(SHORT, "--out", tmp_path)
    journal = tmp_path / "journal"
    journal.write_bytes(DAMAGE[damage](journal.read_bytes()))
    arguments = ("run", tmp_path / "scenario.yaml", "--in-process", "--out", tmp_path, "--resume", "--json")
    done, again = relaylab(*arguments), relaylab(*arguments)
    assert "torn or damaged" in done.stderr
    assert "torn or damaged" not in again.stderr
    assert everything(json.loads(done.stdout)) == everything(json.loads(again.stdout)) == everything(unbroken)


def test_another_scenario_or_a_later_format_is_refused_and_nothing_is_lost(tmp_path):
    path, out = save(tmp_path, SHORT), tmp_path / "out"
    run(path, "--out", out)
    before = {file: file.read_bytes() for file in out.iterdir()}
    resume = ("run", path, "--in-process", "--out", out, "--resume")
    assert "another 'seed'" in relaylab(*resume, "--set", "seed=2", code=2).stderr
    assert {file: file.read_bytes() for file in out.iterdir()} == before
    (out / "journal").write_bytes(flip(before[out / "journal"], 30))
    assert "another 'seed'" in relaylab(*resume, "--set", "seed=2", code=2).stderr
    (out / "journal").write_bytes(b'%08x {"journal":2}\n' % zlib.crc32(b'{"journal":2}'))
    assert "needs a later relaylab" in relaylab(*resume, code=2).stderr


def test_a_stored_journal_of_format_1_still_resumes(tmp_path):
    """It holds a finished point, and one that was killed with a live crash behind it and a delay in progress."""
    stored = ROOT / "tests" / "data" / "journal-format-1"
    shutil.copy(stored, tmp_path / "journal")
    header, first, second = (json.loads(line[9:]) for line in stored.read_text().splitlines())
    finished, resumed = run(header["scenario"], "--out", tmp_path, "--resume")["points"]
    assert [finished["bits"], finished["bit_errors"]] == first["all"][:2]
    assert 0 < second["rounds"][0] < resumed["rounds"] == header["scenario"]["stop"]["rounds"][1]
    assert [(fault["origin"], fault["kind"]) for fault in resumed["faults"]] == [
        ("scripted", "delay"),
        ("live", "crash"),
    ]
    assert resumed["faults"][1]["during"]["bit_errors"] == second["episodes"][1]["phases"][9]
    for point, fresh in zip([finished, resumed], run(tmp_path / "replay.yaml")["points"], strict=True):
        assert point["bits"] == fresh["bits"]
        assert point["ber"] == pytest.approx(fresh["ber"], rel=0.1)
        assert point["power"]["relays"] == pytest.approx(fresh["power"]["relays"], rel=0.1)
