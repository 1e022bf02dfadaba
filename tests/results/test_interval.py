"""The 95% interval: how often it holds the true BER, and that it is no wider than it needs to be."""

import statistics

import pytest
from lab import relays, run
from theory import UNCODED, combined, linear

BLOCKS = {"relays": relays(0, 0), "channel": {"first_hop": "ideal", "coherence": 64}}


def alamouti(snr_db):
    return combined(linear(snr_db) / 4, linear(snr_db) / 4)


def repeats(scenario, snr_db, count=300):
    """Each SNR value has its own random draws, so points a millionth of a dB apart are independent runs."""
    return run({**scenario, "snr_db": [snr_db + i * 1e-6 for i in range(count)]}, "--threads", "1")["points"]


def coverage(points, truth):
    return sum(point["ber_low"] <= truth <= point["ber_high"] for point in points) / len(points)


def width_over_spread(points):
    """1 for an interval just as wide as the middle 95% of the runs."""
    cuts = statistics.quantiles([point["ber"] for point in points], n=40)
    return statistics.median(point["ber_high"] - point["ber_low"] for point in points) / (cuts[-1] - cuts[0])


def test_over_100_seeds_at_coherence_64():
    scenario = {**BLOCKS, "snr_db": 10, "lanes": 512, "stop": {"rounds": 64}}
    points = [run({**scenario, "seed": seed}, "--threads", "1")["points"][0] for seed in range(100)]
    assert 0.90 <= coverage(points, alamouti(10)) <= 0.99
    assert 0.75 < width_over_spread(points) < 1.3


@pytest.mark.parametrize(("snr_db", "min_errors"), [(10, 1000), (17, 100)])
def test_when_the_errors_end_the_point(snr_db, min_errors):
    points = repeats({**BLOCKS, "lanes": 64, "stop": {"min_errors": min_errors}}, snr_db)
    assert 0.91 <= coverage(points, alamouti(snr_db)) <= 0.99


def test_with_a_handful_of_errors():
    points = repeats({**BLOCKS, "lanes": 256, "stop": {"rounds": 64}}, 22)
    assert 0 < sum(point["bit_errors"] == 0 for point in points) < len(points) / 2
    assert coverage(points, alamouti(22)) >= 0.95


def test_when_lanes_share_a_random_delay():
    """In step, the two relays are one path; a sample apart, two. The BER differs fivefold."""
    scenario = {"scheme": UNCODED, "modulation": "bpsk", "relays": relays(0, {"from": 0, "to": 1})}
    points = repeats({**scenario, "channel": {"first_hop": "ideal"}, "lanes": 500, "stop": {"rounds": 32}}, 10)
    assert 0.91 <= coverage(points, (combined(10) + combined(5, 5)) / 2) <= 0.99
    assert 0.75 < width_over_spread(points) < 1.3


def test_no_errors_bound_the_share_of_bad_blocks():
    (point,) = run({**BLOCKS, "snr_db": 60, "lanes": 100, "stop": {"rounds": 640}})["points"]
    assert (point["bit_errors"], point["ber_low"]) == (0, 0)
    assert (1 - point["ber_high"]) ** 1000 == pytest.approx(0.025)


def test_one_block_says_nothing():
    (point,) = run({**BLOCKS, "snr_db": 0, "lanes": 1, "stop": {"rounds": 64}})["points"]
    assert point["bit_errors"] > 0
    assert (point["ber_low"], point["ber_high"]) == (0, 1)
