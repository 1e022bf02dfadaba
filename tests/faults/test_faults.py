"""Scripted faults and random failures: their effect, and what the results say of them."""

import json
import math
from xml.etree import ElementTree

import pytest
from hard_scenarios import HARD
from lab import relaylab, relays, run, save
from rig import PATIENT, measured

PLAIN = {"relays": relays(0, 0), "channel": {"first_hop": "ideal"}, "snr_db": 12, "lanes": 256, "stop": {"rounds": 200}}
FADING = {**PLAIN, "channel": {"direct_link": True}, "lanes": 64}
LEARNING = {**PLAIN, "code_matrix": "sg", "channel": {"first_hop": "ideal", "coherence": 100}, "snr_db": 10}


def point(scenario, *faults, **changes):
    (only,) = run({**scenario, "faults": list(faults), **changes}, "--threads", 1)["points"]
    return only


def errors(scenario, *faults, **changes):
    return point(scenario, *faults, **changes)["bit_errors"]


def fault(kind, at_round=0, for_rounds=None, relay=2, **more):
    keys = {"kind": kind, "relay": relay, "at_round": at_round, "for_rounds": for_rounds, **more}
    return {key: value for key, value in keys.items() if value is not None}


def rayleigh_ber(branches):
    """QPSK at 12 dB over this many of two relays, each with half the power."""
    snr = 10**1.2 / 4
    single = (1 - math.sqrt(snr / (1 + snr))) / 2
    return [0.5, single, single**2 * (3 - 2 * single)][branches]


@pytest.mark.parametrize(("kind", "power"), [("crash", 0.25), ("mute", 0.25), ("link-loss", 0.5)])
def test_a_lost_relay_leaves_one_branch_while_it_is_lost(kind, power):
    result = point(PLAIN, fault(kind, 100, 200), stop={"rounds": 400}, lanes=1024)
    (phases,) = result["faults"]
    for phase, rounds, branches in [("before", 100, 2), ("during", 200, 1), ("after", 100, 2)]:
        assert phases[phase]["bits"] == rounds * 1024 * 4
        assert phases[phase]["ber"] == pytest.approx(rayleigh_ber(branches), rel=0.05)
    assert result["power"]["relays"] == pytest.approx([0.5, power], rel=0.01)


def test_garbage_is_noise_at_the_relays_power():
    """With unit gains, the combiner adds the other symbol at full strength, and twice the garbage."""
    result = point(PLAIN, fault("garbage"), channel={"first_hop": "ideal", "second_hop": "awgn"})
    assert result["ber"] == pytest.approx(0.25 + math.erfc(1 / math.sqrt(1 + 2 * 10**-1.2)) / 4, rel=0.02)
    assert result["power"]["relays"] == pytest.approx([0.5, 0.5], rel=0.02)


@pytest.mark.parametrize(
    ("broken", "setting"),
    [
        (fault("gain", gain_db=-9), {"relays": [{}, {"second_hop_gain_db": -9}]}),
        (fault("gain", gain_db=-9, link="first_hop"), {"relays": [{}, {"first_hop_gain_db": -9}]}),
        (fault("gain", relay=None, gain_db=6, link="direct"), {"channel": {"direct_link": True, "direct_gain_db": 6}}),
        (fault("link-loss", relay=None, link="direct"), {"channel": {}}),
        (fault("delay", delay=1), {"relays": relays(0, 1)}),
        (fault("delay", delay=7), {"relays": relays(0, 7)}),
    ],
)
def test_a_lasting_fault_equals_the_same_setting(broken, setting):
    scenario = {**FADING, "guard": 1}
    assert errors(scenario, broken) == errors(scenario, **setting) != errors(scenario)


def test_relays_that_hear_nothing_deliver_nothing():
    lost = [fault("link-loss", relay=relay, link="first_hop") for relay in (1, 2)]
    assert point(FADING, *lost, channel={})["ber"] == pytest.approx(0.5, abs=0.01)


def test_lost_feedback_is_acknowledged_as_lost_and_ignored_feedback_is_not():
    scenario = {**LEARNING, "lanes": 64, "feedback": {"acknowledged": True}}
    known = errors(scenario, fault("feedback-loss", relay=None))
    unknown = errors(scenario, fault("stale", relay=1), fault("stale"))
    assert known == errors(scenario, fault("feedback-loss", relay=1), fault("feedback-loss"))
    assert known == errors(scenario, feedback={"acknowledged": True, "loss": 1})
    assert unknown == errors(scenario, feedback={"loss": 1})
    assert errors(scenario) < known < unknown


