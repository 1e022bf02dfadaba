"""A policy on the wire, against the built-in rules, and replays that say whether they repeat their run."""

import pathlib
import shlex

import lab
import pytest
import yaml

SCRIPT = pathlib.Path(__file__).with_name("bare_policy.py")
BASE = {"snr_db": 5, "lanes": 70, "stop": {"rounds": 48}, "network": {"deadline": 600}}
SELECTING = BASE | {"relays": 4, "selection": "relay"}


def with_policy(scenario, job, how="plain"):
    return scenario | {"policy": {job: True, "command": f"/usr/bin/python3 {shlex.quote(str(SCRIPT))} {how}"}}


@pytest.mark.parametrize(
    "more",
    [{}, {"channel": {"coherence": 8}, "code_matrix": "pep", "feedback": {"delay": 2, "loss": 0.3, "bits": 4}}],
    ids=["plain", "rough feedback"],
)
def test_max_min_as_a_policy_gives_the_built_in_counts(more):
    results = lab.run(with_policy(SELECTING | more, "select"), networked=True)
    assert lab.counts(results) == lab.counts(lab.run(SELECTING | more))
    assert [node["name"] for node in results["own_nodes"]] == ["policy"]


def test_with_pilots_a_policy_is_told_the_estimates():
    scenario = SELECTING | {"channel": {"coherence": 4, "pilots": 2}}
    (ours,), (theirs,) = lab.run(with_policy(scenario, "select"), networked=True)["points"], lab.run(scenario)["points"]
    assert ours["bit_errors"] == pytest.approx(theirs["bit_errors"], rel=0.1)
    assert ours["ber"] > 1.3 * lab.ber(SELECTING | {"channel": {"coherence": 4}})


@pytest.mark.parametrize(
    ("more", "how"),
    [
        ({"code_matrix": "rls", "channel": {"coherence": 8}}, "plain"),
        ({"forwarding": "af", "scheme": {"name": "ofdm-alamouti", "subcarriers": 4, "prefix": 1}}, "plain"),
        ({"fec": {"name": "conv", "bits": 26}}, "soft"),
    ],
)
def test_a_search_of_every_candidate_decides_as_ml_does(more, how):
    (ours,) = lab.run(with_policy(BASE | more, "detect", how), networked=True)["points"]
    (theirs,) = lab.run(BASE | more)["points"]
    assert ours["bit_errors"] == pytest.approx(theirs["bit_errors"], rel=0.01)
    assert ours["bit_errors"] > 100


def test_matrices_are_held_to_the_power_budget():
    scenario = BASE | {"relays": lab.relays(0, 0), "channel": {"first_hop": "ideal"}, "lanes": 256}
    (point,) = lab.run(with_policy(scenario, "matrices"), networked=True)["points"]
    assert sum(point["power"]["relays"]) == pytest.approx(1, rel=0.02)
    assert point["received_snr_db"] == pytest.approx(5 + 3.01, abs=0.2)


@pytest.mark.parametrize(
    ("job", "how", "cause"), [("select", "stranger", "must choose from 0 to 3"), ("matrices", "nan", "must be finite")]
)
def test_a_wrong_reply_ends_the_run_with_what_was_expected(tmp_path, job, how, cause):
    assert cause in lab.relaylab("run", lab.save(tmp_path, with_policy(SELECTING, job, how)), code=3).stderr


@pytest.mark.parametrize("job", ["select", "detect"])
def test_the_destination_decides_while_the_policy_is_away(tmp_path, job):
    scenario = SELECTING | {"channel": {"coherence": 8}, "feedback": {"period": 4}}
    results = lab.run(with_policy(scenario, job, "dies"), "--out", tmp_path, networked=True)
    assert [(event["node"], event["event"], event["round"]) for event in results["events"]] == [("policy", "lost", 16)]
    assert lab.counts(results) == lab.counts(lab.run(scenario))
    assert lab.run(tmp_path / "replay.yaml", networked=True)["replay"] == {"reached": True}


def test_a_replay_says_when_it_misses_its_counts_and_why(tmp_path):
    lab.run(BASE, "--out", tmp_path)
    replay = yaml.safe_load((tmp_path / "replay.yaml").read_text())
    assert lab.run(replay)["replay"] == {"reached": True}
    other = replay | {"seed": 2}
    assert "the scenario was changed" in lab.run(other)["warnings"][-1]
    other["replay_of"]["own_nodes"] = "relay-2"
    assert "were relay-2, and are now none" in lab.run(other)["replay"]["cause"]
