"""`relaylab analyze` against published figures, a NumPy brute force and measured error rates."""

import itertools
import math

import codebook
import numpy as np
import pytest
from lab import relays, run
from schemes import analyze, between, scenario, verb

QUICK = ("--effort", 0.02)
REPEATED = {"inner": "repetition"}


@pytest.mark.parametrize(
    ("name", "options", "modulation", "in_step", "late"),
    [
        ("alamouti", {}, "qpsk", (2, 4), (1, 0)),
        ("golden", {}, "qpsk", (2, 0.8), (1, 0)),
        ("golden-dt", {}, "qpsk", (2, 0.8), (2, 0.6)),
        ("damen-hammons", {}, "qpsk", (2, 0.4), (2, 0.2026)),
        ("min-length", {}, "qpsk", (2, 0.0004), (2, 0.6815)),
        ("bdt-tir", {"max_delay": 1}, "qpsk", (2, 4), (2, 4)),
        ("bdt-ac", {"max_delay": 2}, "bpsk", (2, 16), (1, 0)),
    ],
)
def test_the_table(name, options, modulation, in_step, late):
    for delay, expected in enumerate((in_step, late)):
        found = analyze(scenario(name, (0, delay), options, modulation=modulation))
        assert (found["format"], found["exact"], found["left_out"]) == (1, True, [])
        assert (found["min_rank"], round(found["min_determinant"], 4)) == expected
        tolerance = found["delay_tolerance"]
        assert (tolerance["tolerant"], tolerance["exact"]) == (late[0] == 2, True)
        assert tolerance["failure"] == (None if late[0] == 2 else {"delays": [0, 1], "cause": "rank", "rank": 1})


def test_alamouti_on_256qam():
    found = analyze(scenario("alamouti", (0, 0), modulation="256qam"), "--max-delay", 0)
    assert (found["exact"], found["min_rank"]) == (True, 2)
    assert found["min_determinant"] == pytest.approx((4 / 170) ** 2)  # neighbours are 2 apart, at a mean energy of 170


def pair_of(found):
    return np.array([[complex(*symbol) for symbol in found["worst_pair"][side]] for side in ("first", "second")])


def pair_spectrum(found, code, antennas=1):
    first, second = codebook.delayed(
        codebook.encode(code, pair_of(found)), np.repeat(found["worst_pair"]["delays"], antennas)
    )
    return codebook.eigenvalues(first - second)


@pytest.mark.parametrize(
    ("name", "options", "code", "symbols", "modulation", "delays", "antennas"),
    [
        ("alamouti", {}, codebook.alamouti, 2, "64qam", (0, 0), 1),
        ("alamouti", {}, codebook.alamouti, 2, "8psk", (0, 0.4), 1),
        ("alamouti", {}, codebook.alamouti, 2, "16qam", (2, 0, 1), 1),
        ("alamouti", {}, codebook.alamouti, 2, "hex4", (0, 1), 2),
        ("alamouti", {}, codebook.alamouti, 2, "qpsk", (3, 3), 3),
        ("ldc", {}, codebook.ldc, 4, "qpsk", (1, 0), 1),
        ("golden", {}, codebook.golden, 4, "hex4", (0, 0), 1),
        ("golden", {}, codebook.golden, 4, "qpsk", (0,), 1),
        ("golden-dt", {}, codebook.golden_dt, 4, "qpsk", (1.5, 0.25), 1),
        ("golden-dt", {}, codebook.golden_dt, 4, "bpsk", (0, 1, 1, 4), 1),
        ("min-length", {}, codebook.min_length_2, 4, "hex4", (1, 0), 1),
        (
            "min-length",
            {**REPEATED, "overlap": 2, "phi": 50, "second_phi": 20},
            codebook.repetition_3,
            2,
            "8psk",
            (2, 0, 1),
            1,
        ),
        ("min-length", {**REPEATED, "mask": "full"}, codebook.full_mask_3, 1, "16qam", (0, 1, 1), 1),
        ("bdt-ac", {"max_delay": 3}, codebook.bdt_ac, 8, "bpsk", (2, 0), 1),
        ("bdt-tir", {"max_delay": 2}, codebook.bdt_tir, 8, "bpsk", (2, 0), 1),
        ("bdt-tir", {"max_delay": 2}, codebook.bdt_tir, 8, "bpsk", (0, 3), 1),
        ("bdt-tir", {"max_delay": 1}, codebook.bdt_tir, 4, "hex4", (0, 1, 1), 1),
    ],
)
def test_minima_and_the_worst_pair_match_brute_force(name, options, code, symbols, modulation, delays, antennas):
    found = analyze(scenario(name, delays, options, antennas, modulation=modulation), "--max-delay", 0)
    vectors, _ = codebook.differences(modulation, symbols)
    rows = np.repeat(delays, antennas)
    rank, product = codebook.minima(codebook.eigenvalues(codebook.delayed(codebook.encode(code, vectors), rows)))
    assert (found["exact"], found["antennas"], found["min_rank"]) == (True, len(rows), rank)
    assert found["min_eigenvalue_product"] == pytest.approx(product)
    assert found["min_determinant"] == pytest.approx(product if rank == len(rows) else 0)

    points, _ = codebook.constellation(modulation)
    assert abs(pair_of(found).reshape(-1, 1) - points).min(axis=1).max() < 1e-9
    assert found["worst_pair"]["eigenvalues"] == pytest.approx(pair_spectrum(found, code, antennas)[:rank])
    assert math.prod(found["worst_pair"]["eigenvalues"]) == pytest.approx(product)