def test_a_crash_loses_the_relays_matrices_and_a_mute_does_not():
    scenario = {**LEARNING, "code_matrix": "pep", "lanes": 64, "stop": {"rounds": 100}}

    def last_errors(*faults):
        timeline = point(scenario, fault("feedback-loss", 1, relay=None), *faults, feedback={"acknowledged": True})
        return [step["bit_errors"] for step in timeline["timeline"][50:]]

    stale = fault("stale", 1, relay=1)
    assert last_errors(fault("mute", 20, 10), stale) == last_errors(stale) != last_errors(fault("crash", 20, 10), stale)


EVERY_KIND = [
    fault("crash", 13, 20),
    fault("mute", 25, 14, relay=1),
    fault("garbage", 41, 6),
    fault("delay", 50, 11, delay=5),
    fault("gain", 55, 13, gain_db=-6, link="first_hop"),
    fault("link-loss", 70, 7, relay=1),
    fault("feedback-loss", 80, 9, relay=None),
]


def test_a_fault_changes_no_other_round_and_no_other_link():
    def timeline(*faults):
        return [step["bit_errors"] for step in point(FADING, *faults, guard=5)["timeline"]]

    broken, whole = timeline(*EVERY_KIND), timeline(fault("crash", 1000))
    assert (broken[:13], broken[77:]) == (whole[:13], whole[77:])
    assert sum(broken[13:77]) > sum(whole[13:77])
    unheard = [fault("garbage"), fault("link-loss", link="first_hop"), fault("link-loss")]
    assert timeline(*unheard) == timeline(fault("crash"))


@pytest.mark.parametrize("name", HARD)
def test_faults_count_the_same_in_every_mode(name):
    stale = [fault("stale", 60, 30)] if {"code_matrix", "selection"} & set(HARD[name]) else []
    scenario = {**HARD[name], "faults": EVERY_KIND + stale, "snr_db": 10, "lanes": 70, "stop": {"rounds": 100}}
    one = run(scenario, "--threads", 1)
    for other in run(scenario, "--threads", 3), run({**scenario, "network": PATIENT}, networked=True):
        assert measured(other) == measured(one)
        assert (other["points"][0]["faults"], other["events"]) == (one["points"][0]["faults"], one["events"])


def test_random_failures_keep_their_means():
    failures = {"mean_rounds_between": 30, "mean_rounds_to_repair": 10}
    scenario = {**PLAIN, "failures": failures, "lanes": 32, "stop": {"rounds": 24000}}
    result = point(scenario)
    listed = result["faults"]
    assert len(listed) == 1000
    assert len(listed) + result["faults_unlisted"] == pytest.approx(2 * 24000 / 40, rel=0.08)
    assert sum(failure["for_rounds"] for failure in listed) / 1000 == pytest.approx(10, rel=0.1)
    assert result["power"]["relays"] == pytest.approx([0.375, 0.375], rel=0.05)
    mixed = (rayleigh_ber(0) + 6 * rayleigh_ber(1) + 9 * rayleigh_ber(2)) / 16
    assert result["ber"] == pytest.approx(mixed, rel=0.12)


def test_random_failures_equal_the_same_crashes_scripted():
    result = point(FADING, failures={"mean_rounds_between": 30, "mean_rounds_to_repair": 10})
    scripted = [fault("crash", f["at_round"], f["for_rounds"], f["relay"]) for f in result["faults"]]
    assert len(scripted) > 4
    assert errors(FADING, *scripted) == result["bit_errors"]


def test_events_are_in_order_and_a_fault_can_keep_to_one_point():
    faults = [fault("gain", 30, 5, gain_db=3, snr_db=5), fault("crash", 10, 40, relay=1)]
    results = run({**PLAIN, "snr_db": [0, 5], "lanes": 1, "faults": faults})
    assert [(e["snr_db"], e["round"], e["node"], e["event"]) for e in results["events"]] == [
        (0, 10, "relay-1", "lost"),
        (0, 50, "relay-1", "rejoined"),
        (5, 10, "relay-1", "lost"),
        (5, 30, "relay-2", "gain"),
        (5, 35, "relay-2", "cleared"),
        (5, 50, "relay-1", "rejoined"),
    ]
    assert [[f["id"] for f in p["faults"]] for p in results["points"]] == [[2], [1, 2]]


