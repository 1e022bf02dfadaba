"""A user's own matrix: reading its file, and living without it."""

import json
import math

import pytest
from coded import AWGN, HAMMING, alist, alist_lines, counted, gallager
from lab import relaylab, run, save

OWN = {**AWGN, "fec": {"name": "ldpc", "matrix": "code.alist"}, "lanes": 32, "snr_db": 2, "stop": {"max_bits": 1}}
COPY = "code.alist:7:1 2 3 5,1 2 4 6,1 3 4 7"
PLAIN, PADDED = alist(HAMMING), alist(HAMMING, padded=True)
SAVED = {
    "plain": PLAIN,
    "padded": PADDED,
    "crlf": PADDED.replace("\n", "   \r\n").rstrip(),
    "cr": PLAIN.replace("\n", "\r"),
    "comments": "# 7 by 3\n" + PLAIN.replace("\n", "\n# 1 2 3\n\n", 5).replace("4 7", "4 7 % last"),
    "tabs": PADDED.replace(" ", "\t"),
    "one-line": PADDED.replace("\n", " "),
    "wrapped": PLAIN.replace("2 2 2 ", "2 2 2\n").replace("1 2 4 6", "1 2\n4 6"),
    "unsorted": alist([row[::-1] for row in HAMMING]),
    "marked": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "latin-1": ("# Gödel\n" + PLAIN).encode("latin-1"),
}


def beside(folder, content, **keys):
    """A scenario in the same folder as its matrix, which is not the working one."""
    (folder / "code.alist").write_bytes(content if isinstance(content, bytes) else content.encode())
    return save(folder, OWN | keys)


def changed(line, text):
    lines = alist_lines(HAMMING)
    lines[line - 1 : line] = [text]
    return "\n".join(lines)


@pytest.mark.parametrize("name", SAVED)
def test_a_file_reads_however_it_was_saved(tmp_path, name):
    assert run(beside(tmp_path, SAVED[name]))["scenario"]["fec"]["checks"] == COPY


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("", 1, "cut short"),
        ("\n".join(alist_lines(HAMMING)[:11]), 11, "cut short"),
        (PLAIN[:-3], 14, "cut short"),
        (changed(1, "2000000 3"), 1, "from 1 to 16384"),
        (changed(1, "7 99999999999999999999"), 1, "too large"),
        (changed(1, "7 -3"), 1, "found '-3'"),
        (changed(3, "3 2 2 2 1 1"), 3, "but this line has fewer"),
        (changed(3, "3 2 2 2 1 1 1 1"), 3, "but this line has more"),
        (changed(3, "3 2 2 9 1 1 1"), 3, "column 4 of 7 has the weight 9"),
        (changed(4, "4 4 3"), 4, "sum to 11, but the columns' to 12"),
        (changed(6, "1 4"), 6, "column 2 lists row 4, but there are only 3"),
        (changed(6, "1"), 6, "column 2 has the weight 2, but this line lists 1"),
        (changed(6, "0 1"), 6, "counting from 1"),
        (changed(6, "1 2 3"), 6, "this line lists 3"),
        (changed(6, "2 2"), 6, "row 2 twice"),
        (changed(13, "1 2 4 7"), 13, "row 2 lists column 7, but that column, on line 11,"),
        (changed(15, "1 2"), 15, "goes on after"),
        (alist([[1, 2]] * 129), 3, "past the limit of 128"),
        ("1000 1000\n128 128\n" + "128 " * 1000, 3, "limit of 120000"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bad_file_is_refused_by_its_line(tmp_path, content, line, words):
    said = relaylab("check", beside(tmp_path, content), code=2).stderr
    assert f"code.alist:{line}: " in said
    assert words in said


def test_a_matrix_that_leaves_no_information_is_refused(tmp_path):
    assert "no information bits" in relaylab("check", beside(tmp_path, alist([[1, 2], [2]])), code=2).stderr


def test_dependent_rows_cost_no_information_bits(tmp_path):
    (point,) = run(beside(tmp_path, alist(gallager(96, 3, 6)), snr_db=6, stop={"max_bits": 20000}))["points"]
    assert point["bits"] == (96 - 48 + 2) * point["frames"]
    assert point["ber"] < point["raw_ber"] / 20


def test_a_repetition_code_gains_what_theory_says(tmp_path):
    """Its graph is a tree, so the decoder should add up the four soft values."""
    scenario = beside(tmp_path, alist([[1, 2, 5], [2, 3, 5], [3, 4, 5], [5]]), snr_db=-2, stop={"max_bits": 40000})
    (point,) = run(scenario)["points"]
    assert point["fer"] == pytest.approx(math.erfc(math.sqrt(2 * 10**-0.2)) / 2, rel=0.1)


def test_a_run_replays_and_resumes_after_its_file_is_gone(tmp_path):
    out = tmp_path / "out"
    scenario = beside(tmp_path, alist(gallager(96, 3, 6)), snr_db=[1, 2], stop={"min_frame_errors": 50})
    expected = counted(run(scenario, "--out", out, networked=True))
    (tmp_path / "code.alist").unlink()
    assert counted(run(out / "replay.yaml")) == expected
    (out / "journal").write_bytes(b"".join((out / "journal").read_bytes().splitlines(keepends=True)[:2]))
    assert counted(run(out / "scenario.yaml", "--out", out, "--resume")) == expected


def test_the_copy_never_stands_in_silently_for_another_matrix(tmp_path):
    scenario = beside(tmp_path, alist([[1, 2, 3]]), fec=OWN["fec"] | {"checks": COPY})
    assert "differs from the copy" in relaylab("run", scenario, "--in-process").stderr
    (tmp_path / "other.alist").write_text(alist([[1, 2]]))
    assert run(scenario, "--set", "fec.matrix=other.alist")["scenario"]["fec"]["checks"] == "other.alist:2:1 2"
    assert "gone.alist" in relaylab("check", scenario, "--set", "fec.matrix=gone.alist", code=2).stderr
    for damage in ("7:1 2 x", "7:1 8", "7:2 1", "7:0 1", "0:1"):
        relaylab("check", scenario, "--set", "fec.checks=" + json.dumps(f"code.alist:{damage}"), code=2)


@pytest.mark.system
def test_a_matrix_at_the_limits_fits_in_its_scenario(tmp_path):
    rows = gallager(16380, 7, 60) + [list(range(11045, 16385))]
    assert sum(map(len, rows)) == 120000
    out = tmp_path / "out"
    expected = counted(run(beside(tmp_path, alist(rows), lanes=1, snr_db=6), "--out", out, networked=True))
    assert counted(run(out / "replay.yaml")) == expected
    relaylab("report", out)
