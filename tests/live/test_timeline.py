"""The report's timeline, read back from its SVG."""

import math
import re
from xml.etree import ElementTree

import pytest
from lab import relays, run
from rig import ENDLESS, Rig

SVG = "{http://www.w3.org/2000/svg}"
LINK = {"scheme": "alamouti", "relays": relays(0, 0), "snr_db": 10, "lanes": 500, "stop": {"rounds": 100}}
FAULTS = [
    {"kind": "crash", "relay": 2, "at_round": 20, "for_rounds": 20},
    {"kind": "garbage", "relay": 1, "at_round": 60, "for_rounds": 20},
    {"kind": "mute", "relay": 1, "at_round": 500},
    {"kind": "source-crash", "at_round": 90},
]


def rows(figure):
    """Each node's marks, as (class, first round, last round) in shares of the point."""
    found = {}
    for row in figure.findall(f".//{SVG}g[@class='node']"):
        up, *marks = [
            (box.get("class"), float(box.get("x")), float(box.get("width"))) for box in row.iter(SVG + "rect")
        ]
        found[row.find(SVG + "text").text] = [
            (kind, round((x - up[1]) / up[2], 2), round((x + width - up[1]) / up[2], 2)) for kind, x, width in marks
        ]
    return found


def heights(figure, name):
    path = figure.find(f".//{SVG}path[@class='{name}']").get("d")
    return [float(y) for y in re.findall(r"[ML][\d.]+ ([\d.]+)H", path)]


def test_each_fault_is_in_its_node_s_row_over_the_rates_that_it_caused(tmp_path):
    results = run({**LINK, "faults": FAULTS}, "--out", tmp_path, "--threads", 1)
    figure = ElementTree.parse(tmp_path / "timeline-1.svg")
    assert rows(figure) == {
        "source": [("outage", 0.9, 0.9)],
        "relay-1": [("fault", 0.6, 0.8)],
        "relay-2": [("fault", 0.2, 0.4)],
        "destination": [],
    }
    texts = list(figure.iter(SVG + "text"))
    decades = {int(text[0].text.replace("−", "-")): float(text.get("y")) - 5 for text in texts if len(text)}
    levels = {float(text.text): float(text.get("y")) - 4 for text in texts if re.fullmatch(r"\d\.\d\d", text.text)}
    errors = [10 ** (-1 - (y - decades[-1]) / (decades[-2] - decades[-1])) for y in heights(figure, "ber")]
    top = max(levels)
    goodput = [top * (levels[0] - y) / (levels[0] - levels[top]) for y in heights(figure, "delivery")]
    for fault in results["points"][0]["faults"][:2]:
        rounds, during = slice(fault["at_round"], fault["at_round"] + 20), fault["during"]
        assert math.fsum(errors[rounds]) / 20 == pytest.approx(during["ber"], rel=0.02)
        whole = results["bits_per_sample"] * (1 - during["codeword_error_rate"])
        assert math.fsum(goodput[rounds]) / 20 == pytest.approx(whole, rel=0.02)


def test_a_killed_source_is_a_tick_in_its_row(spawn, tmp_path):
    rig = Rig(spawn, tmp_path, {**LINK, "lanes": 16, "stop": ENDLESS, "faults": FAULTS[:1]})
    rig.run_on(50)
    rig.signal("source")
    rig.hear("source rejoined")
    rig.run_on(5)
    rig.interrupt()
    marks = rows(ElementTree.parse(rig.out / "timeline-1.svg"))
    assert [kind for kind, _, _ in marks["source"]] == ["outage"] and not marks["destination"]