def test_a_range_of_delays_gives_its_worst_profile_and_its_mean_bound():
    ranged = analyze(scenario("damen-hammons", (1, between(0, 3)), snr_db=25))
    each = [analyze(scenario("damen-hammons", (1, delay), snr_db=25)) for delay in range(4)]
    assert ranged["min_determinant"] == pytest.approx(min(found["min_determinant"] for found in each))
    assert ranged["worst_pair"]["delays"] in ([1, 0], [1, 2])
    assert bound_of(ranged) == pytest.approx(np.mean([bound_of(found) for found in each]))


def test_tolerance_names_the_first_failing_profile_of_three_relays():
    matrix = [[1, 1, 0], [0, 1, 1], [1, 0, 2]]
    found = analyze(scenario("custom", (0, 0, 0), {"matrices": [matrix]}), "--max-delay", 3)["delay_tolerance"]
    failing = [
        delays
        for delays in itertools.product(range(4), repeat=3)
        if min(delays) == 0 and np.linalg.matrix_rank(codebook.delayed(np.array([matrix]), delays)[0]) < 3
    ]
    assert (found["rank_in_step"], found["tolerant"]) == (3, False)
    assert tuple(found["failure"]["delays"]) == min(failing, key=lambda delays: (max(delays), delays))


def test_bdt_tir_is_tolerant_exactly_up_to_its_bound():
    given = scenario("bdt-tir", (0, 2), {"max_delay": 3})
    within, past = (analyze(given, *more)["delay_tolerance"] for more in ((), ("--max-delay", 4)))
    assert (within["max_delay"], within["tolerant"], within["exact"]) == (3, True, True)
    assert past["failure"]["delays"] == [0, 4]


def test_a_long_code_is_exact_through_its_groups():
    found = analyze(scenario("bdt-tir", (100, 0), {"max_delay": 256}), "--max-delay", 3)
    assert (found["exact"], found["min_rank"], found["min_determinant"]) == (True, 2, pytest.approx(4))


def test_a_long_failing_event_is_found_among_too_many_to_try():
    found = analyze(scenario("bdt-ac", (0, 1), {"max_delay": 40}), *QUICK)
    assert (found["exact"], found["min_rank"]) == (False, 1)
    assert np.count_nonzero(np.diff(pair_of(found), axis=0)) > 40
    assert pair_spectrum(found, codebook.bdt_ac)[1] < 1e-18


