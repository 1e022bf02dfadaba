"""Functions as policies, against the built-in rules and closed forms."""

import functools
import sys
import time
import traceback

import lab
import numpy as np
import pytest

import relaylab

BASE = {"snr_db": 5, "lanes": 70, "stop": {"rounds": 24}, "network": {"deadline": 600}}
SELECTING = BASE | {"relays": 4, "selection": "relay"}


def weaker_hop(channel):
    first = abs(channel.first_gains[:, :, 0])
    second = abs(channel.second_gains[:, :, 0])
    return np.minimum(first, second).argmax(1)


@pytest.mark.parametrize(
    "more", [{}, {"channel": {"coherence": 8}, "code_matrix": "pep", "feedback": {"delay": 2, "loss": 0.3}}]
)
def test_max_min_gives_the_built_in_counts(more):
    result = relaylab.run(SELECTING | more, select=weaker_hop)
    assert lab.counts(result) == lab.counts(lab.run(SELECTING | more))
    assert result.label == "weaker_hop"


@pytest.mark.parametrize("more", [{}, {"forwarding": "af"}, {"channel": {"pilots": 2, "coherence": 4}}])
def test_a_closure_sees_every_lane_and_no_spare_one(more):
    seen = []

    def look(channel):
        seen.append(channel)
        return np.full(channel.lanes, 1)

    relays = [{"antennas": 1, "first_hop_gain_db": 10}, {"antennas": 3, "delay": 1}]
    result = relaylab.run(SELECTING | {"relays": relays, "destination": {"antennas": 2}} | more, select=look)
    assert result.points[0]["selection"]["relays"] == [0, 1]
    shapes = {(one.first_gains.shape, one.second_gains.shape, one.second_power.shape) for one in seen}
    assert shapes == {((70, 4, 1), (70, 4, 2), (70, 2))}
    assert np.mean([abs(one.first_gains) ** 2 for one in seen], (0, 1, 3)) == pytest.approx([10, 1, 1, 1], rel=0.3)
    assert np.nanmedian([one.delays for one in seen], (0, 1)).tolist() == [0, 1]
    assert seen[0].first_power[:, 1, 0] == pytest.approx((abs(seen[0].first_gains[:, 1:, 0]) ** 2).sum(1), rel=1e-5)


def test_a_rule_that_reads_first_hops_which_are_not_known_is_warned():
    with pytest.warns(relaylab.RelaylabWarning, match="only ones"):
        relaylab.run(SELECTING | {"channel": {"first_hop": "ideal"}}, select=weaker_hop)


def test_a_rule_may_choose_the_antenna_and_leave_the_relay():
    scenario = SELECTING | {"selection": "both", "source": {"antennas": 2}}
    shares = relaylab.run(scenario, select=lambda channel: (None, [1] * channel.lanes)).points[0]["selection"]
    assert shares["source_antennas"] == [0, 1] and min(shares["relays"]) > 0.15


def every_candidate(equations, soft=False):
    n = equations.link.coordinates
    bits = np.arange(2**n)[:, None] >> np.arange(n) & 1
    x = 2.0 * bits - 1
    metric = np.einsum("ka,lab,kb->lk", x, equations.gram, x) - 2 * equations.matched @ x.T
    ratios = np.stack([metric[:, bit == 1].min(1) - metric[:, bit == 0].min(1) for bit in bits.T], 1)
    return relaylab.Soft(ratios / equations.noise) if soft else x[metric.argmin(1)]


@pytest.mark.parametrize(
    "more",
    [
        {"forwarding": "af", "scheme": {"name": "ofdm-alamouti", "subcarriers": 4, "prefix": 1}},
        {"fec": {"name": "conv", "bits": 18}},
    ],
)
def test_a_detector_that_tries_every_candidate_is_ml(more):
    result = relaylab.run(BASE | more, detect=functools.partial(every_candidate, soft="fec" in more))
    assert result.points[0]["ber"] == pytest.approx(lab.ber(BASE | more), rel=0.01)


def test_an_exception_is_raised_again_as_itself():
    problem = KeyError("mine")

    def faulty(channel):
        if channel.round == 7:
            raise problem
        return weaker_hop(channel)

    with pytest.raises(KeyError) as raised:
        relaylab.run(SELECTING, select=faulty)
    assert raised.value is problem
    assert traceback.extract_tb(problem.__traceback__)[-1].name == "faulty"


@pytest.mark.parametrize(
    ("job", "value", "said"),
    [
        ("select", np.zeros((70, 4), int), r"shape \(70, 4\); expected integers \[lane\].*\(70,\)"),
        ("select", None, "returned None"),
        ("select", np.full(70, 0.5), "float64; expected integers"),
        ("select", np.full(70, 4), "relay 4 in lane 0; expected a relay from 0 to 3"),
        ("select", np.full(70, -1), "relay -1"),
        ("matrices", np.full((70, 4, 2), np.nan), "NaN or infinity in lane 0"),
        ("matrices", np.ones((70, 4)), r"\(70, 4, 2\) or \(70, 8\)"),
        ("detect", np.ones((70, 4), complex), "expected real numbers"),
    ],
)
def test_a_wrong_answer_says_what_was_expected(job, value, said):
    with pytest.raises(relaylab.ReplyError, match=said):
        relaylab.run(SELECTING, **{job: lambda _: value})


def test_a_slow_function_says_that_it_is_busy():
    def slow(channel):
        time.sleep(2.5 * (channel.round == 1))
        return weaker_hop(channel)

    result = relaylab.run(SELECTING, set={"network.deadline": 2}, select=slow)
    assert not [event for event in result["events"] if event["node"] == "policy"]


def test_the_same_function_is_a_program_of_its_own_with_keys(tmp_path):
    lab.relaylab("keys", tmp_path / "keys", "emulator", "source", "relay", "destination", "policy")
    (tmp_path / "mine.py").write_text(
        "import numpy, relaylab\n"
        "relaylab.serve(select=lambda c: numpy.minimum(c.first_power[:, :, 0], c.second_power).argmax(1))"
    )
    policy = {"select": True, "command": f"{sys.executable} {tmp_path / 'mine.py'}"}
    secured = {"keys": tmp_path / "keys", "bind": f"ipc://{tmp_path / 's'}"}
    expected = lab.counts(lab.run(SELECTING))
    assert lab.counts(relaylab.run(SELECTING | {"policy": policy}, **secured)) == expected
    assert lab.counts(relaylab.run(SELECTING, select=weaker_hop, **secured)) == expected


def test_with_multipath_a_rule_gets_the_taps():
    def strongest(channel):
        with pytest.raises(LookupError, match="second_tap_gains"):
            _ = channel.second_gains
        assert channel.second_tap_gains.shape == (70, 4, 1, 2)
        return channel.second_power.argmax(1)

    scenario = SELECTING | {"channel": {"first_hop": "ideal", "second_hop": {"name": "rayleigh", "taps_db": [0, -3]}}}
    assert relaylab.run(scenario, select=strongest).points[0]["ber"] == pytest.approx(lab.ber(scenario), rel=0.1)
