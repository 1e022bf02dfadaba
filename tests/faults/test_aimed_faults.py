"""Faults that choose their relay, wait for an event, or strike an end."""

import json

import pytest
from lab import RELAYLAB, relaylab, relays, run, save
from rig import ENDLESS, PATIENT, Rig, measured, story

ONE = ("--threads", "1")
LINK = {"relays": relays(0, 0, 0), "selection": "relay", "snr_db": 8, "channel": {"coherence": 10}}
# State that crosses blocks, which a trial must leave as it was, and every way to aim.
TANGLE = {
    **LINK,
    "relays": relays(0, 1, 3),
    "guard": 2,
    "code_matrix": "sg",
    "feedback": {"bits": 4, "loss": 0.1, "delay": 2},
    "lanes": 70,
    "network": PATIENT,
    "failures": {"mean_rounds_between": 60, "mean_rounds_to_repair": 4},
    "faults": [
        {"kind": "crash", "relay": "selected", "at_round": 23, "for_rounds": 9},
        {"kind": "mute", "relay": "selected", "after_fault": 1, "at_round": 2, "for_rounds": 30},
        {"kind": "destination-crash", "after_fault": 2},
        {"kind": "delay", "relay": "selected", "delay": 5, "after_rejoin": 2, "for_rounds": 7},
        {"kind": "source-crash", "at_round": 101},
        {"kind": "garbage", "relay": "selected", "at_round": 125, "for_rounds": 3},
    ],
    "stop": {"min_errors": 1},
}


def faults(results):
    return [fault for point in results["points"] for fault in point["faults"]]


def starts(results):
    return [fault.get("at_round") for fault in faults(results) if fault["origin"] == "scripted"]


@pytest.mark.parametrize("seed", range(1, 6))
def test_on_one_lane_the_selected_relay_is_the_one_that_this_very_round_chose(seed):
    """The choice in round 7 is what a run of 8 rounds counts beyond a run of 7."""
    link = {**LINK, "channel": {"coherence": 1}, "lanes": 1, "seed": seed}
    shares = [run({**link, "stop": {"rounds": n}}, *ONE)["points"][0]["selection"]["relays"] for n in (7, 8)]
    chosen = [round(8 * late - 7 * early) for early, late in zip(*shares, strict=True)]
    fault = {"kind": "crash", "relay": "selected", "at_round": 7, "for_rounds": 2}
    aimed = run({**link, "faults": [fault], "stop": {"rounds": 20}}, *ONE)
    assert faults(aimed)[0]["relay"] == chosen.index(1) + 1
    plain = run({**link, "faults": [{**fault, "relay": chosen.index(1) + 1}], "stop": {"rounds": 20}}, *ONE)
    assert (measured(aimed), faults(aimed)) == (measured(plain), faults(plain))


@pytest.mark.parametrize("selection", ["relay", "none"])
def test_on_many_lanes_it_is_the_strongest_relay_and_then_the_next(selection):
    gains = [{"second_hop_gain_db": gain} for gain in (-20, 0, -10)]
    crash = {"kind": "crash", "relay": "selected", "at_round": 13}
    link = {**LINK, "relays": gains, "selection": selection, "lanes": 100, "stop": {"rounds": 20}}
    assert [fault["relay"] for fault in faults(run({**link, "faults": [crash, crash]}, *ONE))] == [2, 3]


def test_faults_start_on_their_events():
    script = [
        {"kind": "mute", "relay": 3, "after_fault": 3, "at_round": 5, "for_rounds": 4},
        {"kind": "crash", "relay": 1, "at_round": 10, "for_rounds": 10},
        {"kind": "crash", "relay": 1, "at_round": 15, "for_rounds": 12},
        {"kind": "crash", "relay": 2, "after_rejoin": 1, "for_rounds": 3},
        {"kind": "mute", "relay": 1, "after_rejoin": 2, "at_round": 500, "for_rounds": 1},
    ]
    link = {**LINK, "lanes": 8, "stop": {"min_errors": 1}}
    results = run({**link, "faults": script}, *ONE)
    assert starts(results) == [32, 10, 15, 27, 530]
    keys = ("kind", "relay", "at_round", "for_rounds")
    plain = run({**link, "faults": [{key: fault[key] for key in keys} for fault in faults(results)]}, *ONE)
    assert measured(plain) == measured(results)


def test_a_fault_that_waits_in_vain_is_reported():
    script = [{"kind": "mute", "relay": "selected", "after_rejoin": 2}]
    results = run({**LINK, "lanes": 8, "faults": script, "stop": {"rounds": 20}}, *ONE)
    (fault,) = faults(results)
    assert not fault["fired"]
    assert not {"relay", "at_round"} & set(fault)
    assert "at 8 dB, fault 1 waited in vain for the return of relay 2" in results["warnings"]


@pytest.mark.parametrize(
    ("script", "complaint"),
    [
        ([{"after_fault": 1}], "circle"),
        ([{"after_fault": 2}, {"after_fault": 3}, {"after_fault": 2}], "circle"),
        ([{"after_fault": 2}], "no fault 2"),
        ([{"after_rejoin": 4}], "no relay 4"),
        ([{}, {"after_fault": 1, "after_rejoin": 1}], "one event"),
        ([{"snr_db": 0}, {"after_fault": 1, "snr_db": 5}], "only at 0 dB"),
        ([{"relay": "best"}], "a whole number or selected"),
        ([{"kind": "source-crash"}], "names no relay"),
        ([{"kind": "source-crash", "for_rounds": 3}], "no meaning for source-crash"),
    ],
)
def test_what_could_never_act_is_refused(tmp_path, script, complaint):
    scenario = {**LINK, "snr_db": [0, 5], "faults": [{"kind": "mute", "relay": 1, **fault} for fault in script]}
    assert complaint in relaylab("check", save(tmp_path, scenario), code=2).stderr


