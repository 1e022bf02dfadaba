"""`relaylab report`: what it draws, what it refuses, and what it leaves alone."""

import copy
import csv
import html
import json
import math
import os
import random
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from lab import PATIENCE, RELAYLAB, ROOT, relaylab, relays, run

STORED = ROOT / "tests" / "data" / "results-format-1.json"
SVG = "{http://www.w3.org/2000/svg}"
IN_STEP = {"relays": relays(0, 0), "channel": {"first_hop": "ideal"}, "snr_db": [0, 8], "stop": {"max_bits": 1000}}
HOSTILE = "=1+1 </title></text><script>alert(1)</script><img src=x> \"&amp;' ]]> --> é"


def stored():
    return json.loads(STORED.read_text())


def folder_of(parent, results, name="run"):
    (parent / name).mkdir()
    (parent / name / "results.json").write_text(results if isinstance(results, str) else json.dumps(results))
    return parent / name


def plotted(folder):
    with open(folder / "ber.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def shapes(path, kind):
    return [element for element in ElementTree.parse(path).iter() if element.get("class") == kind]


def start_of(shape):
    return tuple(map(float, re.match(r"M([\d.]+) ([\d.]+)", shape.get("d")).groups()))


def ticks(path):
    """Where the figure's own labels say that each x value and each decade lies."""
    texts = list(ElementTree.parse(path).iter(SVG + "text"))
    decades = {int(t[0].text.replace("−", "-")): float(t.get("y")) - 5 for t in texts if len(t)}
    centred = [t for t in texts if t.get("text-anchor") == "middle" and t.text.isdigit() and float(t.get("y")) > 100]
    return {int(t.text): float(t.get("x")) for t in centred}, decades


def section(folder, start, end):
    return (folder / "report.html").read_text().partition(start)[2].partition(end)[0]


def test_points_intervals_and_bounds_lie_where_the_axes_say(tmp_path):
    results = stored()
    rates = [(20, 0, 0, 1e-4), (0, 1e-1, 1e-2, 1), (10, 1e-3, 1e-4, 1e-2)]
    keys = ("snr_db", "ber", "ber_low", "ber_high")
    results["points"] = [{**results["points"][0], **dict(zip(keys, rate, strict=True))} for rate in rates]
    figure = folder_of(tmp_path, results) / "ber.svg"
    relaylab("report", figure.parent)
    x, y = ticks(figure)
    assert [start_of(shape) for shape in shapes(figure, "marker")[:2]] == [(x[0], y[-1]), (x[10], y[-3])]
    intervals = [(start_of(s)[1], float(re.search(r"V([\d.]+)", s.get("d"))[1])) for s in shapes(figure, "interval")]
    assert intervals == [(y[0], y[-2]), (y[-2], y[-4])]
    assert start_of(shapes(figure, "bound")[0]) == (x[20], y[-4])
    assert x[20] not in {start_of(shape)[0] for shape in shapes(figure, "marker")}


def test_the_stored_results_open_with_every_figure(tmp_path):
    relaylab("report", STORED, "--out", tmp_path)
    (point,) = stored()["points"]
    assert float(plotted(tmp_path)[0]["ber"]) == point["ber"]
    x, _ = ticks(tmp_path / "timeline-1.svg")
    (fault,) = shapes(tmp_path / "timeline-1.svg", "fault")
    each = (x[40] - x[0]) / 40
    assert (float(fault.get("x")), float(fault.get("width"))) == pytest.approx((x[0] + 8 * each, 8 * each), abs=0.2)
    widths = [float(shape.get("width")) for shape in shapes(tmp_path / "selection.svg", "share")]
    assert [width / sum(widths) for width in widths] == pytest.approx(point["selection"]["relays"], abs=1e-3)
    _, y = ticks(tmp_path / "learning.svg")
    decades = [-1 - (start_of(s)[1] - y[-1]) / (y[-2] - y[-1]) for s in shapes(tmp_path / "learning.svg", "marker")]
    assert decades[:-1] == pytest.approx([math.log10(step["ber"]) for step in point["learning_curve"]], abs=0.01)
    assert re.findall("<td>(met|MISSED)</td>", (tmp_path / "report.html").read_text()) == ["met", "MISSED"]


def test_the_closed_form_is_the_textbook_one(tmp_path):
    run({**IN_STEP, "modulation": "bpsk", "snr_db": [-20, 0, 10, 40]}, "--out", tmp_path)
    for row in plotted(tmp_path):
        branch = 10 ** (float(row["snr_db"]) / 10) / 2
        single = (1 - math.sqrt(branch / (1 + branch))) / 2
        assert float(row["closed_form"]) == pytest.approx(single**2 * (3 - 2 * single), rel=1e-6)
    assert shapes(tmp_path / "ber.svg", "theory")


@pytest.mark.parametrize(
    "change",
    [
        {"modulation": "8psk"},
        {"modulation": "16qam", "destination": {"antennas": 2}},
        {"modulation": "64qam", "power_split": 0.2},
        {"relays": [{"antennas": 2, "second_hop_gain_db": 4}, {"second_hop_gain_db": -6}]},
        {"relays": relays(3, 3), "scheme": {"name": "bdt-tir", "max_delay": 2}},
        {"scheme": "bdt-ac"},
        {"forwarding": "af"},
        {"forwarding": "selective-df", "channel": {"first_hop": "ideal", "coherence": 16}},
        {"channel": {"first_hop": "ideal", "second_hop": "awgn"}},
        {"channel": {"first_hop": "ideal", "second_hop": {"name": "rician", "k": 3}}},
    ],
    ids=str,
)
def test_the_closed_form_is_what_is_measured(tmp_path, change):
    run({**IN_STEP, **change, "stop": {"min_errors": 20000, "max_bits": 2e6}}, "--out", tmp_path)
    for row in plotted(tmp_path):
        assert abs(float(row["closed_form"]) - float(row["ber"])) < float(row["ber_high"]) - float(row["ber_low"])


@pytest.mark.parametrize(
    "change",
    [
        {"relays": relays(0, 1)},
        {"relays": relays(0.5, 0.5)},
        {"relays": [{}, {"frequency_offset": 0.1}]},
        {"scheme": "golden"},
        {"modulation": "hex4"},
        {"code_matrix": "random"},
        {"selection": "relay"},
        {"channel": {}},
        {"channel": {"first_hop": "ideal", "direct_link": True}},
        {"channel": {"first_hop": "ideal", "pilots": 8}},
        {"faults": [{"kind": "mute", "relay": 1}]},
        {"channel": {"first_hop": "ideal", "second_hop": {"name": "rayleigh", "taps_db": [0, -3]}}},
        {"channel": {"first_hop": "ideal", "second_hop": {"name": "tdl-a", "delay_spread": 0.3}}},
        {"channel": {"first_hop": "ideal", "second_hop": {"name": "nakagami", "m": 2}}},
        {"channel": {"first_hop": "ideal", "second_hop": {"name": "rayleigh", "shadowing_db": 4}}},
        {"destination": {"antennas": 2, "correlation": 0.5}},
        {"relays": [{"antennas": 2, "correlation": 0.5}]},
        {
            "source": {"position": 0},
            "relays": [{"position": 3}, {"position": 6}],
            "destination": {"position": 10},
            "channel": {"first_hop": "ideal", "path_loss_exponent": 3},
        },
    ],
    ids=str,
)
def test_no_closed_form_is_drawn_where_none_is_exact(tmp_path, change):
    run({**IN_STEP, **change}, "--out", tmp_path)
    assert {row["closed_form"] for row in plotted(tmp_path)} == {""}
    assert not shapes(tmp_path / "ber.svg", "theory")


@pytest.mark.parametrize(
    ("first_hop", "axis", "expected"),
    [
        ("rayleigh", "ebn0", 10 / 2),
        ("rayleigh", "total-power", 20),
        ("rayleigh", "received-snr", 20**2 / (4 * (20 + 1))),
        ("ideal", "total-power", 10),
        ("ideal", "received-snr", 10),
    ],
)
def test_axes(tmp_path, first_hop, axis, expected):
    change = {"forwarding": "af", "relays": relays(0, 0), "channel": {"first_hop": first_hop}, "snr_db": 10}
    assert x_db(tmp_path, change, axis) == pytest.approx(10 * math.log10(expected), abs=0.1)


def x_db(folder, change, axis):
    run({**IN_STEP, "stop": {"rounds": 32}, **change}, "--out", folder, "--force")
    assert relaylab("report", folder, "--x-axis", axis).stderr == ""
    return float(plotted(folder)[0]["x_db"])


def test_total_power_is_what_selected_relays_really_send(tmp_path):
    change = {"forwarding": "af", "relays": relays(*[0] * 8), "channel": {}, "selection": "relay", "snr_db": 10}
    shown = x_db(tmp_path, change, "total-power")
    power = json.loads((tmp_path / "results.json").read_text())["points"][0]["power"]
    assert sum(power["relays"]) > 1.5
    assert shown == pytest.approx(10 + 10 * math.log10(power["source"] + sum(power["relays"])))


def test_received_snr_is_what_the_best_of_four_relays_brings(tmp_path):
    change = {"relays": relays(0, 0, 0, 0), "selection": "relay", "snr_db": 0}
    best = 1 + 1 / 2 + 1 / 3 + 1 / 4
    assert x_db(tmp_path, change, "received-snr") == pytest.approx(10 * math.log10(best), abs=0.1)


def test_results_with_no_metered_snr_draw_on_a_nominal_axis_and_say_so(tmp_path):
    done = relaylab("report", STORED, "--x-axis", "received-snr", "--out", tmp_path)
    assert "nominal" in done.stderr and "is nominal" in (tmp_path / "report.html").read_text()
    assert "Nominal received SNR" in (tmp_path / "ber.svg").read_text()


def test_a_destination_with_no_noise_of_its_own_hears_only_the_relays(tmp_path):
    noiseless = {"channel": {"second_hop": "ideal"}, "snr_db": 10}
    assert x_db(tmp_path, {**noiseless, "forwarding": "af"}, "received-snr") == pytest.approx(10, abs=0.1)
    run({**IN_STEP, **noiseless}, "--out", tmp_path, "--force")
    assert "no finite received-snr" in relaylab("report", tmp_path, "--x-axis", "received-snr", code=2).stderr


def test_runs_differ_without_colour_and_their_differing_settings_come_first(tmp_path):
    folders = []
    for number in range(40):
        results = stored()
        results["scenario"]["relays"][1]["delay"] = number
        folders.append(folder_of(tmp_path, results, f"run-{number}"))
    out = tmp_path / "out"
    relaylab("report", *folders, "--out", out)
    assert len({row["label"] for row in plotted(out)}) == 40
    legend = list(ElementTree.parse(out / "ber.svg").iter(SVG + "path"))[-80:]
    looks = {
        (line.get("stroke-dasharray"), marker.get("d").partition("m")[2], marker.get("fill") == "#fff")
        for line, marker in zip(legend[::2], legend[1::2], strict=True)
    }
    assert len(looks) == 40
    assert re.findall('"row">(.*?)</th>', section(out, "What differs", "The same")) == ["relays.<wbr>delay"]
    assert "up to 40 runs" in relaylab("report", *folders, STORED, "--out", out, code=2).stderr


def test_users_text_stays_text(tmp_path):
    titled, untitled = stored(), stored()
    titled["scenario"]["title"] = titled["scenario"]["relays"][0]["command"] = HOSTILE
    titled.update(status=HOSTILE, error=HOSTILE, version=HOSTILE, warnings=[HOSTILE])
    titled["points"][0]["faults"][0]["kind"] = titled["points"][0]["stopped"] = HOSTILE
    titled["scenario"][HOSTILE] = titled["expectations"][0]["name"] = HOSTILE
    del untitled["scenario"]["title"]
    folders = folder_of(tmp_path, titled), folder_of(tmp_path, untitled, os.fsdecode(b"@<b>\xff\n&"))
    out = tmp_path / "out"
    relaylab("report", *folders, "--out", out, "--title", HOSTILE)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert not re.search("<script|<img|<b>\ufffd", page)
    assert html.unescape(section(out, "<h1>", "</h1>")) == HOSTILE
    for figure in out.glob("*.svg"):
        tags = {element.tag.removeprefix(SVG) for element in ElementTree.parse(figure).iter()}
        assert tags <= {"svg", "title", "rect", "path", "text", "tspan", "g"}
    assert ElementTree.parse(out / "ber.svg").find(SVG + "title").text == HOSTILE
    assert [row["label"] for row in plotted(out)] == ["'" + HOSTILE, "'@<b>\ufffd &"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "cut short"),
        (STORED.read_text()[:900], "cut short"),
        ("snr_db,ber\n", "not JSON"),
        ("[" * 100000, "not JSON"),
        ("[1, 2]", "not the results"),
        ('{"format": 1, "points": []}', "not the results"),
        (json.dumps({**stored(), "format": 2}), "format 2"),
        (json.dumps({**stored(), "points": []}), "no points"),
        (json.dumps({**stored(), "points": [{"snr_db": 1}]}), "points[0].ebn0_db is missing"),
        (json.dumps({**stored(), "points": [{**stored()["points"][0], "ber": -1}]}), "points[0].ber is not a number"),
    ],
    ids=range(10),
)
def test_bad_results_are_refused_with_the_cause(tmp_path, text, cause):
    folder = folder_of(tmp_path, text)
    done = relaylab("report", STORED, folder, "--out", tmp_path / "out", code=2)
    assert f"{folder}/results.json: " in done.stderr
    assert cause in done.stderr
    assert not (tmp_path / "out").exists()


