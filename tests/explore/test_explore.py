"""The search in-process. What it hands back is checked by `relaylab run`."""

import json
import signal
import subprocess
from xml.etree import ElementTree

import lab
import pytest
import yaml

EXAMPLE = lab.ROOT / "configs/explore/two-of-three.yaml"
SOUND = {
    "code_matrix": "sg",
    "channel": {"coherence": 4},
    "snr_db": [10, 15],
    "lanes": 64,
    "stop": {"rounds": 48},
    "expect": [{"phase": "after", "ber_below": 0.15}, {"recovery_within": 12}],
}
PLAIN = {"snr_db": 10, "lanes": 64, "stop": {"rounds": 32}, "expect": [{"ber_below": 0.1}]}


def explore(scenario, *arguments, code=0):
    text = json.dumps(scenario) if isinstance(scenario, dict) else scenario.read_text()
    return json.loads(lab.relaylab("explore", "-", "--json", *arguments, input=text, code=code).stdout)


def test_it_returns_the_two_relays_whose_joint_loss_breaks_the_link(tmp_path):
    printed = lab.relaylab("explore", EXAMPLE, "--kinds", "crash,mute", "--out", tmp_path, code=1).stdout
    smallest = yaml.safe_load((tmp_path / "smallest.yaml").read_text())
    faults = smallest["faults"]
    assert sorted(fault["relay"] for fault in faults) == [1, 2]
    found = json.loads((tmp_path / "explore.json").read_text())["found"]
    assert found["faults"] == faults
    assert found["smallest"]
    assert found["explanation"] in printed
    assert all(f"relay {relay} is" in found["explanation"] for relay in (1, 2))
    assert f"{lab.run(tmp_path / 'smallest.yaml', code=1)['points'][0]['ber']:.3g}" in found["explanation"]
    lab.run({**smallest, "seed": 99}, code=1)
    for index, fault in enumerate(faults):
        other = faults[1 - index]
        lab.run({**smallest, "faults": [other]})
        lab.run({**smallest, "faults": [other, {**fault, "for_rounds": fault["for_rounds"] - 2}]})
    failures = [failure.get("message") for failure in ElementTree.parse(tmp_path / "junit.xml").iter("failure")]
    assert set(failures) == {found["explanation"]}


def test_one_fault_at_a_time_does_not_break_that_link():
    outcome = explore(EXAMPLE, "--kinds", "crash,mute", "--at-once", 1, "--trials", 60)
    assert (outcome["found"], outcome["coverage"]["most_at_once"]) == (None, 1)
    assert set(outcome["coverage"]["kinds"]) == {"crash", "mute"}


def test_a_sound_link_survives_1000_trials_that_cover_everything(tmp_path):
    outcome = explore(SOUND, "--trials", 1000, "--out", tmp_path)
    coverage = outcome["coverage"]
    assert (outcome["trials"], outcome["found"], outcome["trials_unmeasured"]) == (1000, None, 0)
    assert set(coverage["kinds"]) >= {
        "crash",
        "mute",
        "garbage",
        "stale",
        "delay",
        "gain",
        "link-loss",
        "feedback-loss",
    }
    assert set(coverage["kinds"]) >= {"source-crash", "destination-crash"}
    assert min(*coverage["kinds"].values(), *coverage["shapes"].values()) > 50
    assert coverage["targets_tried"] == coverage["targets"]
    assert all(430 < point["trials"] < 570 for point in coverage["points"])
    assert {path.name for path in tmp_path.iterdir()} == {"explore.json", "junit.xml"}
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().get("failures") == "0"


def test_the_seed_decides_the_outcome_and_the_threads_do_not():
    options = ("--kinds", "crash,mute", "--set", "lanes=64")
    one, three = (explore(EXAMPLE, *options, "--threads", threads, code=1) for threads in (1, 3))
    assert one == three
    assert explore(EXAMPLE, *options, "--set", "seed=2", code=1)["found"]["drawn"] != one["found"]["drawn"]


