"""Frames from end to end: their counts, their codes, and every feature that they must work with."""

import math

import pytest
from coded import AWGN, CONV, LDPC, counted
from lab import relaylab, relays, run, save

TWO = {"antennas": 2}
IDEAL = {"channel": {"first_hop": "ideal"}}
AF = {"forwarding": "af"}
BITS = {"stop": {"max_bits": 20000}, "lanes": 64}


def point_of(scenario):
    (point,) = run(scenario, "--threads", "1")["points"]
    return point


def test_uncoded_frames_follow_the_closed_form():
    point = point_of(
        {**AWGN, "fec": {"name": "none", "bits": 50}, "snr_db": 7, "lanes": 256, "stop": {"min_frame_errors": 4000}}
    )
    ber = math.erfc(math.sqrt(10**0.7 / 2)) / 2
    assert 4000 <= point["frame_errors"] < 4500
    assert point["bits"] == 50 * point["frames"]
    assert point["fer_low"] < point["fer"] == point["frame_errors"] / point["frames"] < point["fer_high"]
    assert point["fer"] == pytest.approx(1 - (1 - ber) ** 50, rel=0.05)
    assert [point["raw_ber"], point["ber"]] == pytest.approx([ber, ber], rel=0.05)


@pytest.mark.parametrize(
    ("fec", "rate", "ebn0_db", "fer"),
    [
        ({"name": "ldpc", "length": 648, "rate": "5/6"}, 5 / 6, 3.25, 0.22),  # AFF3CT's reference curves
        ({"name": "ldpc", "length": 648, "rate": "5/6"}, 5 / 6, 3.75, 0.023),
        ({"name": "conv", "bits": 512}, 1 / 2, 2, 0.32),  # Sionna 2.2, with the tail not charged
        ({"name": "conv", "bits": 512}, 1 / 2, 3, 0.038),
    ],
)
def test_published_points_are_met_within_a_fifth_of_a_decibel(fec, rate, ebn0_db, fer):
    snr_db = ebn0_db + 10 * math.log10(2 * rate)
    scenario = {**AWGN, "fec": fec, "snr_db": [snr_db - 0.2, snr_db + 0.2], "stop": {"min_frame_errors": 150}}
    below, above = run(scenario | {"lanes": 256}, "--threads", "1")["points"]
    assert below["fer"] > fer > above["fer"]


SCHEMES = {
    **{name: {"scheme": name} for name in ("alamouti", "ldc", "golden", "golden-dt", "damen-hammons", "min-length")},
    "bdt-ac": {"scheme": "bdt-ac", "relays": relays(0, 2), "source": TWO},
    "bdt-tir": {"scheme": "bdt-tir", "relays": relays(0, 2, 3)},
    **{
        name: {"scheme": {"name": name, "subcarriers": 8, "prefix": 2}, **AF} for name in ("dast-ofdm", "ofdm-alamouti")
    },
    **{name: {"scheme": {"name": name, "block": 8, "guard": 4}, **AF} for name in ("tr-stbc", "tr-affix")},
    **{name: {"modulation": name} for name in ("bpsk", "8psk", "16qam", "64qam", "256qam")},
    **{name: {"detector": name} for name in ("exhaustive", "sphere", "mmse")},
    "custom": {"scheme": {"name": "custom", "matrices": [[[1, 0], [0, 1]]]}},
    "sic": {"scheme": {"name": "tr-affix", "block": 8, "guard": 4}, **AF, "detector": "sic"},
    "fractional": {"relays": relays(0, 0.4)},
}


@pytest.mark.parametrize(
    ("name", "forwarding"),
    [
        (name, way)
        for name in SCHEMES
        for way in ("df", "selective-df", "af")
        if SCHEMES[name].get("forwarding", way) == way
    ],
)
def test_every_scheme_carries_frames_without_error_when_there_is_hardly_noise(name, forwarding):
    scenario = {**SCHEMES[name], "forwarding": forwarding, "fec": CONV, "snr_db": 70, "lanes": 32}
    point = point_of(scenario | {"stop": {"max_bits": 1}})
    assert point["frame_errors"] == 0
    assert point["bits"] == point["frames"] * (58 - 32 * (forwarding == "selective-df")) > 0