def test_results_may_start_with_a_byte_order_mark(tmp_path):
    (tmp_path / "results.json").write_text(STORED.read_text(), encoding="utf-8-sig")
    relaylab("report", tmp_path)
    assert float(plotted(tmp_path)[0]["ber"]) == stored()["points"][0]["ber"]


def test_bad_arguments_are_refused(tmp_path):
    os.mkfifo(tmp_path / "results.json")
    assert "has no results.json" in relaylab("report", tmp_path, code=2).stderr
    assert "No such file" in relaylab("report", tmp_path / "absent", code=2).stderr
    assert "ebn0" in relaylab("report", STORED, "--x-axis", "ebno", code=2).stderr
    assert "one --label for each" in relaylab("report", STORED, STORED, "--label", "a", code=2).stderr
    assert "cannot make the folder" in relaylab("report", STORED, "--out", STORED / "out", code=2).stderr


def places(tree):
    for key in tree if isinstance(tree, dict) else range(min(len(tree), 2)) if isinstance(tree, list) else ():
        yield tree, key
        yield from places(tree[key])


def test_damaged_results_give_a_sound_report_or_a_refusal(tmp_path):
    chance = random.Random(1)
    odd = [None, True, "x", [], {}, [[{}]], 0, -1, 1, 0.5, 5e-324, 1e-300, 1e29, 1e308, -1e308, 2**62]
    originals = stored(), run(IN_STEP)
    codes = set()
    for trial in range(80):
        results = copy.deepcopy(originals[trial % 2])
        for tree, key in chance.sample(list(places(results)), 4):
            tree[key] = chance.choice(odd)
        folder = folder_of(tmp_path, results, str(trial))
        done = subprocess.run([RELAYLAB, "report", folder], capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode in (0, 2), done.stderr
        codes.add(done.returncode)
        for figure in folder.glob("*.svg"):
            for element in ElementTree.parse(figure).iter():
                assert not re.search("nan|inf", " ".join(element.attrib.values())), figure
    assert codes == {0, 2}


def test_a_report_replaces_its_own_files_and_no_others(tmp_path):
    out = tmp_path / "out"
    plain = folder_of(tmp_path, run(IN_STEP))
    relaylab("report", STORED, "--out", out)
    (out / "learning.svg").write_text("kept for a paper")
    relaylab("report", plain, "--out", out)
    assert {path.name for path in out.iterdir()} == {"report.html", "ber.svg", "cer.svg", "ber.csv", "learning.svg"}
    for name in ("ber.svg", "report.html", "ber.csv"):
        edited = (out / name).read_text() + "edited\n"
        (out / name).write_text(edited)
        assert f"{name} was edited" in relaylab("report", plain, "--out", out, code=2).stderr
        assert (out / name).read_text() == edited
        relaylab("report", plain, "--out", out, "--force")
        assert "edited" not in (out / name).read_text()
    assert (out / "learning.svg").read_text() == "kept for a paper"


MEASURE = """<iframe src="out/report.html" style="width: 360px"></iframe>
<iframe src="out/report.html" style="width: 1200px"></iframe>
<script>
onload = () => document.body.textContent = JSON.stringify([frames[0], frames[1]].map(frame => {
    const page = frame.document, figures = [...page.querySelectorAll("svg")];
    const spilt = figures.flatMap(figure => [...figure.querySelectorAll("text")].filter(text => {
        const inner = text.getBoundingClientRect(), outer = figure.getBoundingClientRect();
        return inner.left < outer.left - 1 || inner.right > outer.right + 1 || inner.bottom > outer.bottom + 1;
    }));
    return {
        heading: page.querySelector("h1").textContent,
        figures: figures.length,
        spilt: spilt.map(text => text.textContent),
        type: Math.min(...figures.map(figure => 13 * figure.getScreenCTM().a)),
        overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
        outside: page.querySelectorAll("script, [src], [href]").length
            + frame.performance.getEntriesByType("resource").length,
    };
}));
</script>"""


@pytest.mark.system
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_chromium_shows_it_whole_on_a_phone_and_a_desktop(tmp_path):
    labels = ["--label", "W" * 200, "--label", HOSTILE]
    relaylab(
        "report", STORED, folder_of(tmp_path, run(IN_STEP)), *labels, "--title", HOSTILE, "--out", tmp_path / "out"
    )
    (tmp_path / "measure.html").write_text(MEASURE)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files", "--dump-dom"]
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = ["chromium", *flags, *offline, f"--user-data-dir={tmp_path}/profile", f"file://{tmp_path}/measure.html"]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=True).stdout
    phone, desktop = json.loads(html.unescape(re.search("<body>(.*?)</body>", dom, re.DOTALL)[1]))
    for view in (phone, desktop):
        assert view.pop("type") > 9.5
        assert view == {"heading": HOSTILE, "figures": 5, "spilt": [], "overflow": 0, "outside": 0}
