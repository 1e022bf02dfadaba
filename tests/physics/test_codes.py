"""What each scheme promises, measured through whole runs."""

import json
import math

import codebook
import numpy as np
import pytest
from lab import ROOT, counts, relaylab, run
from schemes import analyze, between, scenario, verb

FADING = {"first_hop": "rayleigh"}
AFFIX = {"block": 16, "guard": 8}
EXAMPLES = sorted((ROOT / "configs" / "schemes").glob("*.yaml"))


def measure(given, errors=None, rounds=None):
    stop = {"rounds": rounds} if rounds else {"min_errors": errors}
    return run({**given, "stop": stop}, "--threads", 1)


def rates(given, errors=None, rounds=None):
    return [point["ber"] for point in measure(given, errors, rounds)["points"]]


def slope(given, errors=150):
    """Decades of BER for each 10 dB."""
    low, high = rates(given, errors)
    return math.log10(low / high) * 10 / (given["snr_db"][1] - given["snr_db"][0])


@pytest.mark.parametrize(
    ("name", "options", "snr_db", "keeps"),
    [
        ("alamouti", {}, [12, 20], False),
        ("golden", {}, [18, 26], False),
        ("bdt-ac", {"max_delay": 2}, [20, 28], False),
        ("golden-dt", {}, [18, 26], True),
        ("damen-hammons", {}, [18, 26], True),
        ("min-length", {}, [18, 26], True),
        ("bdt-tir", {"max_delay": 2}, [12, 20], True),
        ("dast-ofdm", {"subcarriers": 2, "prefix": 1}, [12, 20], True),
        ("ofdm-alamouti", {"subcarriers": 2, "prefix": 1}, [12, 20], True),
        ("tr-stbc", {"block": 2, "guard": 1}, [12, 20], True),
        ("tr-affix", {"block": 2, "guard": 1}, [12, 20], True),
    ],
)
def test_only_delay_tolerant_codes_keep_their_slope(name, options, snr_db, keeps):
    late = slope(scenario(name, (0, 1), options, modulation="bpsk", snr_db=snr_db))
    assert 1.6 < late < 2.3 if keeps else 0.8 < late < 1.4


@pytest.mark.parametrize(("name", "snr_db"), [("alamouti", [12, 20]), ("golden", [18, 26]), ("bdt-ac", [12, 20])])
def test_the_others_have_the_full_slope_in_step(name, snr_db):
    assert slope(scenario(name, (0, 0), modulation="bpsk", snr_db=snr_db)) > 1.6


@pytest.mark.parametrize("silent", [1, 2, 3])
def test_min_length_keeps_the_diversity_of_the_relays_that_remain(silent):
    """A relay that is silent is the same as one that is 60 dB down, for which the bound has a slope of 2."""
    given = scenario("min-length", (1, 2, 0), {"inner": "repetition"}, modulation="bpsk", snr_db=[10, 18])
    measured = measure({**given, "faults": [{"relay": silent, "kind": "mute"}]}, 300)["points"]
    given["relays"][silent - 1]["second_hop_gain_db"] = -60
    low, high = (point["ber"] for point in analyze(given)["union_bound"]["points"])
    assert math.log10(low / high) / 0.8 > 1.8
    assert [point["ber"] for point in measured] == pytest.approx([low, high], rel=0.2)


def test_the_rotated_min_length_code_survives_a_silent_relay():
    given = scenario("min-length", (1, 2, 0), modulation="bpsk", snr_db=[17, 25], faults=[{"relay": 2, "kind": "mute"}])
    assert slope(given, errors=200) > 1.6


def test_overlap_raises_the_rate_and_keeps_the_slope():
    single, overlapped = (
        scenario("min-length", (0, 2), {"overlap": k}, modulation="bpsk", snr_db=[18, 26]) for k in (1, 3)
    )
    assert (analyze(single)["bits_per_sample"], analyze(overlapped)["bits_per_sample"]) == (1, 1.5)
    assert slope(overlapped) > 1.6


@pytest.mark.parametrize("delays", [(0, 2), (2, 0), (0, 3), (5, 0), (0, 9)])
def test_bdt_tir_is_ml_for_either_sign_of_delay_and_past_its_bound(delays):
    given = scenario("bdt-tir", delays, {"max_delay": 2}, snr_db=6, lanes=64)
    fast, sphere = (measure({**given, "detector": name}, rounds=20) for name in ("ml", "sphere"))
    assert counts(fast) == counts(sphere) and fast["points"][0]["bit_errors"] > 500
    assert any("past max_delay" in line for line in fast["warnings"]) == (max(delays) > 2)


