"""Signals to real processes."""

import os
import pathlib
import shutil
import signal
import subprocess
import sys

import pytest
from hard_scenarios import HARD
from lab import BIN, PATIENCE, RELAYLAB, ROOT, run, save, until
from rig import ENDLESS, PATIENT, Rig, children, measured, state, story

SMALL = {"snr_db": 10, "lanes": 8, "stop": ENDLESS}


def assert_replays(rig, results):
    assert measured(run(rig.out / "replay.yaml")) == measured(results)


def assert_gone(pids):
    until(lambda: not any(map(state, pids)), "every process to end")


@pytest.mark.parametrize("name", HARD)
def test_kills_of_every_node_replay_count_for_count(spawn, tmp_path, name):
    rig = Rig(spawn, tmp_path, {**HARD[name], **SMALL, "snr_db": [5, 10], "stop": {"rounds": [100, 10**12]}})
    rig.run_on()
    for victims in ["relay-2"], ["relay-1", "relay-2"], ["relay-1", "destination"], ["source", "relay-2"]:
        for victim in victims:
            rig.signal(victim)
        rig.run_on(3)
    rig.run_on(100)
    results = rig.interrupt()
    assert story(results, "source") == story(results, "destination") == ["lost", "rejoined"]
    faults = [fault for point in results["points"] for fault in point.get("faults", [])]
    assert sum(fault["origin"] == "real" for fault in faults) >= 5
    assert_replays(rig, results)


def test_a_relay_that_is_back_before_the_next_round_still_loses_one(spawn, tmp_path):
    rig = Rig(spawn, tmp_path, SMALL)
    rig.run_on()
    held = rig.ctl("pause")["round"]
    rig.status_when(lambda status: status["bits"] == 32 * held)
    rig.signal("relay-1")
    rig.status_when(lambda status: status["nodes"][2]["state"] == "joined")
    rig.ctl("resume")
    rig.run_on(3)
    events = [(event["event"], event["round"], event["origin"]) for event in rig.interrupt()["events"]]
    assert events == [("lost", held, "real"), ("rejoined", held + 1, "real")]


@pytest.mark.parametrize("node", ["relay-1", "source", "destination"])
def test_a_stopped_node_is_lost_and_rejoins_and_a_terminated_one_is_restarted(spawn, tmp_path, node):
    rig = Rig(spawn, tmp_path, {**HARD["learner"], **SMALL, "network": {**PATIENT, "deadline": 0.5}})
    rig.run_on()
    pid = rig.signal(node, signal.SIGSTOP)
    lost = rig.status_when(lambda status: (node, "lost") in [(n["name"], n["state"]) for n in status["nodes"]])
    rig.hear("missed its deadline")
    if node == "relay-1":
        rig.status_when(lambda status: status["round"] > lost["round"] + 50)
    else:
        rig.status_when(lambda status: status["state"] == "waiting")
    os.kill(pid, signal.SIGCONT)
    rig.run_on()
    assert rig.signal(node, signal.SIGTERM) == pid
    rig.hear("restarting it")
    rig.run_on(100)
    assert rig.pid(node) != pid
    results = rig.interrupt()
    assert story(results, node)[:4] == ["lost", "rejoined"] * 2
    assert sum(part["bits"] for part in results["points"][0]["timeline"]) == results["points"][0]["bits"]
    assert_replays(rig, results)


def test_a_source_that_restarts_while_a_relay_is_slow_spoils_no_round(spawn, tmp_path):
    """The direct link needs the source's samples after the relays have answered."""
    rig = Rig(spawn, tmp_path, {**SMALL, "channel": {"direct_link": True}})
    rig.run_on()
    pid = rig.signal("relay-1", signal.SIGSTOP)
    rounds = [-1]
    rig.status_when(lambda status: rounds.append(status["round"]) or rounds[-3:] == [status["round"]] * 3)
    rig.signal("source")
    rig.status_when(lambda status: status["nodes"][0]["state"] == "joined")
    os.kill(pid, signal.SIGCONT)
    rig.run_on(3)
    results = rig.interrupt()
    assert story(results, "relay-1") == []
    assert_replays(rig, results)


def test_without_restarts_a_relay_stays_lost_in_later_points(spawn, tmp_path):
    points = {"snr_db": {"from": 0, "to": 100, "step": 0.5}, "stop": {"rounds": 50}}
    rig = Rig(spawn, tmp_path, {**SMALL, **points}, "--no-restart")
    rig.run_on()
    rig.signal("relay-2")
    lost = rig.status_when(lambda status: status["faults"])
    rig.status_when(lambda status: status["point"] > lost["point"] + 1)
    assert "relay-2" not in children(rig.process.pid)
    results = rig.interrupt()
    assert set(story(results, "relay-2")) == {"lost"}
    assert results["points"][-1]["power"]["relays"][1] == 0
    assert_replays(rig, results)


