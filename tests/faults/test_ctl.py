"""`relaylab ctl` on a running testbed."""

import pytest
from hard_scenarios import HARD
from lab import relaylab, run
from rig import ENDLESS, Rig, measured, story

SMALL = {"snr_db": 10, "lanes": 8, "stop": ENDLESS}


@pytest.fixture
def rig(spawn, tmp_path):
    started = Rig(spawn, tmp_path, SMALL, "--no-restart")
    started.run_on()
    return started


def test_a_pause_holds_the_run_and_still_sees_a_death(rig, monkeypatch):
    for name in "RELAYLAB_CONNECT", "RELAYLAB_KEYS":
        monkeypatch.setenv(name, "")  # as good as unset
    held = rig.ctl("pause")
    rig.signal("relay-2")
    status = rig.status_when(lambda status: status["nodes"][3]["state"] == "lost")
    assert (status["state"], status["round"], status["snr_db"]) == ("paused", held["round"], 10)
    assert [node["name"] for node in status["nodes"]] == ["source", "destination", "relay-1", "relay-2"]
    text = relaylab("ctl", "status").stdout
    assert text.startswith(f"paused: 10 dB (point 1 of 1), round {held['round']}, ")
    rig.ctl("resume")
    rig.status_when(lambda status: status["bits"] > 32 * held["round"] + 64)
    (event,) = rig.interrupt()["events"]
    assert (event["node"], event["event"]) == ("relay-2", "lost")
    assert held["round"] - 1 <= event["round"] <= held["round"]


def test_bad_commands_are_refused_and_harm_nothing(rig):
    for words, cause in [
        ("inject", "needs a kind"),
        ("inject crsh relay=1", "crash"),
        ("inject crash relay=3", "no relay 3"),
        ("inject crash 2", "KEY=VALUE"),
        ("inject crash relay=1 rounds=5", "rounds"),
        ("inject gain relay=1", "gain_db"),
        ("inject crash relay=1 snr_db=10", "leave out snr_db"),
        ("inject crash relay=1 at_round=1", "has passed"),
        ("clear 7", "no live or scripted fault"),
        ("clear all", "no live or scripted fault"),
        ("stats", "status"),
    ]:
        assert cause in relaylab("ctl", *words.split(), "--wait", 200, code=2).stderr
    assert rig.run_on()["faults"] == []
    assert rig.interrupt()["events"] == []


def test_a_live_fault_that_a_scenario_could_not_hold_is_refused(spawn, tmp_path):
    rig = Rig(spawn, tmp_path, {**SMALL, "lanes": 2048, "max_memory_mb": 64})
    rig.ctl("pause")
    assert "max_memory_mb" in relaylab("ctl", "inject", "delay", "relay=1", "delay=4096", "--wait", 200, code=2).stderr


def test_live_faults_act_when_they_say_and_go_into_the_replay(spawn, tmp_path):
    scripted = {"kind": "mute", "relay": 3, "at_round": 10**9}
    rig = Rig(spawn, tmp_path, {**HARD["late-feedback"], **SMALL, "faults": [scripted]})
    rig.run_on()
    start = rig.ctl("pause")["round"]
    rig.ctl("inject", "crash", "relay=1", "for_rounds=7")
    status = rig.ctl("inject", "delay", "relay=2", "delay=9", f"at_round={start + 3}")
    assert [(fault["id"], fault["origin"], fault["at_round"]) for fault in status["faults"]] == [
        (1, "scripted", 10**9),
        (2, "live", start),
        (3, "live", start + 3),
    ]
    rig.ctl("resume")
    for words in ["garbage", "relay=3"], ["stale", "relay=1"], ["gain", "relay=2", "gain_db=-10"], ["feedback-loss"]:
        rig.ctl("inject", *words)
    rig.run_on(20)
    assert [fault["id"] for fault in rig.ctl("clear", 4)["faults"]] == [1, 3, 5, 6, 7]
    assert [fault["id"] for fault in rig.ctl("clear")["faults"]] == [1]
    assert rig.ctl("clear", 1)["faults"] == []
    rig.run_on(20)
    results = rig.interrupt()
    assert story(results, "relay-3") == ["garbage", "cleared"]
    assert [event["round"] for event in results["events"] if event["kind"] == "crash"] == [start, start + 7]
    assert measured(run(rig.out / "replay.yaml")) == measured(results)


def test_a_live_fault_lasts_into_later_points_under_its_id(spawn, tmp_path):
    scenario = {**SMALL, "snr_db": {"from": 0, "to": 100, "step": 0.5}, "stop": {"rounds": [20] * 200 + [10**12]}}
    rig = Rig(spawn, tmp_path, scenario)
    rig.ctl("inject", "mute", "relay=1", "for_rounds=1")
    status = rig.ctl("inject", "delay", "relay=2", "delay=8")
    later = rig.status_when(lambda now: now["point"] > status["point"] + 1 or now["point"] == 201)
    assert [fault["id"] for fault in later["faults"]] == [status["faults"][-1]["id"]]
    results = rig.interrupt()
    assert measured(run(rig.out / "replay.yaml")) == measured(results)


def test_ctl_asks_which_testbed_until_only_one_is_alive(spawn, tmp_path, rig):
    (tmp_path / "second").mkdir()
    second = Rig(spawn, tmp_path / "second", {**SMALL, "snr_db": 3})
    second.hear("listening on")
    addresses = relaylab("ctl", "status", code=2).stderr.strip().partition("--connect: ")[2].split(", ")
    assert sorted(rig.ctl("status", "--connect", address)["snr_db"] for address in addresses) == [3, 10]
    second.process.kill()
    second.process.wait()
    assert rig.ctl("status")["snr_db"] == 10


def test_no_answer_is_a_clear_failure(tmp_path):
    assert "no answer" in relaylab("ctl", "status", "--connect", f"ipc://{tmp_path}/s", "--wait", 0.05, code=3).stderr
