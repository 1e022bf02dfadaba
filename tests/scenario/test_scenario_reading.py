"""Scenario files as people save, mistype and abuse them."""

import codecs
import json
import re
import shlex

import pytest
import yaml
from lab import ROOT, relaylab

CLEAN = """\
# Zoë's run, at 20 °C
title: "Café / 📡"
scheme: {name: bdt-tir, max_delay: 2}
modulation: 16qam
forwarding: selective-df
relays:
  - {antennas: 2, delay: 0}
  - {antennas: 2, delay: 1}
channel:
  direct_link: true
  coherence: 8
snr_db: [0, 2.5, 5]
stop: {min_errors: 1000, max_bits: 1000000}
"""
TREE = yaml.safe_load(CLEAN)
MIB = 1 << 20


@pytest.fixture
def check(tmp_path):
    """Checks a file's bytes or text, with each further argument as a --set."""

    def run(content, *sets, code=0):
        (tmp_path / "s.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        options = [word for assignment in sets for word in ("--set", assignment)]
        return relaylab("check", "s.yaml", "--json", *options, code=code, cwd=tmp_path)

    return run


def changed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


ALIKE = {
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")},
    "utf-16-be-bom": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "crlf": changed("\n", "\r\n"),
    "cr": changed("\n", "\r"),
    "no-last-newline": CLEAN.rstrip(),
    "document-marks": f"%YAML 1.1\n---\n{CLEAN}...\n---\n",
    "16-QAM": changed("16qam", "16-QAM"),
    "Selective_DF": changed("selective-df", "Selective_DF"),
    "Yes": changed("true", "Yes"),
    **{number: changed("1000000", number) for number in ("1e6", "1.0E+06", "1_000_000", '"1000000"', "'1e6'")},
    "tagged": changed("1000000", "!!int 1000000"),
    "range": changed("[0, 2.5, 5]", "{from: -0, to: +5, step: 2.5}"),
    "merge": changed("- {antennas: 2, delay: 0}\n  - {antennas: 2,", "- &a {antennas: 2, delay: 0}\n  - {<<: *a,"),
    "merge-list": changed("{antennas: 2, delay: 1}", "{<<: [{delay: 1}, {delay: 7, antennas: 2}]}"),
    "alias": changed("max_delay: 2", "max_delay: &n 2").replace("antennas: 2", "antennas: *n"),
    "json-minified-escaped": json.dumps(TREE, separators=(",", ":")).replace("/", "\\/"),
    "json-tabs": "\t" + json.dumps(TREE, indent="\t", ensure_ascii=False) + "\n\t\n",
    "json-loose-colons": json.dumps(TREE, separators=(",", "\n:\t")),
    "json-from-powershell": json.dumps(TREE, indent=4).replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("name", ALIKE)
def test_a_variant_reads_as_the_clean_file(check, name):
    clean, variant = check(CLEAN), check(ALIKE[name])
    assert (variant.stdout, variant.stderr) == (clean.stdout, "")
    assert json.loads(variant.stdout)["title"] == "Café / 📡"


def test_windows_1252_is_silent_in_a_comment_and_a_stated_guess_in_a_title(check):
    done = check("# Zoë – 20 °C…\nseed: 3\n".encode("cp1252") + b"# \x81\n")
    assert (done.stdout, done.stderr) == (check("seed: 3").stdout, "")
    done = check("title: Zoë – 5 €".encode("cp1252"))
    assert json.loads(done.stdout)["title"] == "Zoë – 5 €"
    assert "read as Windows-1252" in done.stderr


MISTAKES = [
    ("seed: 1\nshceme: golden", 2, "did you mean 'scheme'"),
    ("relay:\n  - {}", 1, "did you mean 'relays'"),
    ("Seed: 1", 1, "did you mean 'seed'"),
    ("seed: 1\ncoherence: 4", 2, "belongs under channel"),
    ("channel:\n  coherence: 4\n  snr_db: 3", 3, "belongs at the top"),
    ("relays:\n  - {}\n  - dealy: 1", 3, "relays.2: unknown key 'dealy'; did you mean 'delay'"),
    ("snr_db:\n  from: 0\n  to: 5\n  stpe: 1", 4, "did you mean 'step'"),
    ("seed: 1\nscheme: alamuti", 2, "did you mean 'alamouti'"),
    ("seed: 1\nguard: 1\nseed: 2", 3, "duplicate key 'seed', already given on line 1"),
    ('{"seed": 1,\n\t"seed": 2}', 2, "duplicate key 'seed'"),
    ("seed: 1\r\nguard: 1\r\nlanes: x\r\n", 3, "expected a whole number"),
    ("seed: [1]", 1, "expected a whole number, but found a list"),
    ("seed: 1.5", 1, "expected a whole number"),
    ("seed: -1", 1, "out of range"),
    ("seed: 18446744073709551617", 1, "out of range"),
    ("seed: 0x10", 1, "in decimal"),
    ("seed:", 1, "found nothing"),
    ("scheme:\nseed: 1", 1, "found nothing"),
    ("relays: two", 1, "expected a list"),
    ("relays: 0", 1, "from 1 to 64"),
    ("relays: 2.5", 1, "a whole number"),
    ("faults: 2", 1, "expected a list"),
    ("relays: [{command: ''}]", 1, "the text is empty"),
    ("seed: 1\nlanes: 32\nscheme: ofdm-alamouti", 3, "set forwarding: af"),
    ("seed: 1\nlanes: 32\nselection: source-antenna", 3, "no source antenna to choose"),
    ("seed: 1\nremarks: none", 2, "'remarks' (valid"),
    ("relays: [{comment: x}]", 1, "'comment' (valid"),
    ("channel: rayleigh", 1, "expected keys with values"),
    ("channel: {direct_link: 1}", 1, "true or false"),
    ("snr_db: .nan", 1, "expected a number"),
    ("snr_db: 1e999", 1, "out of range"),
    ("snr_db: 10,5", 1, "has a comma"),
    ("snr_db: 10 dB", 1, "no unit"),
    ("snr_db: 0:5:20", 1, "{from: 0, to: 10, step: 5}"),
    ("snr_db: \u22125", 1, "not ASCII"),
    ("snr_db: {from: 5, to: 0}", 1, "past to"),
    ("snr_db: {from: 0, to: 100, step: 1e-6}", 1, "from 1 to 1024"),
    ("relays: [{delay: 0,5}]", 1, "a comma inside a number"),
    ("stop: {max_bits: 1,000,000}", 1, "a comma inside a number"),
    ("stop: {max_bits: 1 000 000}", 1, "thousands separator"),
    ("stop: {max_bits: 1.000.000}", 1, "thousands separator"),
    ("stop: {min_errors: 5.000}", 1, "could be 5 or 5000"),
    ("channel:\n\tcoherence: 4", 2, "a tab"),
    ("relays:\n  - {}\n\t- {}", 3, "a tab"),
    ("seed:1\n\nguard: 1", 1, "a space must follow the colon"),
    ("guard: 1\nseed:1\nlanes: 1", 2, "a space must follow the colon"),
    ("relays: [{delay:1}]", 1, "a colon and a space"),
    ("guard: 1\nseed = 1\n", 2, "not an equals sign"),
    ("guard: 1\nseed:\u00a01\nlanes: 1", 2, "no-break space"),
    ("title: Figure 3: delays", 1, "quote text that holds a colon"),
    ("```yaml\nseed: 1\n```", 1, "Markdown fence"),
    ('{\n// why\n"seed": 1}', 2, "a comment starts with #"),
    ('// why\n{\n"seed": 1}', 1, "a comment starts with #"),
    ("seed: 1\n---\nseed: 2", 3, "a second document"),
    ("- seed: 1", 1, "keys with values"),
    ("seed: 1\ntitle: !include other.yaml", 2, "the tag '!include'"),
    ("seed: 1\n# \x1b", 2, "not plain text"),
    ('title: "a\\0b"', 1, "NUL"),
    ("? [a]\n: 1", 1, "a plain name"),
    ("channel: {<<: 3}", 1, "merge key"),
    ("relays: &r [*r]", 1, "cannot contain itself"),
    ("channel: &c {<<: *c}", 1, "cannot contain itself"),
    ("seed: " + "é" * 2000, 1, "not ASCII"),
    ("seed: x" + "é" * 2000, 1, "not ASCII"),
]


@pytest.mark.parametrize(("text", "line", "cause"), MISTAKES, ids=[ascii(row[0][:40]) for row in MISTAKES])
def test_a_mistake_is_named_with_its_line(check, text, line, cause):
    done = check(text, code=2)
    assert done.stderr.startswith(f"relaylab: s.yaml:{line}: ") and cause in done.stderr
    assert done.stderr.count("\n") == 1 and not done.stdout


def bomb(first, item):
    rows = [f"a0: &a0 {first}"]
    rows += [f"a{i}: &a{i} " + item % ", ".join([f"*a{i - 1}"] * 9) for i in range(1, 12)]
    return "\n".join(rows)


BEYOND = {
    "empty": ("# nothing\n", "is empty"),
    "binary": (bytes(range(256)) * 4, "not text"),
    "cut-utf-16": ("seed: 1".encode("utf-16")[:-1], "cut short"),
    "relays": (f"relays: {[{}] * 65}", "from 1 to 64"),
    "antennas": ("destination: {antennas: 9}", "from 1 to 8"),
    "delay": ("relays: [{delay: 4097}]", "from 0 to 4096"),
    "points": ("snr_db: {from: 0, to: 102.4, step: 0.1}", "1025 values"),
    "size": ("{}\n#".ljust(16 * MIB + 1, "x"), "limit of 16 MiB"),
    "values": ('{"seed": [' + "1," * MIB + "1]}", "more than 1048576 values"),
    "shift-jis": ('{"title": "表"}'.encode("shift_jis"), "save it as UTF-8"),
    "depth": ("seed: " + "[" * 16 + "]" * 16, "more than 16 deep"),
    "depth-just-inside": ("seed: " + "[" * 15 + "]" * 15, "expected a whole number"),
    "depth-by-alias": ("a: &a " + "[" * 10 + "]" * 10 + "\nb: " + "[" * 10 + "*a" + "]" * 10, "16 deep"),
    "brackets": ("[" * MIB, "16 deep"),
    "alias-bomb": (bomb("[x]", "[%s]"), "aliases expand"),
    "merge-bomb": (bomb("{x: 1}", "{<<: [%s]}"), "aliases expand"),
    "text-bomb": (f'snr_db: [&a "1{" " * 500000}"' + ", *a" * 1000 + "]", "aliases expand"),
    "keys": ("".join(f"k{i}: 1\n" for i in range(50000)), "keys in one place"),
    "anchors": ("seed: [" + ",".join(f"&a{i} 1" for i in range(50000)) + "]", "anchors"),
    **{
        f"directives-{ord(end):x}": ("".join(f"%TAG !{i}! x{end}" for i in range(60000)) + "---\n{}", "%TAG")
        for end in "\n\r\x85\u2028\u2029"
    },
}


@pytest.mark.parametrize("name", BEYOND)
def test_a_file_beyond_a_limit_is_refused(check, name):
    text, cause = BEYOND[name]
    assert cause in check(text, code=2).stderr


def test_a_file_of_exactly_the_limit_is_read(check):
    assert json.loads(check(b"seed: 7\n#\xe9".ljust(16 * MIB, b"x")).stdout)["seed"] == 7


@pytest.mark.system
def test_a_replay_of_the_most_faults_is_read(check):
    faults = (f"  - {{kind: crash, relay: 1, at_round: {9 * i}, for_rounds: 3, snr_db: 5}}\n" for i in range(100000))
    assert len(json.loads(check("faults:\n" + "".join(faults)).stdout)["faults"]) == 100000


def test_an_option_that_is_not_near_gets_no_hint():
    assert "did you mean" not in relaylab("run", "--sweep", code=2).stderr
    assert "did you mean '--resume'" in relaylab("run", "--resum", code=2).stderr


def test_an_endless_file_is_refused():
    assert "limit of 16 MiB" in relaylab("check", "/dev/zero", code=2).stderr


@pytest.mark.parametrize(
    ("text", "sets", "meant"),
    [
        ("{}", ["relays.2.delay=0"], "relays: [{}, {}]"),
        ("relays: 4", [], "relays: [{}, {}, {}, {}]"),
        ("relays: 3", ["relays.2.delay=1"], "relays: [{}, {delay: 1}, {}]"),
        ("{}", ["relays=3", "relays.3.delay=1"], "relays: [{}, {}, {delay: 1}]"),
        ("title: ''", [], "{}"),
        ("title:", [], "{}"),
        ("title: Mine", ["title="], "{}"),
        ("{}", ["relays.1.antennas=2"], "relays: [{antennas: 2}, {delay: 1}]"),
        ("{}", ["relays.3.delay=2"], "relays: [{}, {delay: 1}, {delay: 2}]"),
        ("{}", ["relays.1=null"], "relays: [{delay: 1}]"),
        ("{}", ["relays.2.delay.to=3"], "relays: [{}, {delay: {from: 1, to: 3}}]"),
        ("{}", ["snr_db.2=7"], "snr_db: [0, 7, 10]"),
        ("snr_db: 3", ["snr_db.2=7"], "snr_db: [3, 7]"),
        ("snr_db: {from: 0, to: 1}", ["snr_db.to=2"], "snr_db: [0, 1, 2]"),
        ("scheme: bdt-tir", ["scheme.max_delay=3"], "scheme: {name: bdt-tir, max_delay: 3}"),
        ("scheme: {name: bdt-tir, max_delay: 3}", ["scheme=Golden"], "scheme: golden"),
        ("{}", ["detector.max_nodes=5e3"], "detector: {max_nodes: 5000}"),
        ("{}", ["faults.1.kind=crash", "faults.1.relay=2"], "faults: [{kind: crash, relay: 2}]"),
        (
            "channel:\nfaults:",
            ["channel.pilots=8", "faults.1={kind: mute, relay: 1}"],
            "channel: {pilots: 8}\nfaults: [{kind: mute, relay: 1}]",
        ),
        ("guard: 5\nseed: 2", ["guard=null", "lanes=null"], "seed: 2"),
        ("stop: {max_bits: 10}", ["stop=null", "stop.rounds=4"], "stop: {rounds: 4}"),
        ("modulation: bpsk", ["modulation=4-QAM"], "modulation: qpsk"),
        ("{}", ["modulation=QAM16"], "modulation: 16qam"),
        ("{}", ["seed=2", "seed=3"], "seed: 3"),
        ("{}", ["title=Run #2: a=[b]"], "title: 'Run #2: a=[b]'"),
        ("{}", ['title="quoted"'], "title: quoted"),
        ("relays: [&r {delay: 1}, *r, *r]", ["relays.2.delay=0"], "relays: [{delay: 1}, {}, {delay: 1}]"),
        ("relays: [&r {delay: 1}, *r]", ["relays.1.delay=null"], "relays: [{}, {delay: 1}]"),
        ("relays: [&r {delay: 1}, {<<: *r}]", ["relays.1.delay=2"], "relays: [{delay: 2}, {delay: 1}]"),
        ("source: &n {antennas: 2}\ndestination: *n", ["source.antennas=1"], "destination: {antennas: 2}"),
        (
            "scheme: {name: custom, matrices: [[[1, 1]]]}",
            ["scheme.matrices.1.1.2=2i"],
            "scheme: {name: custom, matrices: [[[1, [0, 2]]]]}",
        ),
    ],
)
def test_set_gives_the_file_that_was_meant(check, text, sets, meant):
    assert check(text, *sets).stdout == check(meant).stdout


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [
        ("seed", "KEY=VALUE"),
        ("=1", "KEY=VALUE"),
        ("channel..pilots=1", "KEY=VALUE"),
        ("seed.=1", "KEY=VALUE"),
        ("seed=", "the value is missing"),
        ("seed=#2", "the value is missing"),
        ("relays.3=null", "no such item"),
        ("relays.3.delay=null", "no such item"),
        ("sede=1", "did you mean 'seed'"),
        ("sede=null", "did you mean 'seed'"),
        ("relays.2.dealy=1", "did you mean 'delay'"),
        ("coherence=4", "belongs under channel"),
        ("modulation=qspk", "did you mean 'qpsk'"),
        ("seed.x=1", "a single value"),
        ("relays.0.delay=1", "numbered from 1"),
        ("relays.4.delay=1", "lists 2 items"),
        ("relays.delay=1", "numbered from 1"),
        ("relays[1].delay=1", "numbered from 1"),
        ("relays.2.delay=5000", "out of range"),
        ("snr_db=0,5,10", "a list in brackets"),
        ("snr_db=[0", "bad YAML"),
        ("stop={max_bits: 1, max_bits: 2}", "duplicate key"),
        ("scheme.prefix=4", "no meaning for alamouti"),
        ("detector=sic", "sic is for"),
        ("scheme.matrices" + ".1" * 5000 + "=1", "no meaning"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_set_is_named(check, assignment, cause):
    message = check("{}", assignment, code=2).stderr
    assert message.startswith(f"relaylab: --set {assignment[:40]}") and cause in message


@pytest.mark.parametrize(
    ("sets", "title"),
    [
        (["scheme=golden", "seed=2", "relays.2.delay=0"], "Mine, but with scheme=golden relays.2.delay=0"),
        ([f"relays={[{}] * 11}"], "Mine, but with relays=..."),
        (["snr_db=3", "stop.max_bits=10"], "Mine"),
        (["scheme=golden", "title=Golden"], "Golden"),
    ],
)
def test_a_title_owns_up_to_changes_of_the_link(check, sets, title):
    assert json.loads(check("title: Mine", *sets).stdout)["title"] == title


def test_set_refuses_text_that_is_not_utf_8(check):
    assert "not UTF-8" in check("{}", "title=caf\udce9", code=2).stderr


def test_the_guides_examples_work(check):
    guide = (ROOT / "docs" / "scenario.md").read_text()
    assert json.loads(check(re.search(r"```yaml\n(.*?)```", guide, re.S)[1]).stdout)["scheme"]["name"] == "golden-dt"
    commands = re.findall(r"^relaylab (.*)", guide, re.M)
    assert commands
    for command in commands:
        relaylab(*shlex.split(command, comments=True), cwd=ROOT)