def test_a_sampled_figure_is_an_upper_bound_says_so_and_follows_the_seed():
    given = scenario("golden-dt", (0, 1), modulation="8psk")
    exact, sampled = (
        analyze(given, "--max-delay", 0, "--set", "snr_db=40"),
        analyze(given, *QUICK, "--set", "snr_db=40"),
    )
    assert exact["exact"] and exact["union_bound"]["exact"]
    assert not any((sampled["exact"], sampled["union_bound"]["exact"], sampled["delay_tolerance"]["exact"]))
    assert sampled["min_determinant"] >= exact["min_determinant"] * (1 - 1e-9)
    assert bound_of(sampled) == pytest.approx(bound_of(exact), rel=0.25)
    assert analyze(given, *QUICK, "--set", "snr_db=40") == sampled
    assert bound_of(analyze(given, *QUICK, "--set", "snr_db=40", "--set", "seed=2")) != bound_of(sampled)
    text = verb("analyze", given, *QUICK).stdout
    assert "upper bounds" in text and "not proved" in text and "estimated from a sample" in text


@pytest.mark.parametrize(
    ("given", "rank"),
    [
        (scenario("min-length", (0, 1, 2, 3), {"overlap": 8}), 4),
        (scenario("min-length", (1, 2, 0), modulation="hex4"), 3),
        (scenario("alamouti", range(64), antennas=8), 65),
        (scenario("golden", [between(0, 4096)] * 64, modulation="64qam"), 2),
        (scenario("dast-ofdm", [between(0, 15)] * 16), 16),
    ],
)
def test_large_scenarios_finish(given, rank):
    assert analyze(given, *QUICK)["min_rank"] == rank


def bound_of(found, key="ber"):
    (point,) = found["union_bound"]["points"]
    return point[key]


@pytest.mark.parametrize("snr_db", [-10, 10, 60])
@pytest.mark.parametrize("ears", [1, 8])
def test_the_bound_for_alamouti_is_the_closed_form(snr_db, ears):
    branches, each = 2 * ears, 10 ** (snr_db / 10) / 4
    p = 1 / (2 * (1 + each + math.sqrt(each * (1 + each))))
    closed = p**branches * sum(math.comb(branches - 1 + k, k) * (1 - p) ** k for k in range(branches))
    found = analyze(scenario("alamouti", (0, 0), snr_db=snr_db, destination={"antennas": ears}))
    assert bound_of(found) == pytest.approx(closed, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("name", "code", "symbols", "modulation"),
    [("golden-dt", codebook.golden_dt, 4, "qpsk"), ("alamouti", codebook.alamouti, 2, "8psk")],
)
def test_the_chernoff_sum_matches_brute_force_with_gains_and_a_power_split(name, code, symbols, modulation):
    given = scenario(name, (0, 1, 1), modulation=modulation, snr_db=25, power_split=0.2, destination={"antennas": 2})
    given["relays"][2]["second_hop_gain_db"] = -6
    vectors, errors = codebook.differences(modulation, symbols)
    heard = codebook.delayed(codebook.encode(code, vectors), (0, 1, 1)) * np.array([[1], [1], [10**-0.3]])
    pairwise = (1 + codebook.eigenvalues(heard) * 1.6 * 10**2.5 / (4 * 3)).prod(axis=1) ** -2
    bits = symbols * math.log2(len(codebook.constellation(modulation)[0]))
    assert bound_of(analyze(given), "chernoff_ber") == pytest.approx(errors @ pairwise / bits)


@pytest.mark.parametrize(
    ("given", "slack"),
    [
        (scenario("alamouti", (0, 1), snr_db=20), 1.6),
        (scenario("alamouti", (0, 0.5), snr_db=18), 2),
        (scenario("golden-dt", (0, 1), snr_db=17, destination={"antennas": 2}), 3),
        (scenario("bdt-tir", (2, 0), {"max_delay": 2}, snr_db=18, modulation="bpsk"), 3),
        (scenario("ofdm-alamouti", (0, 4.5), {"subcarriers": 16, "prefix": 8}, snr_db=15), 1.05),
        (scenario("tr-stbc", (between(0, 4), 2), {"block": 8, "guard": 4}, snr_db=15), 1.05),
        (scenario("tr-affix", (5, 2), {"block": 8, "guard": 4}, snr_db=18), 3),
    ],
)
def test_the_union_bound_lies_just_above_the_measured_ber(given, slack):
    found = analyze(given)
    (point,) = run({**given, "stop": {"min_errors": 4000}}, "--threads", 1)["points"]
    assert found["left_out"] == []
    assert 0.97 * point["ber_low"] < bound_of(found) < slack * point["ber_high"]