@pytest.mark.parametrize("delays", [(0, 100), (256, 0), (0, 300)])
def test_a_long_bdt_tir_splits_into_small_groups(delays):
    given = scenario("bdt-tir", delays, {"max_delay": 256}, snr_db=90, lanes=16)
    groups = int(verb("check", given).stdout.split("groups of up to ")[1].split()[0])
    assert groups <= 8 and rates(given, rounds=2) == [0]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("dast-ofdm", {"subcarriers": 16, "prefix": 4}),
        ("ofdm-alamouti", {"subcarriers": 16, "prefix": 4}),
        ("tr-stbc", {"block": 16, "guard": 4}),
        ("tr-affix", {"block": 16, "guard": 4}),
    ],
)
def test_a_delay_past_the_prefix_hurts_and_check_warns(name, options):
    within, past = (scenario(name, (0, delay), options, snr_db=60, lanes=64, channel=FADING) for delay in (4, 5))
    assert rates(within, rounds=16) == [0] and rates(past, rounds=16)[0] > 2e-3
    assert verb("check", within).stderr == ""
    assert "past the" in verb("check", past).stderr


def test_ofdm_alamouti_relays_form_two_clusters():
    """Relays 1 and 3 share a row. In step they are one path between them, while 1 and 2 are two."""
    given = scenario("ofdm-alamouti", (0, 0, 0, 0), {"subcarriers": 2, "prefix": 1}, modulation="bpsk", snr_db=12)
    each = 10**1.2 / 2
    p = (1 - math.sqrt(each / (1 + each))) / 2
    assert rates(given, 3000) == pytest.approx([p * p * (3 - 2 * p)], rel=0.1)

    def without(*relays):
        return {**given, "snr_db": [14, 22], "faults": [{"relay": k, "kind": "mute"} for k in relays]}

    assert slope(without(3, 4)) > 1.6 and slope(without(2, 4)) < 1.2


def affix(delays, **keys):
    return scenario("tr-affix", delays, AFFIX, modulation="bpsk", channel=FADING, lanes=256, **keys)


@pytest.mark.parametrize("detector", ["ml", "sic"])
@pytest.mark.parametrize("delays", [(0, 8), (8, 0), (7, 11), (104, 100), (between(3, 11), between(3, 11))])
def test_tr_affix_takes_any_delays_within_its_guard(delays, detector):
    results = measure(affix(delays, snr_db=[15, 60], detector=detector), rounds=[40, 8])
    noisy, clean = results["points"]
    assert results["warnings"] == [] and clean["bit_errors"] == 0
    assert 7e-3 < noisy["ber"] < 11.5e-3


def test_tr_affix_has_a_fifth_more_rate_for_the_same_energy():
    both = [scenario(name, (0, 4), AFFIX, snr_db=15, lanes=256, channel=FADING) for name in ("tr-affix", "tr-stbc")]
    affixed, prefixed = (measure(given, rounds=100) for given in both)
    assert affixed["bits_per_sample"] / prefixed["bits_per_sample"] == pytest.approx(1.2)
    powers = [sum(results["points"][0]["power"]["relays"]) for results in (affixed, prefixed)]
    assert powers == pytest.approx([1.2, 1], rel=0.02)


def test_sic_makes_about_8_percent_more_errors_than_ml():
    ml, sic = (rates(affix((0, 4), snr_db=15, detector=name), rounds=300)[0] for name in ("ml", "sic"))
    assert 1.05 < sic / ml < 1.11


def dispersion(code, symbols):
    """The matrices on the symbols and on their conjugates, at an odd scale, as [re, im] entries."""
    real, imaginary = (codebook.encode(code, scale * np.eye(symbols)) for scale in (1 + 0j, 1j))
    halves = {"matrices": real - 1j * imaginary, "conjugate_matrices": real + 1j * imaginary}
    return {key: np.stack([3 * half.real, 3 * half.imag], -1).round(14).tolist() for key, half in halves.items()}


@pytest.mark.parametrize(
    ("name", "code", "symbols", "forwarding"),
    [
        ("alamouti", codebook.alamouti, 2, "af"),
        ("ldc", codebook.ldc, 4, "df"),
        ("golden", codebook.golden, 4, "af"),
        ("golden-dt", codebook.golden_dt, 4, "df"),
        ("min-length", codebook.min_length_2, 4, "df"),
        ("bdt-ac", codebook.bdt_ac, 4, "df"),
        ("bdt-tir", codebook.bdt_tir, 4, "af"),
    ],
)
def test_a_custom_code_equals_its_built_in_twin(name, code, symbols, forwarding):
    keys = {"forwarding": forwarding, "channel": FADING, "snr_db": 14, "lanes": 64}
    twins = scenario(name, (0, 1), **keys), scenario("custom", (0, 1), dispersion(code, symbols), **keys)
    built_in, custom = (measure(given, rounds=30)["points"][0] for given in twins)
    assert built_in["bit_errors"] > 100
    assert (custom["bits"], custom["bit_errors"]) == (built_in["bits"], built_in["bit_errors"])


