"""Scenarios with every kind of state that a lost node, a redone round or a resume could get wrong."""

from lab import relays

THREE = relays(0, 1, 3)
NOISY_FEEDBACK = {"bits": 4, "flip": 0.01, "loss": 0.2, "delay": 3}
HARD = {
    "learner": {"code_matrix": "rls", "channel": {"coherence": 50}, "warmup": 5},
    "late-feedback": {
        "code_matrix": "sg",
        "selection": "relay",
        "relays": THREE,
        "channel": {"coherence": 10},
        "feedback": {**NOISY_FEEDBACK, "period": 2},
    },
    "acknowledged": {
        "code_matrix": "ls",
        "forwarding": "af",
        "channel": {"coherence": 20},
        "feedback": {**NOISY_FEEDBACK, "acknowledged": True},
    },
    "short-guard": {"relays": relays(0, 9), "guard": 0, "channel": {"direct_link": True}},
    "selective": {
        "forwarding": "selective-df",
        "selection": "both",
        "source": {"antennas": 2},
        "relays": THREE,
        "channel": {"coherence": 25, "direct_link": True},
    },
    "pilots": {"selection": "relay", "relays": THREE, "channel": {"coherence": 10, "pilots": 8}},
    "doppler": {
        "code_matrix": "pep",
        "relays": relays({"from": 0, "to": 2}, 1),
        "channel": {"coherence": 20, "doppler": 0.01},
    },
    "failures": {
        "code_matrix": "sg",
        "channel": {"coherence": 5},
        "failures": {"mean_rounds_between": 40, "mean_rounds_to_repair": 8},
        "faults": [{"kind": "delay", "relay": 1, "delay": 6, "at_round": 30, "for_rounds": 150}],
    },
}