@pytest.mark.parametrize(
    ("count", "modulation", "split"), [(2, "16qam", 0.5), (4, "qpsk", 0.5), (2, "8psk", 0.5), (2, "bpsk", 0.2)]
)
def test_dast_product_distance_and_pairwise_bound(count, modulation, split):
    given = scenario("dast-ofdm", range(count), modulation=modulation, snr_db=[0, 12, 30], power_split=split)
    found = analyze(given)
    vectors, _ = codebook.differences(modulation, count)
    distance = abs(vectors @ codebook.rotation(count).T).prod(axis=1).min()
    rank, product = codebook.minima(codebook.eigenvalues(codebook.encode(codebook.dast, vectors)))
    assert (found["min_rank"], found["min_eigenvalue_product"]) == (rank, pytest.approx(product))
    assert found["dast"]["product_distance"] == pytest.approx(distance)
    fade = np.exp(np.linspace(-30, 5, 4000))
    for point in found["dast"]["points"]:
        total = 2 * 10 ** (point["snr_db"] / 10)
        strength = split * (1 - split) * total**2 * distance ** (2 / count) / (4 * (1 + total))
        mean = np.sum(fade * np.exp(-fade) / (1 + strength * fade)) * np.log(fade[1] / fade[0])
        assert point["pairwise_bound"] == pytest.approx(mean**count / 2, rel=1e-5)


def test_ofdm_ignores_whole_delays_within_its_prefix_but_not_a_half_sample():
    whole, half, past = (analyze(scenario("ofdm-alamouti", (0, delay))) for delay in (16, 4.5, 17))
    assert (whole["min_determinant"], whole["rate"], whole["delay_tolerance"]["tolerant"]) == (
        pytest.approx(4),
        0.8,
        True,
    )
    assert (half["min_rank"], half["worst_pair"]["subcarrier"]) == (1, 32)
    assert past["delay_tolerance"]["failure"] == {"delays": [0, 17], "cause": "interference", "rank": None}
    assert [item["key"] for item in past["left_out"]] == ["relays.delay"]


def test_a_code_that_hides_a_difference_has_rank_zero():
    found = analyze(scenario("custom", (0,), {"matrices": [[[1]], [[1]]]}))
    assert (found["min_rank"], found["min_determinant"], found["worst_pair"]["eigenvalues"]) == (0, 0, [])


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("channel.first_hop", ["channel.first_hop=rayleigh"]),
        ("channel.second_hop", ["channel.second_hop=awgn"]),
        ("channel.direct_link", ["channel.direct_link=true"]),
        ("channel.doppler", ["channel.coherence=4", "channel.doppler=0.01"]),
        ("channel.pilots", ["channel.pilots=8"]),
        ("code_matrix", ["code_matrix=random"]),
        ("selection", ["selection=relay"]),
        ("detector", ["detector=mmse"]),
        ("detector", ["detector=ep"]),
        ("fec", ["fec=conv"]),
        ("guard", ["guard=0"]),
        ("relays.frequency_offset", ["relays.1.frequency_offset=0.01"]),
        ("faults", ["faults=[{relay: 1, kind: mute}]"]),
        ("failures", ["failures={mean_rounds_between: 9, mean_rounds_to_repair: 9}"]),
    ],
)
def test_what_is_left_out_is_named(key, settings):
    given = scenario("alamouti", (0, 1))
    arguments = [*QUICK, *(word for setting in settings for word in ("--set", setting))]
    assert [item["key"] for item in analyze(given, *arguments)["left_out"]] == [key]
    assert f"\n  {key}: " in verb("analyze", given, *arguments).stdout


@pytest.mark.parametrize(
    "arguments", [("--max-delay", 4097), ("--max-delay", -1), ("--effort", 0), ("--set", "scheme=goldn")]
)
def test_bad_arguments_exit_2(arguments):
    done = verb("analyze", {"relays": relays(0, 1)}, *arguments, code=2)
    assert done.stdout == "" and done.stderr