def test_min_errors_waits_for_a_fault_and_what_follows_it():
    assert point(PLAIN, stop={"min_errors": 10})["rounds"] < 5
    result = point(PLAIN, fault("crash", 300, 100), stop={"min_errors": 10})
    assert (result["stopped"], result["rounds"], result["faults"][0]["recovery_rounds"]) == ("min_errors", 500, 0)


def test_a_fault_that_never_fired_is_reported(tmp_path):
    path = save(tmp_path, {**PLAIN, "faults": [fault("crash", 5000)], "stop": {"max_bits": 10000}})
    done = relaylab("run", path, "--in-process", "--out", tmp_path / "out")
    assert "never fired" in done.stdout
    assert "raise stop.max_bits" in done.stderr
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    assert (results["points"][0]["faults"][0]["fired"], results["events"]) == (False, [])


def recovery(scenario, broken, **changes):
    return point(scenario, broken, **{"stop": {"rounds": 500}, **changes})["faults"][0]["recovery_rounds"]


def test_a_link_with_no_state_is_back_at_once_whatever_its_fading_or_warmup():
    blocks = {**PLAIN, "channel": {"first_hop": "ideal", "coherence": 50}, "lanes": 32}
    assert [recovery(blocks, fault("crash", 260, 55), seed=seed) for seed in range(8)] == [0] * 8
    assert recovery(blocks, fault("crash", 260, 55), warmup=40) == 0


def test_a_learner_takes_time_to_recover_but_is_not_charged_for_a_new_block():
    assert 2 <= recovery(LEARNING, fault("crash", 320, 30)) <= 20
    assert 20 < recovery(LEARNING, fault("crash", 320, 30), feedback={"delay": 20}) <= 50
    assert recovery(LEARNING, fault("crash", 320, 80)) == 0


@pytest.mark.parametrize("name", ["selective", "pilots"])
def test_a_relay_that_lost_its_block_is_down_until_the_next(name):
    coherence = HARD[name]["channel"]["coherence"]
    scenario = {**HARD[name], "snr_db": 10, "lanes": 64, "stop": {"rounds": 200}}
    result = point(scenario, fault("crash", 100, 3))
    (crash,) = result["faults"]
    assert (crash["recovery_rounds"], crash["during"]["bits"]) == (coherence - 3, result["bits"] * coherence / 200)


def verdicts(scenario, expect, code):
    return [verdict["passed"] for verdict in run({**scenario, "expect": expect}, code=code)["expectations"]]


def test_a_missed_expectation_exits_1_and_fails_in_junit(tmp_path):
    expect = [
        {"phase": "before", "ber_below": 0.04},
        {"phase": "during", "ber_below": 0.04},
        {"phase": "during", "ber_above": 0.04},
        {"delivery_above": 0.8},
        {"delivery_above": 0.99},
        {"recovery_within": 0},
    ]
    path = save(tmp_path, {**PLAIN, "faults": [fault("crash", 50, 50)], "expect": expect})
    assert relaylab("run", path, "--out", tmp_path / "out", code=1).stdout.count("MISSED") == 2
    cases = ElementTree.parse(tmp_path / "out" / "junit.xml").findall(".//testcase")
    assert [case.get("name") for case in cases if case.find("failure") is not None] == [
        "BER below 0.04 at 12 dB during fault 1",
        "delivery above 0.99 at 12 dB",
    ]


def test_a_slow_recovery_is_a_miss():
    scenario = {**LEARNING, "feedback": {"delay": 20}, "faults": [fault("crash", 220, 30)], "stop": {"rounds": 400}}
    assert verdicts(scenario, [{"recovery_within": 10}, {"recovery_within": 60}], code=1) == [False, True]


def test_what_a_script_left_unmeasured_is_a_miss_and_what_chance_did_is_not():
    expect = [{"phase": "after", "ber_below": 0.1}, {"recovery_within": 500}]
    assert verdicts({**PLAIN, "faults": [fault("crash", 150, 100)]}, expect, code=1) == [False, False]
    failing = {**PLAIN, "failures": {"mean_rounds_between": 30, "mean_rounds_to_repair": 10}}
    last = run(failing)["points"][0]["faults"][-1]
    assert all(verdicts({**failing, "stop": {"rounds": last["at_round"] + 1}}, expect, code=0))
