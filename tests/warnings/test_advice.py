"""Warnings that follow from the keys alone. Each has a twin, with one change, that must get none."""

import json

import pytest
from lab import ROOT, ber, relaylab, relays, run

IDEAL = {"first_hop": "ideal"}
BLOCKS = {**IDEAL, "coherence": 32}
RICIAN = {"name": "rician", "k": 10}
OFFSET = [{}, {"frequency_offset": 0.002}]
TINY = {"snr_db": 20, "lanes": 32, "stop": {"rounds": 32}}


def check(scenario, *sets):
    return relaylab("check", "/dev/stdin", *(f"--set={change}" for change in sets), input=json.dumps(scenario))


@pytest.mark.parametrize(
    ("link", "words", "mend"),
    [
        (
            {"code_matrix": "rls", "relays": relays(0, 0), "channel": {**BLOCKS, "doppler": 0.02}}
            | {"warmup": 16, "snr_db": 30},
            "feedback goes stale",
            "channel.doppler=0.0001",
        ),
        ({"code_matrix": "pep", "relays": OFFSET, "channel": BLOCKS, "snr_db": 25}, "goes stale", "feedback.period=1"),
        (
            {"code_matrix": "pep", "channel": {**BLOCKS, "pilots": 8}, "feedback": {"period": 1}},
            "period cannot help: pilots",
            "feedback.period=32",
        ),
        (
            {"selection": "relay", "channel": BLOCKS, "feedback": {"period": 1}},
            "period cannot help",
            "channel.doppler=0.01",
        ),
        ({"relays": relays(0, 1e-6)}, "unit is samples", "relays.2.delay=0.25"),
        ({"guard": 7, "faults": [{"kind": "delay", "relay": 1, "delay": 2e-3}]}, "unit is samples", "faults=[]"),
        (
            {"relays": relays(*[0] * 8), "channel": {**IDEAL, "second_hop": RICIAN}},
            "phase: random",
            "channel.second_hop.phase=random",
        ),
        ({"relays": relays(0, 0, 0), "channel": {"second_hop": "awgn"}}, "in phase", "relays=[{}, {}]"),
        (
            {"source": {"antennas": 2}, "channel": {"first_hop": RICIAN}},
            "phase: random",
            "channel.first_hop.phase=random",
        ),
        ({"detector": {"max_nodes": 5000}}, "max_nodes has no effect", "detector.name=sphere"),
        ({"selection": "relay", "feedback": {"acknowledged": True}}, "acknowledged has no", "feedback.loss=0.01"),
        ({"amplification": "variable"}, "amplification has no effect", "forwarding=af"),
        ({"amplification": "variable", "forwarding": "af", "channel": IDEAL}, "does not fade", "channel={}"),
        ({"selection_rule": "second-hop"}, "selection_rule has no effect", "selection_rule=max-min"),
    ],
    ids=range(14),
)
def test_a_doubtful_link_warns_and_its_twin_does_not(link, words, mend):
    assert words in check(link).stderr
    assert check(link, mend).stderr == ""


def test_stale_feedback_does_lose_to_fixed_matrices():
    link = {"relays": OFFSET, "channel": {**BLOCKS, "coherence": 128}, "snr_db": 25, "lanes": 2048}
    link["stop"] = {"rounds": 256}
    assert ber({**link, "code_matrix": "pep"}) > 3 * ber(link)


def test_transfer_keys_warn_unless_a_file_is_sent(tmp_path):
    (warning,) = run({**TINY, "transfer": {"max_attempts": 5}})["warnings"]
    assert "transfer has no effect without --send" in warning
    (tmp_path / "in").write_bytes(bytes(2000))
    files = "--send", tmp_path / "in", "--receive", tmp_path / "out"
    assert run(ROOT / "configs" / "faults" / "transfer.yaml", *files, "--set", "faults=[]")["warnings"] == []


def test_check_shows_a_relays_command_and_runs_nothing(tmp_path):
    command = f"touch {tmp_path}/ran"
    assert command in check({"relays": [{}, {"command": command}]}).stdout
    assert not (tmp_path / "ran").exists()
    hidden = check({"relays": [{}, {"command": "first\r\x1b[2Ksecond"}]}).stdout
    assert r'"first\r\u001B[2Ksecond"' in hidden