def test_chance_is_no_find():
    """Fading is drawn anew in each round, so no mute can change the BER after it."""
    expect = [{"phase": "after", "ber_below": 0.095}]  # the true BER is 0.083
    scenario = {**PLAIN, "seed": 5, "lanes": 32, "stop": {"rounds": 16}, "expect": expect}
    outcome = explore(scenario, "--kinds", "mute", "--trials", 300)
    assert outcome["chance_misses"] > 10
    assert any("too thin a margin" in warning for warning in outcome["warnings"])


def test_a_find_with_an_alist_and_several_points_fails_again_elsewhere(tmp_path):
    matrix = tmp_path / "hamming.alist"
    matrix.write_bytes((lab.ROOT / "configs/frames/hamming.alist").read_bytes())
    scenario = {
        "fec": {"name": "ldpc", "matrix": matrix.name},
        "snr_db": [0, 15],
        "lanes": 64,
        "stop": {"min_errors": 50},
        "faults": [{"kind": "garbage", "relay": 1}],
        "expect": [{"snr_db": 15, "phase": "during", "fer_below": 0.2}],
    }
    done = lab.relaylab("explore", lab.save(tmp_path, scenario), "--out", tmp_path / "out", code=1)
    assert "set aside" in done.stderr
    matrix.unlink()
    verdicts = lab.run(tmp_path / "out/smallest.yaml", code=1)["expectations"]
    assert max(verdict["measured"] for verdict in verdicts) > 0.2


@pytest.mark.parametrize(
    ("change", "arguments", "words"),
    [
        ({"expect": []}, [], "expect: [{ber_below"),
        ({"expect": [{"ber_below": 1e-6}]}, [], "even with no fault"),
        ({"expect": [{"phase": "after", "ber_below": 1e-6}]}, [], "even with no fault"),
        ({"expect": [{"recovery_within": 30}]}, [], "stop={rounds:"),
        ({"stop": {"until_stopped": True}}, [], "a trial must end"),
        ({"stop": {"max_seconds": 5}}, [], "remove stop.max_seconds"),
        ({"traffic": {"live": True}, "stop": {"max_bits": 1000}}, [], "remove traffic"),
        ({"relays": [{}, {"external": True}]}, [], "relay-2 is external"),
        ({"vary": {"seed": [1, 2]}}, [], "vary"),
        ({}, ["--kinds", "crash,mutte"], "mute"),
        ({}, ["--kinds", "stale"], "nothing is fed back"),
        ({}, ["--kinds", "policy-loss"], "needs a policy"),
    ],
)
def test_refusals_say_why(tmp_path, change, arguments, words):
    path = lab.save(tmp_path, {**PLAIN, **change})
    assert words in lab.relaylab("explore", path, *arguments, "--out", tmp_path, code=2).stderr
    assert list(tmp_path.iterdir()) == [path]


def test_no_file_is_harmed(tmp_path):
    out, precious = tmp_path / "out", lab.save(tmp_path, PLAIN)
    out.mkdir()
    (out / "junit.xml").symlink_to(precious)
    assert "--force" in lab.relaylab("explore", precious, "--out", out, code=2).stderr
    lab.relaylab("explore", precious, "--out", out, "--force", code=1)
    assert json.loads(precious.read_text()) == PLAIN
    again = lab.relaylab("explore", out / "smallest.yaml", "--out", out, "--force", code=2)
    assert "its own scenario" in again.stderr
    lab.relaylab("explore", precious, "--out", out, "--force", "--trials", 1, "--set", "expect.1.ber_below=0.6")
    assert not (out / "smallest.yaml").exists()


def test_an_interrupt_keeps_the_find(tmp_path, spawn):
    slow = ("--set", "lanes=4096", "--threads", "1")
    search = spawn(
        lab.RELAYLAB, "explore", EXAMPLE, "--kinds", "crash", "--out", tmp_path, *slow, stdout=subprocess.DEVNULL
    )
    assert any("shrinking it" in line for line in search.stderr)
    search.send_signal(signal.SIGINT)
    assert search.wait(lab.PATIENCE) == 130
    outcome = json.loads((tmp_path / "explore.json").read_text())
    assert (outcome["status"], outcome["found"]["smallest"]) == ("interrupted", False)
    lab.run(tmp_path / "smallest.yaml", code=1)