def test_the_wait_for_a_dead_destination_is_visible_and_bounded(spawn, tmp_path):
    rig = Rig(spawn, tmp_path, {**SMALL, "network": {**PATIENT, "wait": 5}}, "--no-restart")
    rig.run_on(3)
    pids = children(rig.process.pid).values()
    rig.signal("destination")
    results = rig.finish(3)
    assert "waiting for destination at" in rig.log()
    assert "gave up waiting for destination after 5 s" in results["error"]
    assert (results["status"], results["points"][0]["stopped"]) == ("failed", "failed")
    assert not any(map(state, pids))
    resumed = Rig(spawn, tmp_path, SMALL, "--resume")
    resumed.run_on(3)
    assert story(resumed.interrupt(), "destination") == ["lost", "rejoined"]


def test_a_stopped_emulator_costs_no_node_and_is_not_waited_for_in_silence(spawn, tmp_path):
    rig = Rig(spawn, tmp_path, {**SMALL, "network": {**PATIENT, "wait": 5}})
    rig.run_on()
    pids = children(rig.process.pid).values()
    rig.signal("emulator", signal.SIGSTOP)
    rig.hear("the emulator is stopped")
    rig.signal("emulator", signal.SIGCONT)
    rig.run_on()
    rig.signal("emulator", signal.SIGSTOP)
    rig.finish(3)
    assert "gave up waiting for the stopped emulator" in rig.log()
    assert " lost " not in rig.log()
    assert not any(map(state, pids))


def test_suspending_the_launcher_holds_the_testbed(spawn, tmp_path):
    rig = Rig(spawn, tmp_path, SMALL, preexec_fn=lambda: signal.signal(signal.SIGTSTP, signal.SIG_DFL))
    rig.run_on()
    pids = [rig.pid("emulator"), rig.signal("launcher", signal.SIGTSTP)]
    until(lambda: all(state(pid) == "T" for pid in pids), "both to stop")
    rig.signal("launcher", signal.SIGCONT)
    rig.run_on(3)
    assert rig.interrupt()["events"] == []


@pytest.mark.parametrize(
    ("victim", "number", "code"),
    [
        ("launcher", signal.SIGKILL, -signal.SIGKILL),
        ("launcher", signal.SIGTERM, 130),
        ("launcher", signal.SIGINT, 130),
        ("emulator", signal.SIGKILL, 3),
        ("emulator", signal.SIGTERM, 130),
    ],
)
def test_no_process_outlives_the_run(spawn, tmp_path, victim, number, code):
    """Not even a stopped one, or what a relay's own command started."""
    helper = tmp_path / "helper"
    command = f"sleep 600 & echo $! > {helper}; exec {BIN}/relaylab-relay --quiet --slot 2"
    rig = Rig(spawn, tmp_path, {**SMALL, "relays": [{}, {"command": command}]})
    rig.run_on(3)
    pids = [*children(rig.process.pid).values(), int(helper.read_text())]
    assert len(pids) == 6
    rig.signal("relay-1", signal.SIGSTOP)
    rig.signal(victim, number)
    results = rig.finish(code)
    assert_gone(pids)
    if code == 130:
        assert (results["status"], results["points"][0]["stopped"]) == ("interrupted", "interrupted")
        assert results["points"][0]["bits"] > 0


def test_a_node_that_is_stopped_before_its_main_dies_with_the_launcher(spawn, tmp_path):
    launcher = shutil.copy(RELAYLAB, tmp_path)
    for name in "emulator", "source", "relay", "destination":
        (tmp_path / f"relaylab-{name}").write_text("#!/bin/sh\nkill -STOP $$\n")
        (tmp_path / f"relaylab-{name}").chmod(0o755)
    process = spawn(launcher, "run", save(tmp_path, SMALL))
    listed = pathlib.Path(f"/proc/{process.pid}/task/{process.pid}/children")
    until(lambda: [state(pid) for pid in listed.read_text().split()] == ["T"] * 5, "all five to stop")
    until(lambda: state(process.pid) == "S", "the launcher to tie the last of them to itself")
    pids = listed.read_text().split()
    process.kill()
    assert_gone(pids)


def test_ctrl_c_in_process_keeps_what_was_measured(spawn, tmp_path):
    rig = Rig(spawn, tmp_path, {**SMALL, "snr_db": [0, 10], "stop": {"rounds": [10, 10**12]}}, "--in-process")
    rig.wait(lambda: rig.journalled() >= (1, 1), "a checkpoint in the second point")
    results = rig.interrupt()
    assert [point["stopped"] for point in results["points"]] == ["rounds", "interrupted"]
    assert "--resume goes on" in rig.log()
    assert_replays(rig, results)


@pytest.mark.system
def test_a_short_soak_passes():
    command = [sys.executable, ROOT / "bench" / "soak.py", "--kills", "12", "--relaylab", BIN / "relaylab"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert done.returncode == 0, done.stderr
