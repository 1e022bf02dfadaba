"""The report of a study: its curves and legends, the SNR for a target error rate, and its PDF."""

import csv
import itertools
import json
import math
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from lab import ROOT, relaylab, relays, run
from scipy import optimize, special

STORED = json.loads((ROOT / "tests" / "data" / "results-format-1.json").read_text())
SVG = "{http://www.w3.org/2000/svg}"
IDEAL = {"relays": relays(0, 0), "modulation": "bpsk", "channel": {"first_hop": "ideal"}, "stop": {"max_bits": 1000}}
DELAY = "relays.2.delay"
poppler = pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs poppler-utils")


def point(snr_db, ber, spread=1.0):
    counts = {"bits": 1e9, "bit_errors": 1e9 * ber, "rounds": 1, "codeword_error_rate": ber, "ebn0_db": snr_db - 3}
    return {"snr_db": snr_db, "ber": ber, "ber_low": ber / spread, "ber_high": min(1, ber * spread), **counts}


def study(folder, runs):
    """`runs` are pairs of values and points."""
    members = [
        {"format": 1, "status": "done", "scenario": STORED["scenario"], "values": v, "points": p} for v, p in runs
    ]
    (folder / "results.json").write_text(json.dumps({"format": 1, "runs": members}))
    return folder


def two_codes(folder, snrs=(10, 20, 30)):
    """Each loses a decade for 10 dB. Alamouti is at 1e-2 at 20 dB, and needs 2 dB more for each sample of delay."""
    shifts = {("alamouti", d): 2 * d for d in (0, 1, 4)} | {("golden", d): -1 for d in (0, 1, 4)}
    curves = {key: [point(x, 10 ** ((shift - x) / 10), 1.05) for x in snrs] for key, shift in shifts.items()}
    return study(folder, [({"scheme": scheme, DELAY: delay}, points) for (scheme, delay), points in curves.items()])


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def words(path):
    return ["".join(text.itertext()) for text in ElementTree.parse(path).iter(SVG + "text")]


def places(path, kind="marker"):
    paths = (e.get("d") for e in ElementTree.parse(path).iter() if e.get("class") == kind)
    return [tuple(map(float, re.match(r"M([\d.]+) ([\d.]+)", d).groups())) for d in paths]


def label_at(path, text):
    (found,) = (e for e in ElementTree.parse(path).iter(SVG + "text") if "".join(e.itertext()) == text)
    return float(found.get("x")), float(found.get("y"))


def test_a_varied_number_is_the_x_axis_and_the_rest_name_the_curves(tmp_path):
    relaylab("report", two_codes(tmp_path), "--x-axis", DELAY)
    figure = tmp_path / "ber.svg"
    legend = [f"{scheme}, SNR {snr} dB" for scheme in ("alamouti", "golden") for snr in (10, 20, 30)]
    assert words(figure)[-7:] == [DELAY, *legend]
    xs = [label_at(figure, text)[0] for text in "014"]
    assert xs[2] - xs[0] == pytest.approx(4 * (xs[1] - xs[0]), abs=0.3)
    top, decade = label_at(figure, "10−1")[1] - 5, label_at(figure, "10−2")[1] - label_at(figure, "10−1")[1]
    expected = [(x, top - decade * delay / 5) for x, delay in zip(xs, (0, 1, 4), strict=True)]
    assert np.array(places(figure)[:3]) == pytest.approx(np.array(expected), abs=0.2)
    assert [(row["scheme"], row[DELAY]) for row in rows(tmp_path / "ber.csv")[2:4]] == [
        ("alamouti", "0"),
        ("alamouti", "1"),
    ]


def test_names_are_an_axis_too_and_what_all_curves_share_leaves_the_legend(tmp_path):
    relaylab("report", two_codes(tmp_path), "--x-axis", "scheme", "--only", "snr_db=20")
    assert words(tmp_path / "ber.svg")[-7:] == ["alamouti", "golden", "SNR 20 dB", "scheme"] + [
        f"{DELAY} = {delay}" for delay in (0, 1, 4)
    ]
    relaylab("report", tmp_path, "--only", f"{DELAY}=1")
    assert words(tmp_path / "ber.svg")[-2:] == ["alamouti", "golden"]


def test_points_given_as_ebn0_stay_on_one_curve(tmp_path):
    study(tmp_path, [({"modulation": m}, [{**point(x, 0.1), "ebn0_db": 5}]) for m, x in (("bpsk", 5), ("qpsk", 8))])
    relaylab("report", tmp_path)
    assert words(tmp_path / "ber.svg")[-4:] == ["bpsk", "qpsk", "Eb/N0 5 dB", "modulation"]