def test_half_of_the_power_to_each_hop_beats_other_splits():
    given = scenario("dast-ofdm", (0, 1), {"subcarriers": 2, "prefix": 1}, channel=FADING, snr_db=14, lanes=512)
    splits = [{**given, "power_split": split} for split in (0.1, 0.25, 0.5, 0.75, 0.9)]
    measured = [rates(each, rounds=100)[0] for each in splits]
    bounded = [analyze(each)["dast"]["points"][0]["pairwise_bound"] for each in splits]
    for a, b, half, c, d in (measured, bounded):
        assert a > b > half < c < d


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        (scenario("tr-affix", (0, 1, 2)), "ofdm-alamouti and dast-ofdm take more"),
        (scenario("tr-stbc", (0, 1), antennas=2), "two relays with one antenna each"),
        (scenario("dast-ofdm", (0, 1, 2)), "ofdm-alamouti takes any number"),
        (scenario("min-length", (0, 1), {"second_phi": 10}), "set overlap to 2 or more"),
        (scenario("bdt-ac", (0, 1), forwarding="af"), "use forwarding: df"),
        (scenario("dast-ofdm", (0, 1), forwarding="df"), "set forwarding: af"),
        (scenario("golden", (0, 1), forwarding="af", source={"antennas": 3}), "one for each of the code's 2 rows"),
        (scenario("tr-stbc", (0, 1), source={"antennas": 2}), "set source.antennas: 1"),
        (scenario("golden", (0, 1), detector="sic"), "takes ml, exhaustive, sphere"),
        (scenario("tr-stbc", (0, 1), code_matrix="pep"), "use code_matrix: fixed"),
        (scenario("ofdm-alamouti", (0, 1), guard=3), "remove guard"),
        (scenario("ofdm-alamouti", (0, 1), {"subcarriers": 8}), "shorten it"),
        (scenario("tr-affix", (0, 1), {"block": 63}), "64 or more"),
        (scenario("custom", (0, 1)), "needs matrices"),
        (scenario("custom", (0, 1), {"matrices": [[[1]], [[0]]]}), "never sends symbol 2"),
        (scenario("custom", (0, 1), {"matrices": [[[1]]], "conjugate_matrices": [[[1, 0]]]}), "they must match"),
        (scenario("min-length", range(4), detector="exhaustive"), "detector: ml gives the same decisions"),
        (scenario("bdt-tir", (0, 1, 2), {"max_delay": 256}, detector="sphere"), "take groups of any size"),
    ],
)
def test_what_cannot_work_exits_2_and_says_what_would(given, advice):
    assert advice in verb("run", given, "--in-process", code=2).stderr


def test_a_search_that_is_cut_short_is_counted():
    given = scenario("min-length", range(4), snr_db=10, lanes=16, detector={"name": "ml", "max_nodes": 1000})
    done = verb("run", {**given, "stop": {"rounds": 2}}, "--in-process")
    assert "detector.max_nodes" in done.stderr
    assert 0 < measure(given, rounds=2)["points"][0]["cut_searches"] <= 32


def test_check_describes_each_kind_of_frame():
    lines = {
        "golden": "8 bits in 2 samples, with a guard of 1",
        "ofdm-alamouti": "256 bits in 160 samples, with a prefix of 16 on each block of 64",
        "tr-affix": "256 bits in 160 samples, with an affix of 32 between blocks of 64",
    }
    for name, line in lines.items():
        assert line in verb("check", scenario(name, (0, 1))).stdout


def test_every_scheme_has_an_example():
    schema = json.loads(relaylab("schema", "--json").stdout)
    used = {relaylab("check", path).stdout.split("\nscheme")[1].split()[0] for path in EXAMPLES}
    assert used == set(schema["properties"]["scheme"]["anyOf"][0]["enum"])


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_gives_the_same_counts_networked_and_in_process(path):
    short = ("--set", "stop.max_bits=2e4", "--set", "snr_db=10", "--set", "lanes=24")
    in_process, networked = run(path, *short, "--threads", 1), run(path, *short, networked=True)
    assert counts(networked) == counts(in_process)
    assert len(in_process["warnings"]) == (path.stem == "min-length-five")  # which says that its search is slow
    assert 0 < in_process["points"][0]["ber"] < 0.2
