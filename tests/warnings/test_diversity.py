"""The diversity that `check` states, against the slope of a measured curve."""

import json
import math
import re

import pytest
from lab import relaylab, relays, run

IDEAL = {"channel": {"first_hop": "ideal"}}
TWO = {"destination": {"antennas": 2}}


@pytest.mark.parametrize(
    ("link", "order", "cause", "snr_db"),
    [
        ({**IDEAL, "relays": relays(0, 0)}, 2, "paths", 14),
        ({**IDEAL, "relays": relays(0, 1)}, 1, "these delays", 24),
        ({**IDEAL, "scheme": "bdt-tir"}, 2, "paths", 14),
        ({**IDEAL, "relays": relays(0, 0, 0, 0)}, 2, "the code's rank", 14),
        ({**TWO, "relays": relays(0, 0)}, 1, "plain DF", 20),
        ({**TWO, "relays": relays(0, 0, antennas=2)}, 2, "plain DF", 14),
        ({**IDEAL, **TWO, "relays": relays(0, 0), "scheme": "golden", "detector": "mmse"}, 1, "mmse", 24),
        ({**IDEAL, "relays": relays(0, 1, 2), "selection": "relay"}, 3, "paths", 12),
        ({"selection": "relay"}, 2, "paths", 17),
        ({"selection": "relay", "selection_rule": "second-hop"}, 1, "second hop alone", 20),
        ({**TWO, "relays": relays(0, 0), "forwarding": "af"}, 2, "first hop", 17),
    ],
    ids=range(11),
)
def test_the_stated_diversity_is_the_measured_slope(link, order, cause, snr_db):
    said = relaylab("check", "/dev/stdin", input=json.dumps(link)).stdout
    stated = re.search(r"^diversity +(?:at most )?(\d+), (.*)", said, re.M)
    assert int(stated[1]) == order and cause in stated[2]
    sweep = {"snr_db": [snr_db, snr_db + 6], "stop": {"min_errors": 400, "max_bits": 2e7}}
    low, high = run(link | sweep, "--threads", 1)["points"]
    assert math.log10(low["ber"] / high["ber"]) / 0.6 == pytest.approx(order, abs=0.45)