FEATURES = {
    "df": {"fec": LDPC, "channel": {"direct_link": True}},
    "selective-df": {"forwarding": "selective-df", "relays": relays(0, 1, 2), "selection": "relay"},
    "af": {**AF, "fec": {"name": "conv", "bits": 61, "rate": "3/4"}, "modulation": "8psk", "source": TWO},
    "fast-fading": {"forwarding": "selective-df", "channel": {"coherence": 1}},
    "long-block": {"channel": {"coherence": 96, "doppler": 0.01}},
    "antenna": {"selection": "both", "source": TWO},
    "rls": {"code_matrix": "rls", "relays": relays(0, 1, antennas=2), "feedback": {"bits": 4, "loss": 0.1, "delay": 2}},
    "pep": {"code_matrix": "pep", **AF, "relays": relays(0, 1, antennas=2)},
    "pilots": {"channel": {"pilots": 16}, "relays": relays(0, {"from": 0, "to": 3})},
    "ofdm": {"scheme": {"name": "dast-ofdm", "subcarriers": 8, "prefix": 2}, **AF},
    "faults": {
        "failures": {"mean_rounds_between": 100, "mean_rounds_to_repair": 10},
        "faults": [
            {"kind": "garbage", "relay": 1, "at_round": 5, "for_rounds": 2},
            {"kind": "crash", "relay": 1, "at_round": 40, "for_rounds": 9},
            {"kind": "delay", "relay": 2, "delay": 4, "at_round": 70, "for_rounds": 30},
        ],
    },
}


@pytest.mark.parametrize("name", FEATURES)
def test_every_mode_counts_alike_through_replay_and_resume(tmp_path, name):
    scenario = {"fec": CONV, "lanes": 70, "snr_db": [3, 28], "stop": {"max_bits": 30000}, **FEATURES[name]}
    scenario["network"] = {"deadline": 120}
    expected = counted(run(scenario, "--threads", "1", "--out", tmp_path))
    low, high = expected
    assert low["frame_errors"] > 0
    assert high["frame_errors"] / high["frames"] < (0.4 if name == "faults" else 0.03)
    assert counted(run(scenario, networked=True)) == expected
    assert counted(run(tmp_path / "replay.yaml", "--threads", "3")) == expected
    journal = tmp_path / "journal"
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:2]))
    assert counted(run(tmp_path / "scenario.yaml", "--out", tmp_path, "--resume")) == expected


def test_a_df_relay_corrects_its_hop():
    """A relay that only sliced would pass on 4 wrong bits in 100, which the noiseless hop would show."""
    channel = {"first_hop": "awgn", "second_hop": "ideal"}
    point = point_of({"fec": LDPC, "relays": relays(0, 0), "channel": channel, "snr_db": 5, **BITS})
    assert point["raw_ber"] == point["fer"] == 0


def test_selective_relays_do_not_forward_a_bad_frame():
    """One relay hears nothing but noise. Under df it drowns the other half of the time."""
    scenario = {"fec": CONV, "relays": [{}, {"first_hop_gain_db": -60}], "snr_db": 30, **BITS}
    assert point_of(scenario)["fer"] > 0.3
    assert point_of(scenario | {"forwarding": "selective-df"})["fer"] < 0.03


@pytest.mark.parametrize("fec", [CONV, LDPC], ids=["conv", "ldpc"])
def test_decoding_works_at_both_ends_of_the_snr_range(fec):
    lowest, highest = run({**IDEAL, "fec": fec, "snr_db": [-60, 120], **BITS})["points"]
    assert lowest["ber"] == pytest.approx(0.5, abs=0.02)
    assert highest["fer"] == 0


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"fec": CONV, "channel": {"coherence": 5}}, "32"),
        ({"fec": {"name": "conv", "rate": "5/6"}}, "1/2, 2/3 and 3/4"),
        ({"fec": {"name": "ldpc", "rate": 0.5}}, "not '0.5'"),
        ({"fec": {"name": "ldpc", "length": 1000}}, "648, 1296 and 1944"),
        ({"fec": {"name": "ldpc", "bits": 100}}, "no meaning for ldpc"),
        ({"fec": {**LDPC, "matrix": "a.alist"}}, "its own length and rate"),
        ({"fec": {"name": "ldpc", "checks": "a:2:1 2"}}, "needs matrix"),
        ({"fec": {"name": "conv", "bits": 32}, "forwarding": "selective-df"}, "CRC"),
        ({"stop": {"min_frame_errors": 10}}, "fec"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, scenario, words):
    assert words in relaylab("check", save(tmp_path, scenario), code=2).stderr
