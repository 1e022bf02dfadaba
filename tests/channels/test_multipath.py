"""Taps against theory, and together with everything else that a link can have."""

import json
import re

import numpy as np
import pytest
from lab import counts, relaylab, relays, run, save
from theory import UNCODED, assert_agrees, combined, linear, measure

TAPS = {"name": "rayleigh", "taps_db": [0, -3, -6]}
POWERS = linear(np.array([0, -3, -6])) / linear(np.array([0, -3, -6])).sum()
ONE_RELAY = {"scheme": UNCODED, "relays": relays(2)}
OFDM = {"scheme": {"name": "ofdm-alamouti", "subcarriers": 16, "prefix": 5}, "forwarding": "af", "relays": relays(3, 0)}
BOTH = {"first_hop": TAPS, "second_hop": TAPS}


def check(scenario, code=0):
    return relaylab("check", "-", input=json.dumps(scenario), code=code)


def test_a_lone_symbol_gathers_every_tap_at_every_antenna():
    point = measure({**ONE_RELAY, "destination": {"antennas": 2}, "snr_db": 0}, second_hop=TAPS, bits=1e6)
    assert_agrees(point, combined(*POWERS, *POWERS))


def test_only_the_first_tap_has_a_line_of_sight():
    point = measure({**ONE_RELAY, "snr_db": 3}, second_hop={"name": "rician", "k": 8, "taps_db": [0, 0]}, bits=1e6)
    s = linear(3) / 2 / np.sin(np.linspace(0, np.pi / 2, 513)[1::2]) ** 2
    assert_agrees(point, (9 / (9 + s) * np.exp(-8 * s / (9 + s)) / (1 + s)).mean() / 2)


def test_selection_takes_the_relay_with_the_most_energy_in_its_taps():
    scenario = {"scheme": UNCODED, "relays": relays(0, 0), "selection": "relay", "snr_db": 2}
    point = measure(scenario, second_hop={"name": "rayleigh", "taps_db": [0, 0]}, bits=1e6)
    energy = np.random.default_rng(1).gamma(2, 1 / 2, (2, 400000)).max(axis=0)
    angles = np.linspace(0, np.pi / 2, 33)[1::2]
    assert_agrees(point, np.exp(-linear(2) * energy / np.sin(angles[:, None]) ** 2).mean() / 2)


def test_each_subcarrier_is_a_rayleigh_channel():
    assert_agrees(measure({**OFDM, "snr_db": 6}, second_hop=TAPS), combined(linear(6) / 2, linear(6) / 2))


def test_taps_on_both_hops_leave_a_subcarrier_as_flat_hops_would():
    flat = measure({**OFDM, "snr_db": 10}, first_hop="rayleigh", bits=4e6)
    assert measure({**OFDM, "snr_db": 10}, **BOTH)["ber"] == pytest.approx(flat["ber"], rel=0.04)


def test_a_variable_gain_follows_the_power_in_all_taps():
    point = measure({**OFDM, "amplification": "variable", "snr_db": 10}, **BOTH, bits=3e5)
    assert point["power"]["relays"] == pytest.approx([0.5, 0.5], rel=0.01)


REVERSAL = {"forwarding": "af", "relays": relays(0, 1)}
PAIRINGS = {
    "fractional delay": {"relays": relays(0, 1.5)},
    "drawn delays": {"relays": relays(0, {"from": 0, "to": 2})},
    "delay jump": {"guard": 6, "faults": [{"kind": "delay", "relay": 1, "delay": 4, "at_round": 8}]},
    "crash": {"faults": [{"kind": "crash", "relay": 2, "at_round": 3}], "selection": "relay"},
    "af": {"forwarding": "af", "channel": {"first_hop": "rayleigh", "direct_link": True}},
    "pilots": {"channel": {"pilots": 8}},
    "af pilots": {"forwarding": "af", "channel": {"first_hop": "rayleigh", "pilots": 8}},
    "doppler": {"channel": {"doppler": 0.05}},
    "learner": {"code_matrix": "rls", "relays": relays(0, 1, antennas=2)},
    "pep": {"code_matrix": "pep", "selection": "relay", "relays": relays(0, 1, antennas=2)},
    "frames": {"forwarding": "selective-df", "fec": {"name": "conv", "bits": 42}, "channel": {"coherence": 24}},
    "tr-stbc": {**REVERSAL, "scheme": {"name": "tr-stbc", "block": 4, "guard": 3}},
    "tr-affix": {**REVERSAL, "scheme": {"name": "tr-affix", "block": 6, "guard": 3}},
    "ofdm": {**OFDM, "channel": BOTH},
    "ofdm pilots": {**OFDM, "channel": {"first_hop": "rayleigh", "pilots": 12}},
    "ofdm variable gain": {**OFDM, "amplification": "variable", "modulation": "16qam", "channel": BOTH},
    "ofdm selection": {**OFDM, "selection": "both", "source": {"antennas": 2}, "channel": BOTH},
    "dast": {**OFDM, "scheme": {"name": "dast-ofdm", "subcarriers": 8, "prefix": 5}, "channel": BOTH},
}


def paired(name, snr_db):
    link = PAIRINGS[name]
    channel = {"first_hop": "ideal", "second_hop": TAPS, "coherence": 4, **link.get("channel", {})}
    return {"lanes": 40, "stop": {"rounds": 48}, "snr_db": snr_db, **link, "channel": channel}


