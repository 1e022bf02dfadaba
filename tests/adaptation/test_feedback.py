"""The feedback channel in whole runs."""

import itertools

import pytest
from adaptive import OPTIMISERS, TWO, curve, near, point, scenario, selected
from lab import counts, relays, run

LINK = scenario(snr_db=6)
CHOICE = scenario(1, blocks=64, modulation="bpsk", relays=relays(0, 1), selection="relay", snr_db=3)
ROUGH = {"bits": 3, "flip": 0.01, "loss": 0.1, "delay": 2, "period": 3}


def rises(values, by):
    return all(later > by * earlier for earlier, later in itertools.pairwise(values))


@pytest.mark.parametrize("method", OPTIMISERS)
def test_with_all_feedback_lost_acknowledgements_give_random(method):
    random = point(LINK, code_matrix="random")
    told = point(LINK, code_matrix=method, feedback={"loss": 1, "acknowledged": True})
    untold = point(LINK, code_matrix=method, feedback={"loss": 1})
    assert told["learning_curve"] == random["learning_curve"]
    assert untold["ber_low"] > random["ber_high"]


@pytest.mark.parametrize("method", ["sg", "pep"])
def test_coarser_quantisation_costs(method):
    exact, fine, *coarse = (point(LINK, code_matrix=method, feedback={"bits": b})["ber"] for b in (0, 12, 2, 1))
    assert fine == pytest.approx(exact, rel=0.03)
    assert rises([fine, *coarse], 1.2)


@pytest.mark.parametrize("method", ["sg", "pep"])
@pytest.mark.parametrize("acknowledged", [False, True])
def test_more_flips_cost_and_never_raise_the_power(method, acknowledged):
    channels = ({"bits": 4, "flip": flip, "acknowledged": acknowledged} for flip in (0, 0.02, 0.1, 0.5))
    results = [point(LINK, code_matrix=method, feedback=channel) for channel in channels]
    assert rises([result["ber"] for result in results], 1.2)
    assert [sum(result["power"]["relays"]) for result in results] == pytest.approx([1] * 4, abs=1e-4)


def test_flips_come_at_their_rate():
    """A flipped index picks the worse of two relays, which is one Rayleigh branch of half the SNR."""
    result = point(CHOICE, feedback={"flip": 0.25, "acknowledged": True})
    assert near(result, 0.75 * selected(2, 10**0.3) + 0.25 * selected(1, 10**0.3 / 2))


def test_losses_come_at_their_rate():
    """A lost choice leaves both relays sending."""
    link = {**CHOICE, "relays": [{}, {"second_hop_gain_db": -60}]}
    result = point(link, feedback={"loss": 0.3, "acknowledged": True})
    assert result["power"]["relays"] == pytest.approx([0.85, 0.15], abs=0.005)


def test_a_late_choice_is_a_blind_one():
    assert near(point(CHOICE, feedback={"delay": 1}), selected(1, 10**0.3))


def test_delay_holds_back_the_first_update():
    link = {**LINK, "code_matrix": "pep"}
    late, prompt, random = point(link, feedback={"delay": 5}), point(link), point(link, code_matrix="random")
    assert late["learning_curve"] == random["learning_curve"][:5] + prompt["learning_curve"][5:]


def test_period_holds_back_the_first_update():
    result, random = point(LINK, code_matrix="rls", feedback={"period": 8}), point(LINK, code_matrix="random")
    assert result["learning_curve"][:8] == random["learning_curve"][:8]
    assert curve(result, 8, 9) < curve(random, 8, 9) / 2


@pytest.mark.parametrize(
    ("keys", "bits"),
    [
        ({"code_matrix": "sg"}, 31 * 16 * 32),
        ({"code_matrix": "sg", "feedback": {"bits": 3, "period": 10, "loss": 0.5}}, 3 * 16 * 3),
        ({"code_matrix": "pep", "feedback": {"bits": 4}}, 16 * 4),
        ({"code_matrix": "pep", "feedback": {"bits": 4, "period": 16}}, 2 * 16 * 4),
        ({"selection": "relay", "relays": relays(0, 0, 0, 0, 0)}, 3),
        ({"selection": "both", "source": {"antennas": 4}}, 1 + 2),
        ({"selection": "both", "source": TWO, "forwarding": "selective-df"}, 1 + 1),
        ({"selection": "relay", "code_matrix": "ls", "feedback": {"bits": 2}}, 32 * (1 + 16 * 2)),
        ({"selection": "relay", "faults": [{"relay": 1, "kind": "crash", "at_round": 5, "for_rounds": 32}]}, 2),
    ],
    ids=str,
)
def test_feedback_bits_in_a_block(keys, bits):
    assert point(scenario(first_hop="rayleigh", blocks=2, lanes=40), **keys)["feedback_bits"] == 2 * 40 * bits


@pytest.mark.parametrize(
    "keys",
    [
        {"code_matrix": "rls", "forwarding": "af", "selection": "both", "feedback": ROUGH},
        {"code_matrix": "sg", "scheme": "golden", "feedback": {**ROUGH, "acknowledged": True}},
        {"code_matrix": "pep", "forwarding": "selective-df", "selection": "relay", "feedback": ROUGH},
    ],
    ids=lambda keys: keys["code_matrix"],
)
def test_rough_feedback_gives_the_same_counts_in_every_mode(keys):
    crash = {"relay": 1, "kind": "crash", "at_round": 21, "for_rounds": 6}
    link = scenario(16, 4, 100, "rayleigh", source=TWO, snr_db=[8, 14], faults=[crash], warmup=2, **keys)
    networked = run({**link, "network": {"deadline": 120}}, networked=True)
    assert all(each["bit_errors"] for each in networked["points"])
    for threads in (1, 3):
        local = run(link, "--threads", threads)
        assert counts(local) == counts(networked)
        assert local["points"][0]["learning_curve"] == networked["points"][0]["learning_curve"]
