"""Adapting to relays that hear badly: max-min selection, variable amplification, and the rules of Table 3."""

import math

import numpy as np
import pytest
from adaptive import OPTIMISERS, TWO, near, point, scenario
from lab import relays
from theory import linear, q

DF = scenario(1, blocks=64, lanes=4096, first_hop="rayleigh", relays=relays(0, 0, 0, 0), selection="relay", snr_db=10)
AF = {**DF, "forwarding": "af", "amplification": "variable", "relays": relays(0, 0, 0)}


def max_min(count, snr_db):
    """QPSK. The weaker hop is the best of `count` exponentials of half the mean, and the other is one more above."""
    mean = linear(snr_db)
    weaker, excess = np.arange(0.01, 40, 0.02)[:, None], np.arange(0.05, 30, 0.1)
    density = count * (1 - np.exp(-2 * weaker / mean)) ** (count - 1) * np.exp(-2 * weaker / mean) * 2 / mean
    other = (q(np.sqrt(weaker + excess)) * np.exp(-excess / mean) / mean).sum(axis=1, keepdims=True) * 0.1
    own = q(np.sqrt(weaker))
    return float(((own + other - 2 * own * other) * density).sum() * 0.02)


def fading(*shape):
    return np.random.default_rng(1).exponential(size=(100_000, *shape))


@pytest.mark.parametrize("keys", [{}, {"code_matrix": "pep"}, {"relays": relays(0, 1)}], ids=str)
def test_max_min_selection_meets_its_integral(keys):
    link = {**DF, "stop": {"rounds": 16}, **keys}
    assert near(point(link), max_min(len(link["relays"]), 10))


def test_four_df_relays_have_diversity_four():
    """The second hop alone gives 4.9e-3 here."""
    result = point(DF, snr_db=20, stop={"rounds": 512})
    assert max_min(4, 20) == pytest.approx(6e-6, rel=0.2)
    assert result["ber_low"] < max_min(4, 20) < result["ber_high"] < 1.5e-5


def test_max_min_weighs_hops_by_their_antennas_and_power():
    """A relay's antennas add up on its first hop, and share its power on the second."""
    link = {**DF, "destination": TWO, "power_split": 0.3, "modulation": "16qam", "stop": {"rounds": 16}}
    gains = fading(2, 6)
    first = 0.6 * np.stack([gains[:, 0, 0], gains[:, 1, :2].sum(axis=1)])
    second = 1.4 * np.stack([gains[:, 0, 2:4].sum(axis=1), gains[:, 1, 2:].sum(axis=1) / 2])
    share = np.mean(np.minimum(first, second).argmax(axis=0))
    assert point(link, relays=[{}, TWO])["selection"]["relays"][1] == pytest.approx(share, abs=0.01)


def test_with_pilots_the_relays_report_their_first_hops():
    result = point(DF, channel={"pilots": 32, "coherence": 4}, stop={"rounds": 16})
    assert max_min(4, 10) < result["ber_high"] < max_min(4, 9)


@pytest.mark.parametrize(
    ("keys", "errors"),
    [
        ({"selection": "relay"}, 220),
        ({"selection": "relay", "code_matrix": "rls"}, 164),
        ({"code_matrix": "sg"}, 223),
        ({"code_matrix": "pep", "scheme": "golden"}, 1028),
        ({"code_matrix": "ls", "scheme": "ldc", "detector": "mmse"}, 2984),
    ],
)
def test_the_second_hop_rule_gives_the_first_releases_counts(keys, errors):
    """To a few errors, since each vector path rounds in its own way."""
    link = {"relays": [{}, {**TWO, "delay": 1}, {}], "channel": {"coherence": 8}, "snr_db": 10, "lanes": 64}
    result = point(link, stop={"rounds": 32}, selection_rule="second-hop", **keys)
    assert result["bit_errors"] == pytest.approx(errors, rel=0.01)


@pytest.mark.parametrize("method", OPTIMISERS)
def test_no_optimiser_favours_a_relay_that_hears_badly(method):
    """Each comes within a factor of two of selecting between the two sound relays."""
    deaf_but_loud = {"first_hop_gain_db": -20, "second_hop_gain_db": 10}
    link = scenario(first_hop="rayleigh", relays=[deaf_but_loud, {}, {}], snr_db=15, code_matrix=method)
    result = point(link)
    assert result["power"]["relays"][0] < 0.05
    assert result["ber"] < 2 * max_min(2, 15)


@pytest.mark.parametrize("rule", ["max-min", "second-hop"])
def test_variable_gain_selection_meets_its_end_to_end_snr(rule):
    first, second = 10 * fading(2, 3).transpose(1, 0, 2)
    snr = first * second / (first + second + 1)
    chosen = (snr if rule == "max-min" else second).argmax(axis=1)[:, None]
    result = point(AF, selection_rule=rule, stop={"rounds": 16})
    assert near(result, q(np.sqrt(np.take_along_axis(snr, chosen, 1))).mean())
    assert sum(result["power"]["relays"]) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("selection", ["relay", "source-antenna", "both"])
@pytest.mark.parametrize("method", ["fixed", "rls", "pep"])
def test_single_antenna_relays_with_a_variable_gain_send_their_nominal_power(selection, method):
    """With relay selection alone the source sends the codeword. At 60 dB any error would be the model's."""
    link = scenario(8, first_hop="rayleigh", forwarding="af", amplification="variable", source=TWO, relays=relays(0, 1))
    link |= {"selection": selection, "code_matrix": method, "modulation": "16qam", "lanes": 128, "snr_db": 60}
    for pilots in (0, 8):
        result = point(link, channel={"coherence": 8, "pilots": pilots})
        assert result["bit_errors"] == 0
        assert sum(result["power"]["relays"]) == pytest.approx(1, abs=0.02)


def test_the_opportunistic_source_looks_through_to_the_destination():
    """The second relay is out of the destination's reach, so its first hop should not count."""
    link = {**AF, "selection": "source-antenna", "source": TWO, "relays": [{}, {"second_hop_gain_db": -60}]}
    gains = 10 * fading(3)
    first, second = gains[:, :2].max(axis=1), gains[:, 2] / 2
    result = point(link, selection_rule="opportunistic-source")
    assert near(result, q(np.sqrt(first * second / (first + second + 1))).mean())
    assert point(link)["ber_low"] > result["ber_high"]


@pytest.mark.parametrize(("rule", "selection"), [("opportunistic-relay", "relay"), ("fully-opportunistic", "both")])
def test_the_papers_rules_judge_the_matrices_of_the_moment(rule, selection):
    """So a block starts as under random matrices, where the default rule already judges each relay's beam."""
    link = scenario(16, first_hop="rayleigh", forwarding="af", source=TWO, selection=selection)
    papers, random = point(link, selection_rule=rule, code_matrix="sg"), point(link, code_matrix="random")
    assert papers["learning_curve"][0] == random["learning_curve"][0]
    assert papers["learning_curve"][0] != point(link, code_matrix="sg")["learning_curve"][0]
    assert papers["ber"] < random["ber"] / math.sqrt(2)