def test_every_mode_aims_alike_and_the_replay_is_plain(tmp_path):
    alone = run(TANGLE, *ONE, "--out", tmp_path)
    assert all(fault["fired"] for fault in faults(alone))
    for other in run(TANGLE, "--threads", "3"), run(TANGLE, networked=True):
        assert (measured(other), faults(other), other["events"]) == (measured(alone), faults(alone), alone["events"])
    script = (tmp_path / "replay.yaml").read_text()
    assert "relay: selected" not in script
    assert "after_" not in script
    assert measured(run(tmp_path / "replay.yaml", *ONE)) == measured(alone)


@pytest.mark.parametrize("cut", [25, 45])
def test_a_resume_aims_alike(spawn, tmp_path, cut):
    with_gate = {**TANGLE, "source": {"external": True}}
    rig = Rig(spawn, tmp_path, with_gate)
    rig.ctl("pause", cut)
    spawn(RELAYLAB.with_name("relaylab-source"), "--connect", rig.address())
    rig.status_when(lambda status: status["state"] == "paused")
    assert rig.interrupt()["points"][0]["rounds"] == cut - 5
    rig = Rig(spawn, tmp_path, with_gate, "--resume")
    spawn(RELAYLAB.with_name("relaylab-source"), "--connect", rig.address())
    resumed, alone = rig.finish(), run(TANGLE, *ONE)
    assert (measured(resumed), faults(resumed)) == (measured(alone), faults(alone))


def test_a_crash_of_an_end_costs_no_round_and_brings_a_new_welcome(tmp_path):
    link = {**TANGLE, "faults": [], "failures": None, "stop": {"rounds": 40}}
    script = [{"kind": "source-crash", "at_round": 13}, {"kind": "destination-crash", "at_round": 30}]
    results = run({**link, "faults": script}, "--trace", tmp_path / "trace", networked=True)
    assert measured(results) == measured(run(link, *ONE))
    events = [(event["node"], event["event"], event["round"]) for event in results["events"]]
    ends = [("source", 10), ("destination", 30)]
    assert events == [(node, what, at) for node, at in ends for what in ("lost", "rejoined")]
    lines = [json.loads(line) for line in (tmp_path / "trace").read_text().splitlines()]
    for node, at in ends:
        sent = [line for line in lines if line["peer"] == node and line["way"] == "out"]
        _, again = [i for i, line in enumerate(sent) if line["kind"] == "welcome"]
        assert next(line["round"] for line in sent[again:] if line["round"] is not None) == at


def test_live_faults_aim_at_real_events_and_replay(spawn, tmp_path):
    rig = Rig(spawn, tmp_path, {**TANGLE, "faults": [], "failures": None, "lanes": 8, "stop": ENDLESS})
    rig.run_on()
    rig.ctl("inject", "mute", "relay=selected", "after_rejoin=3", "for_rounds=5")
    rig.ctl("inject", "stale", "relay=1", "after_rejoin=3", "at_round=2", "for_rounds=5")
    rig.ctl("inject", "source-crash", "after_fault=1")
    rig.signal("relay-3")
    rig.hear("relay-3 rejoined")
    rig.run_on(50)
    results = rig.interrupt()
    mute, stale, lost = faults(results)[:3]
    back = lost["at_round"] + lost["for_rounds"]
    assert stale["at_round"] == back + 2
    assert mute["at_round"] % 10 == 0 and back <= mute["at_round"] <= back + 10  # the next block that has not begun
    assert story(results, "source") == ["lost", "rejoined"]
    assert measured(run(rig.out / "replay.yaml", *ONE)) == measured(results)


def test_a_flood_of_faults_finishes_with_every_count(tmp_path):
    """A fault in every other round: each one's phases follow from the rounds alone."""
    count, link = 3000, {"snr_db": 0, "lanes": 1, "stop": {"rounds": 6200}}
    script = [{"kind": "mute", "relay": 1, "at_round": 101 + 2 * i, "for_rounds": 1} for i in range(count)]
    (point,) = run({**link, "faults": script}, *ONE)["points"]
    each = point["bits"] // point["rounds"]
    for i, fault in enumerate(point["faults"]):
        clean_before, clean = 101 + i, point["rounds"] - count
        expected = [each * rounds for rounds in (clean_before, 1, clean - clean_before)]
        assert [fault[phase]["bits"] for phase in ("before", "during", "after")] == expected
        assert fault["recovery_rounds"] == 0
    assert len(point["faults"]) == count


def test_with_traffic_a_crashed_end_loses_its_link_layer_in_every_mode(tmp_path):
    sent = tmp_path / "sent"
    sent.write_bytes(bytes(range(256)) * 16)
    link = {"snr_db": 12, "lanes": 8, "fec": {"name": "none", "bits": 128}, "network": PATIENT}
    script = [{"kind": "source-crash", "at_round": 400}, {"kind": "destination-crash", "at_round": 900}]
    runs = []
    for networked, crashes in (False, []), (False, script), (True, script):
        files = ("--send", sent, "--receive", tmp_path / "got", "--force")
        results = run({**link, "faults": crashes}, *files, networked=networked)
        assert (tmp_path / "got").read_bytes() == sent.read_bytes()
        runs.append((measured(results), results["traffic"]["segments"]))
    assert runs[1] == runs[2]
    assert runs[1][1] > runs[0][1]