def test_many_curves_are_thinned_or_dealt_into_panels_and_it_says_so(tmp_path):
    done = relaylab("report", two_codes(tmp_path, range(10, 30)), "--x-axis", DELAY)
    assert len(places(tmp_path / "ber.svg")) == 10 * 4
    assert "15 of the SNRs are not drawn" in done.stderr
    grid = itertools.product(range(14), range(6))
    study(tmp_path, [({"seed": a, DELAY: b}, [point(0, 0.1), point(9, 0.01)]) for a, b in grid])
    assert "12 curves did not fit" in relaylab("report", tmp_path).stderr
    assert "12 curves did not fit" in (tmp_path / "report.html").read_text()
    assert "seed = 11" in words(tmp_path / "ber-12.svg") and len(rows(tmp_path / "ber.csv")) == 14 * 6 * 2
    relaylab("report", tmp_path, "--only", "seed=3")
    assert not list(tmp_path.glob("ber-*"))


def test_separate_runs_are_named_by_what_differs(tmp_path):
    for delay in (0, 1):
        run({**IDEAL, "title": "The same title", "relays": relays(0, delay)}, "--out", tmp_path / str(delay))
    relaylab("report", tmp_path / "0", tmp_path / "1", "--out", tmp_path)
    assert {row["label"] for row in rows(tmp_path / "ber.csv")} == {f"{DELAY} = 0", f"{DELAY} = 1"}
    relaylab("report", tmp_path / "0", tmp_path / "1", "--out", tmp_path, "--x-axis", DELAY)
    assert DELAY in words(tmp_path / "ber.svg")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--x-axis relays.2.dely", f"did you mean '{DELAY}'"),
        ("--only scheme=golde", "no run has that value"),
        ("--only scheme=golden --only scheme=golde", "no run has that value"),
        ("--only snr_db=11", "no run has that value"),
        ("--only scheme", "KEY=VALUE"),
        ("--gain-over scheme=golden", "needs --target"),
        ("--target-ber 1e-2 --gain-over scheme=x", "no run has that value"),
        ("--target-ber 1e-2 --gain-over scheme=golden --gain-over scheme=alamouti", "more than one"),
        ("--target-ber 1e-2 --target-fer 1e-2", "not both"),
        ("--target-fer 1e-2", "no fec"),
        ("--target-ber 0", "target-ber"),
        ("--x-axis ebn0 --snr-as snr", "leave out --snr-as"),
    ],
)
def test_bad_choices_are_refused(tmp_path, options, cause):
    assert cause in relaylab("report", two_codes(tmp_path), *options.split(), code=2).stderr
    assert not (tmp_path / "report.html").exists()


def test_the_needed_snr_and_the_gain_at_each_value_of_the_key(tmp_path):
    done = relaylab("report", two_codes(tmp_path), "--target-ber", "1e-2", "--gain-over", "scheme=alamouti")
    found = rows(tmp_path / "needed.csv")
    assert [float(row["needed_db"]) for row in found] == pytest.approx([20, 22, 28, 19, 19, 19])
    assert [float(row["gain_db"]) for row in found] == pytest.approx([0, 0, 0, 1, 3, 9])
    assert float(found[0]["needed_high_db"]) == pytest.approx(20 + 10 * math.log10(1.05), abs=0.01)
    assert re.search(rf"19\.00 .* 9\.00 .* golden, {DELAY} = 4", done.stdout)
    gain = tmp_path / "gain.svg"
    zero, eight = label_at(gain, "8")[1] - 4.5, places(gain)[0][1]
    assert [8 * (y - eight) / (zero - eight) for _, y in places(gain)[3:6]] == pytest.approx([1, 3, 9], abs=0.02)
    relaylab("report", tmp_path, "--target-ber", "1e-2", "--x-axis", DELAY, "--snr-as", "ebn0")
    assert float(rows(tmp_path / "needed.csv")[0]["needed_db"]) == pytest.approx(17)


def test_it_never_extrapolates(tmp_path):
    clean = {**point(20, 0), "ber_high": 1e-5}
    curves = {
        "not reached": [point(0, 0.1), point(10, 2e-3)],
        "already below": [point(0, 5e-4), point(10, 1e-5)],
        "too few errors": [point(0, 0.1), point(10, 1e-2), clean],
        "only two points": [point(0, 1e-2), point(10, 1e-4)],
        "runs past the sweep": [point(0, 0.1), point(5, 1e-2), point(10, 9e-4, 2)],
        "rises above": [point(0, 1e-2), point(10, 1e-4), point(20, 1e-2)],
    }
    done = relaylab("report", study(tmp_path, [({"case": k}, v) for k, v in curves.items()]), "--target-ber", "1e-3")
    found = rows(tmp_path / "needed.csv")
    assert all(row["case"] in row["note"] and row["note"] in done.stdout for row in found)
    cells = [[row[f"needed{end}_db"] for end in ("", "_low", "_high")] for row in found]
    assert cells[:3] == [["", "10", ""], ["", "", "0"], ["", "10", "20"]]
    assert cells[4][0] and not cells[4][2]
    assert len(places(tmp_path / "needed.svg", "bound")) == 3


def two_branches(snr_db):
    branch = 10 ** (snr_db / 10) / 2
    single = (1 - math.sqrt(branch / (1 + branch))) / 2
    return single**2 * (3 - 2 * single)


