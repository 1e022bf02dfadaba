"""One scenario gives the same counts in processes, in-process, and on any number of threads."""

import pytest
from lab import counts, relays, run

AF = {"forwarding": "af"}
TWO = {"antennas": 2}
RANDOM = {"from": 0, "to": 3}
CASES = {
    "one-lane": {"lanes": 1, "modulation": "64qam"},
    "delay-line": {"lanes": 97, "guard": 0, "relays": relays(0, 5), "channel": {"direct_link": True}},
    "selective-df": {
        "lanes": 65,
        "forwarding": "selective-df",
        "selection": "relay",
        "relays": relays(0, 1, 2),
        "channel": {"coherence": 12, "doppler": 0.01},
    },
    "exhaustive": {"lanes": 100, "scheme": "golden", "detector": "exhaustive", "destination": TWO},
    "sphere": {"lanes": 67, "scheme": "golden-dt", "modulation": "16qam", "source": TWO, **AF},
    "ofdm": {
        "lanes": 129,
        "scheme": {"name": "dast-ofdm", "subcarriers": 8, "prefix": 2},
        **AF,
        "relays": relays(0, RANDOM),
    },
    "tr-affix": {
        "lanes": 95,
        "scheme": {"name": "tr-affix", "block": 8, "guard": 4},
        **AF,
        "detector": "sic",
        "relays": relays(RANDOM, RANDOM),
        "channel": {"coherence": 3, "pilots": 8},
    },
    "feedback": {
        "lanes": 131,
        "code_matrix": "rls",
        "relays": relays(0, 1, antennas=2),
        "warmup": 2,
        "channel": {"coherence": 8},
        "feedback": {"bits": 4, "flip": 0.02, "loss": 0.1, "delay": 2},
    },
    "pep": {
        "lanes": 70,
        "code_matrix": "pep",
        "selection": "both",
        "source": TWO,
        **AF,
        "relays": relays(0, 1, antennas=2),
        "channel": {"coherence": 6},
    },
    "real-channel": {
        "lanes": 99,
        "relays": [{"frequency_offset": 0.001}, {"delay": 0.4}],
        **AF,
        "channel": {"coherence": 4, "pilots": 16, "second_hop": {"name": "rician", "k": 2}},
    },
    "faults": {
        "lanes": 255,
        "channel": {"coherence": 4},
        "failures": {"mean_rounds_between": 10, "mean_rounds_to_repair": 3},
        "faults": [
            {"kind": "garbage", "relay": 1, "at_round": 5, "for_rounds": 2},
            {"kind": "delay", "relay": 2, "delay": 4, "at_round": 9, "for_rounds": 6},
        ],
    },
    "min-errors": {"lanes": 161, "stop": {"min_errors": 5000}},
}


@pytest.mark.parametrize("name", CASES)
def test_every_mode_counts_alike(name):
    # A node that a loaded machine holds up must not count as lost.
    scenario = {"snr_db": [3, 9], "stop": {"rounds": 24}, "network": {"deadline": 120}, **CASES[name]}
    expected = counts(run(scenario, "--threads", "1"))
    assert expected[0]["bit_errors"] > 0
    assert counts(run(scenario, networked=True)) == expected
    for threads in (2, 5):
        assert counts(run(scenario, "--threads", threads)) == expected


def test_a_point_depends_on_its_seed_and_not_on_the_other_points():
    scenario = {"lanes": 40, "stop": {"rounds": 50}, "guard": 0}
    alone = counts(run({**scenario, "snr_db": 5}))
    assert counts(run({**scenario, "snr_db": [0, 5]}))[1:] == alone
    assert counts(run({**scenario, "snr_db": 5, "seed": 2})) != alone
