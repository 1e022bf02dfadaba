"""Floors and losses that a short trial finds, and sound links that it leaves alone."""

import json
import re

import pytest
from lab import ROOT, counts, relaylab, relays, run

IDEAL = {"first_hop": "ideal"}
LDC = {"scheme": "ldc", "selection": "relay", "relays": relays(0, 0), "channel": IDEAL}
TINY = {"snr_db": 15, "lanes": 32, "stop": {"rounds": 32}}


def warnings(scenario):
    return relaylab("check", "/dev/stdin", input=json.dumps(scenario)).stderr


@pytest.mark.parametrize(
    ("link", "remedy"),
    [
        (LDC, "selection: none"),
        ({"scheme": "ldc", "relays": relays(0)}, "an antenna for each row"),
        ({"scheme": "golden", "detector": "mmse", "relays": relays(0, 0)}, "detector: ml"),
        ({"guard": 0}, "leave guard out"),
        ({"channel": {"coherence": 32, "pilots": 8, "doppler": 0.005}}, "channel.doppler"),
        ({"relays": [{}, {"frequency_offset": 0.2}], "modulation": "16qam"}, "frequency_offset"),
        ({"selection": "relay", "feedback": {"loss": 0.2}}, "acknowledged: true"),
        ({"source": {"antennas": 2}, "channel": {"first_hop": "awgn"}}, "fewer source antennas"),
        ({"scheme": "tr-affix", "forwarding": "af", "relays": relays(0, 4.5)}, "whole delays"),
    ],
    ids=range(9),
)
def test_a_floor_is_found_with_its_level_and_its_remedy(link, remedy):
    found = re.search(r"error floor: .* still (\S+)\. (.*)", warnings(link))
    assert remedy in found[2] and "Another" not in found[2]
    points = run({**link, "snr_db": [45, 58], "lanes": 512, "stop": {"rounds": 64}}, "--threads", 1)["points"]
    assert [point["ber"] for point in points] == pytest.approx([float(found[1])] * 2, rel=0.5)


def test_a_curve_that_only_creeps_down_is_found():
    link = {"scheme": "golden", "modulation": "bpsk", "detector": "mmse", "relays": relays(0, 0), "channel": IDEAL}
    assert re.search("creeps down only .* detector: ml", warnings(link))


def test_two_causes_are_both_named():
    said = warnings({"guard": 0, "selection": "relay", "feedback": {"loss": 0.2}})
    assert "leave guard out" in said and "acknowledged: true" in said


def test_a_floor_late_in_a_very_long_block_is_found():
    assert "error floor" in warnings({"channel": {"coherence": 1000000, "pilots": 8, "doppler": 2e-7}})


@pytest.mark.parametrize("networked", [False, True])
def test_a_run_warns_once_and_its_results_keep_the_warning(networked, tmp_path):
    mode = [] if networked else ["--in-process"]
    done = relaylab("run", "/dev/stdin", *mode, "--out", tmp_path, input=json.dumps(LDC | TINY))
    (kept,) = json.loads((tmp_path / "results.json").read_text())["warnings"]
    assert done.stderr.count(kept) == 1 and kept in warnings(LDC | TINY)
    assert "error floor" in (tmp_path / "report.html").read_text()


def test_the_trial_leaves_the_counts_of_the_first_release():
    stored = json.loads((ROOT / "tests" / "data" / "results-format-1.json").read_text())
    again = run(stored["scenario"], code=1)
    if again["vector_path"] != stored["vector_path"]:
        pytest.skip(f"the stored counts are for the vector path {stored['vector_path']}")
    assert [point["bit_errors"] for point in counts(again)] == [point["bit_errors"] for point in stored["points"]]


DROWNED = {"relays": [{"first_hop_gain_db": -10, "second_hop_gain_db": 10}] * 2, "snr_db": 25}


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ({**DROWNED, "channel": {"direct_link": True}}, ["direct link alone", "diversity 1", "selective-df"]),
        ({**DROWNED, "channel": {"direct_link": True}, "snr_db": 55}, ["direct link alone"]),
        (
            {"code_matrix": {"name": "ls", "multiplier": 0}, "channel": {**IDEAL, "coherence": 16}, "snr_db": 10}
            | {"destination": {"antennas": 2}, "modulation": "bpsk", "warmup": 12},
            ["loses to code_matrix: fixed", "multiplier"],
        ),
        (
            {"code_matrix": "sg", "relays": relays(0, 0), "channel": {**IDEAL, "coherence": 2}, "snr_db": 16},
            ["loses to code_matrix: fixed", "warmup"],
        ),
        (
            {"selection": "relay", "relays": relays(0, 0), "snr_db": 20}
            | {"channel": {**IDEAL, "coherence": 32, "doppler": 0.01}},
            ["selection loses", "stale"],
        ),
    ],
    ids=range(5),
)
def test_losing_to_a_simpler_link_is_found(link, words):
    said = warnings(link)
    assert [word for word in words if word not in said] == []


@pytest.mark.parametrize(
    "link",
    [
        {},
        {"modulation": "64qam", "seed": 2},
        {"modulation": "64qam", "forwarding": "af", "power_split": 0.01},
        {"relays": [{"first_hop_gain_db": -45}] * 2},
        {"relays": [{"first_hop_gain_db": -60, "second_hop_gain_db": 20}] * 2},
        {"scheme": "golden", "modulation": "16qam"},
        {**DROWNED, "forwarding": "selective-df", "channel": {"direct_link": True, "coherence": 16}},
        {"relays": [{}, {"delay": {"from": 0, "to": 3}}], "scheme": "bdt-tir"},
        {"channel": {"coherence": 100000}},
    ],
    ids=range(9),
)
def test_a_sound_link_gets_no_warning(link):
    assert warnings(link) == ""


def test_only_the_shipped_scenarios_that_show_a_flaw_get_a_warning():
    """A study sets flawed links beside sound ones on purpose."""
    plain = [path for path in (ROOT / "configs").rglob("*.yaml") if "\nvary:" not in path.read_text()]
    said = {path.name: relaylab("check", path).stderr for path in plain}
    assert len(said) > 30 and {name for name, text in said.items() if "warning" in text} == {
        "doppler.yaml",
        "fractional-delay.yaml",
        "min-length-five.yaml",
    }