@pytest.mark.system
def test_the_intervals_cover_the_closed_forms(tmp_path):
    """Over 100 seeds of real runs: Alamouti in Rayleigh fading, and its loss against a channel with no fading."""
    fading = optimize.brentq(lambda x: two_branches(x) - 1e-2, 0, 30)
    steady = 20 * math.log10(special.erfcinv(2e-2))
    hops = {"rayleigh": [7, 8, 9, 10], "awgn": [3, 4, 5, 6]}
    vary = {"hop": {k: {"channel.second_hop": k, "snr_db": v} for k, v in hops.items()}, "seed": list(range(1, 101))}
    (tmp_path / "study.yaml").write_text(json.dumps({**IDEAL, "lanes": 256, "stop": {"rounds": 32}, "vary": vary}))
    done = relaylab("run", tmp_path / "study.yaml", "--in-process", "--threads", "1", "--json", "--quiet")
    (tmp_path / "results.json").write_text(done.stdout)
    relaylab("report", tmp_path, "--target-ber", "1e-2", "--gain-over", "hop=rayleigh")
    found = rows(tmp_path / "needed.csv")
    for part, column, truth in [
        (found[:100], "needed", fading),
        (found[100:], "needed", steady),
        (found[100:], "gain", fading - steady),
    ]:
        values, lows, highs = (
            np.array([float(row[f"{column}{end}_db"]) for row in part]) for end in ("", "_low", "_high")
        )
        assert np.mean((lows <= truth) & (truth <= highs)) >= 0.91
        assert np.mean(highs - lows) < 1.7 * 2 * 1.96 * values.std()
        assert values.mean() == pytest.approx(truth, abs=0.06)


@pytest.mark.parametrize("step", [1, 2, 4])
def test_the_interval_allows_for_the_bend_of_a_waterfall(tmp_path, step):
    def ber(snr_db):
        return special.erfc(10 ** (snr_db / 20)) / 2

    starts = np.arange(0, 1, 0.1) * step
    study(
        tmp_path, [({"seed": i}, [point(x, ber(x)) for x in np.arange(s - 4, 17, step)]) for i, s in enumerate(starts)]
    )
    relaylab("report", tmp_path, "--target-ber", "1e-4")
    truth = 20 * math.log10(special.erfcinv(2e-4))
    for row in rows(tmp_path / "needed.csv"):
        assert truth - 0.1 * step**2 < float(row["needed_low_db"]) <= truth <= float(row["needed_high_db"])


def test_a_frame_target_and_the_outage_limit(tmp_path):
    channel = {"first_hop": "ideal", "outage_rate": 0.5}
    change = {"fec": "conv", "channel": channel, "snr_db": [0, 4, 8], "stop": {"min_frame_errors": 100}}
    a, b, _ = run({**IDEAL, **change}, "--out", tmp_path)["points"]
    relaylab("report", tmp_path, "--target-fer", math.sqrt(a["fer"] * b["fer"]))
    assert float(rows(tmp_path / "needed.csv")[0]["needed_db"]) == pytest.approx(2)
    figure = tmp_path / "fer.svg"
    (_, first), (_, second) = places(figure)[:2]
    height = math.log(a["outage"] / a["fer"]) / math.log(b["fer"] / a["fer"])
    assert places(figure, "limit")[0][1] == pytest.approx(first + height * (second - first), abs=0.5)
    assert "outage probability" in words(figure)
    for table in ("ber.csv", "results.csv"):
        assert float(rows(tmp_path / table)[0]["outage"]) == a["outage"]


def test_a_pdf_of_the_users_own_is_safe(tmp_path):
    (tmp_path / "ber.pdf").write_text("mine")
    run(IDEAL, "--out", tmp_path)
    run(IDEAL, "--out", tmp_path, "--force")
    relaylab("report", tmp_path)
    assert "ber.pdf was edited" in relaylab("report", tmp_path, "--pdf", code=2).stderr
    assert (tmp_path / "ber.pdf").read_text() == "mine"


@pytest.mark.heavy
@poppler
def test_the_pdf_is_the_svg_at_a_columns_width(tmp_path):
    names = ["δ (é) \\ <2×2> & 'Ω'", "日本"]
    study(tmp_path, [({"case": name}, [point(0, 0.1 / k), point(10, 1e-3 / k)]) for k, name in enumerate(names, 1)])
    assert "other characters as ?" in relaylab("report", tmp_path, "--pdf").stderr

    def tool(name, *options):
        done = subprocess.run([name, tmp_path / "ber.pdf", *options], capture_output=True, check=True)
        assert done.stderr == b""
        return done.stdout

    assert re.search(rb"Page size: +252 x", tool("pdfinfo"))
    text = tool("pdftotext", "-").decode()
    assert all(part in text for part in ("Bit error rate", "SNR (dB)", "(é) \\ <2×2> &", "δ", "??"))
    _, size, _, pixels = tool("pdftoppm", "-gray", "-r", "240").split(b"\n", 3)
    grey = np.frombuffer(pixels, np.uint8).reshape(-1, int(size.split()[0]))
    shades = [grey[round(2 * y), round(2 * x)] for x, y in places(tmp_path / "ber.svg")[:4]]
    assert max(shades[:2]) < 30 and min(shades[2:]) > 225
