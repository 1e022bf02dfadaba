"""A fault is charged for its own recovery, and not for another fault that outlasts it."""

import pytest
from lab import relays, run

LINK = {"relays": relays(0, 1, 2), "channel": {"first_hop": "ideal"}, "snr_db": 10, "lanes": 256}
LINK |= {"selection": "relay", "stop": {"rounds": 1504}, "expect": [{"recovery_within": 20}]}
SHORT = {"kind": "crash", "relay": 3, "at_round": 300, "for_rounds": 100}


def recoveries(*faults, code=0, **keys):
    (point,) = run({**LINK, **keys, "faults": faults}, "--threads", 1, code=code)["points"]
    return [fault["recovery_rounds"] for fault in point["faults"]]


@pytest.mark.parametrize("start", [300, 350, 400, 401])
def test_another_relays_outage_is_not_a_slow_recovery(start):
    assert max(recoveries(SHORT, {"kind": "crash", "relay": 2, "at_round": start, "for_rounds": 400})) <= 4


def test_warm_ups_within_the_other_outage_are_not_charged_either():
    blocks = {"channel": {"first_hop": "ideal", "coherence": 8}, "warmup": 4}
    assert max(recoveries(SHORT, {**SHORT, "relay": 2, "for_rounds": 400}, **blocks)) <= 8


def test_a_fault_that_is_only_ever_followed_by_another_is_not_judged():
    early, lasting = {**SHORT, "at_round": 100, "for_rounds": 50}, {"kind": "crash", "relay": 2, "at_round": 350}
    assert recoveries(early, SHORT, lasting) == [0, None, None]


def test_a_slow_recovery_still_shows_after_an_overlap():
    """Feedback takes 40 rounds, so the relays are used again only that long after they are back."""
    slow = {"channel": {"first_hop": "ideal", "coherence": 752}, "feedback": {"delay": 40}, "lanes": 2048}
    faults = {**SHORT, "at_round": 900}, {**SHORT, "relay": 2, "at_round": 900, "for_rounds": 300}
    assert 38 <= recoveries(*faults, code=1, warmup=48, **slow)[1] <= 44
