"""Stretches of rounds change how often the nodes are asked, and nothing else."""

import lab
import pytest

BASE = {"snr_db": 6, "lanes": 40, "stop": {"rounds": 96}, "network": {"deadline": 600}}
BLOCKS = {"coherence": 48}
FAULTS = [
    {"kind": "crash", "relay": 1, "at_round": 7, "for_rounds": 13},
    {"kind": "delay", "relay": 2, "delay": 3, "at_round": 30, "for_rounds": 25},
    {"kind": "garbage", "relay": 2, "at_round": 70, "for_rounds": 5},
]
CONV = {"name": "conv", "bits": 42, "rate": "1/2"}
LINKS = {
    "faults": {"channel": BLOCKS | {"direct_link": True}, "faults": FAULTS, "warmup": 5},
    "late-feedback": {"channel": BLOCKS, "code_matrix": "rls", "feedback": {"period": 7, "delay": 10, "loss": 0.2}},
    "antenna": {"channel": BLOCKS, "selection": "both", "source": {"antennas": 2}, "feedback": {"delay": 3}},
    "af-pilots": {"channel": BLOCKS | {"pilots": 4}, "forwarding": "af", "amplification": "variable", "faults": FAULTS},
    "selective": {"channel": BLOCKS | {"direct_link": True}, "forwarding": "selective-df", "selection": "relay"},
    "frames": {"channel": BLOCKS | {"direct_link": True}, "fec": CONV, "faults": FAULTS, "selection": "relay"},
    "fast-frames": {"channel": {"coherence": 6, "pilots": 4}, "fec": CONV, "faults": FAULTS, "selection": "relay"},
    "selective-frames": {"channel": BLOCKS, "fec": CONV, "forwarding": "selective-df", "code_matrix": "pep"},
}


def measured(results):
    return [{key: value for key, value in point.items() if "second" not in key} for point in results["points"]]


@pytest.mark.parametrize("link", LINKS)
def test_processes_in_stretches_measure_what_single_rounds_do(link):
    scenario = BASE | LINKS[link]
    single = lab.run(scenario)
    assert single["points"][0]["bit_errors"] > 0
    assert measured(lab.run(scenario, networked=True)) == measured(single)