@pytest.mark.parametrize("name", PAIRINGS)
def test_with_next_to_no_noise_there_are_no_errors(name):
    noisy, clean = run(paired(name, [-3, 75]), "--threads=1")["points"]
    assert noisy["bit_errors"] > 0
    assert clean["bit_errors"] == 0


@pytest.mark.parametrize("name", ["af pilots", "frames", "ofdm variable gain", "crash"])
def test_processes_and_a_replay_give_the_same_counts(name, tmp_path):
    scenario = paired(name, 3) | {"network": {"deadline": 600}}
    scenario["channel"] |= {"outage_rate": 1}
    apart = run(save(tmp_path, scenario), "--out", tmp_path / "out", networked=True)
    again = run(tmp_path / "out" / "replay.yaml")
    assert counts(apart) == counts(again)
    assert 0 < apart["points"][0]["outage"] == again["points"][0]["outage"]


def test_long_pilots_find_the_taps():
    scenario = {**ONE_RELAY, "snr_db": 3}
    known = combined(*POWERS * linear(3))
    few, many = (measure(scenario, second_hop=TAPS, pilots=n, coherence=4, bits=3e5)["ber"] for n in (5, 128))
    assert many == pytest.approx(known, rel=0.1)
    assert few > 1.3 * known


def test_a_guard_too_short_for_the_taps_lets_codewords_interfere():
    results = run(paired("doppler", 75) | {"guard": 1})
    assert results["points"][0]["ber"] > 0.003
    assert any("with the second hop's taps, span 3 samples" in line for line in results["warnings"])


@pytest.mark.parametrize("name", ["tdl-a", "tdl-c"])
def test_a_3gpp_profile_has_the_delay_spread_that_was_asked_for(name):
    hop = {"name": name, "delay_spread_ns": 1000}
    ofdm = {"name": "ofdm-alamouti", "subcarriers": 512, "prefix": 400}
    link = {"scheme": ofdm, "forwarding": "af", "sample_rate": 4e7, "channel": {"second_hop": hop}}
    taps, spread = re.search(r"(\d+) taps, with an RMS delay spread of (\S+)", check(link).stdout).groups()
    assert (int(taps), float(spread)) == ({"tdl-a": 387, "tdl-c": 347}[name], pytest.approx(40, rel=0.003))


def test_a_3gpp_profile_fades_as_its_taps_do():
    # TDL-C's paths summed by their nearest sample, at a spread of a quarter of a sample.
    near = [-4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1, -5.1, -6.8]
    taps = [near, [-8.7, -13.2, -13.9, -13.9, -15.8, -17.1], [-16, -15.7, -21.6, -22.8]]
    powers = np.array([linear(np.array(tap)).sum() for tap in taps])
    point = measure({**ONE_RELAY, "snr_db": 8}, second_hop={"name": "tdl-c", "delay_spread": 0.25})
    assert_agrees(point, combined(*powers / powers.sum() * linear(8)))


def second(**hop):
    return {"channel": {"second_hop": hop}}


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        (second(taps_db=[]), "gives 0 values"),
        (second(taps_db=[0, ".nan"]), "expected a number"),
        (second(taps_db=[0, "-1e999"]), "out of range"),
        (second(taps_db=[0] * 513), "the limit is 512"),
        (second(name="ideal", taps_db=[0, 0]), "no meaning for ideal"),
        (second(name="tdl-a"), "needs either delay_spread"),
        (second(name="tdl-a", delay_spread_ns=30), "needs sample_rate"),
        (second(name="tdl-c", delay_spread=100), "the limit is 512"),
        ({"channel": {"first_hop": TAPS}}, "first hop has no guard"),
        ({**OFDM, "channel": {"first_hop": {"taps_db": [0] * 7}}}, "need a prefix of 6"),
        ({**OFDM, "channel": {**BOTH, "pilots": 16}}, "cannot show a first hop's taps"),
        ({"channel": {"second_hop": TAPS, "pilots": 3}}, "use 4 or more"),
        ({"relays": relays(0, 0.5), "channel": {"second_hop": TAPS, "pilots": 32}}, "cannot tell a fractional delay"),
        ({**PAIRINGS["tr-affix"], **second(**TAPS), "detector": "sic"}, "use detector: ml"),
    ],
)
def test_a_bad_profile_or_pairing_is_refused(scenario, reason):
    assert reason in check(scenario, code=2).stderr


@pytest.mark.parametrize(
    ("scenario", "warning"),
    [
        ({**OFDM, **second(taps_db=[0] * 4)}, "reaches 6 samples, past the prefix of 5"),
        (second(taps_db=[-3]), "no effect with one tap"),
        (second(name="tdl-a", delay_spread=1e-7), "flat Rayleigh fading"),
        (second(name="tdl-a", delay_spread=0.06), "moved to whole samples"),
        ({"destination": {"correlation": 0.5}}, "no effect with one antenna"),
    ],
)
def test_a_profile_that_may_mislead_draws_a_warning(scenario, warning):
    assert any(warning in line for line in run({**scenario, "stop": {"rounds": 1}, "lanes": 1})["warnings"])
