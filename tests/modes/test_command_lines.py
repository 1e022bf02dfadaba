"""The command line of every program and verb: help, the version, and mistakes."""

import os
import re
import subprocess

import pytest
from lab import BIN, PATIENCE, ROOT, relaylab

VERBS = re.findall(r"^  ([a-z]+)  ", relaylab("--help").stdout.split("Options:")[0], re.M)
DAEMONS = [f"relaylab-{role}" for role in ("emulator", "source", "relay", "destination")]
COMMANDS = ["relaylab", *(f"relaylab {verb}" for verb in VERBS), *DAEMONS]
READERS = ["relaylab run", "relaylab check", "relaylab analyze", "relaylab-emulator"]
QUICK = str(ROOT / "configs" / "quickstart.yaml")


@pytest.fixture
def call(tmp_path):
    def run(command, *arguments, code):
        program, *verb = command.split()
        words = [BIN / program, *verb, *arguments]
        done = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE, check=False, cwd=tmp_path)
        assert done.returncode == code, done.stderr
        assert not (done.stdout if code else done.stderr)
        return done.stdout + done.stderr

    return run


def test_the_main_help_lists_the_verbs():
    assert {"run", "check", "analyze", "ctl", "report", "conformance", "schema", "keys"} <= set(VERBS)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_usage_and_examples_of_its_own_options(call, command):
    text = call(command, "--help", code=0)
    options, examples = text.split("\nExamples:\n")
    assert text.startswith(f"Usage: {command}") and command in examples
    assert call(command, "-h", code=0) == text
    for line in examples.splitlines():
        if command != "relaylab" and line.strip().startswith(command + " "):
            outside_quotes = re.sub(r"'.*?'|\".*?\"| -- .*", "", line)
            assert all(f"  {flag} " in options for flag in re.findall(r"--[a-z-]+", outside_quotes)), line


@pytest.mark.parametrize("command", COMMANDS)
def test_the_version_is_the_projects(call, command):
    version = re.search(r"project\(relaylab VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
    assert call(command, "--version", code=0) == f"{command.split()[0]} {version}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_an_unknown_option_is_refused(call, command):
    assert re.search("unknown .* '--nonsense'", call(command, "--nonsense", code=2))


@pytest.mark.parametrize("command", READERS)
def test_a_scenario_that_cannot_be_read_is_named(call, command, tmp_path):
    (tmp_path / "folder").mkdir()
    assert "missing.yaml: No such file" in call(command, "missing.yaml", code=2)
    assert "folder: Is a directory" in call(command, "folder", code=2)
    assert "did you mean 'seed'" in call(command, QUICK, "--set", "sead=1", code=2)
    assert "unexpected argument 'seed=1'" in call(command, QUICK, "seed=1", code=2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "Usage: "),
        (["rnu"], "did you mean 'run'"),
        (["mine.yaml"], "relaylab run mine.yaml"),
        (["run"], "an argument is missing"),
        (["schema", "seed"], "unexpected argument"),
        (["schema", "--json", "--markdown"], "give one"),
        (["report", "missing"], "missing"),
        (["check", QUICK, "--hlep"], "did you mean '--help'"),
        (["check", QUICK, "-json"], "did you mean '--json'"),
        (["check", QUICK, "--json=yes"], "takes no value"),
        (["check", "--", "--json"], "cannot read --json"),
        *[
            (["run", QUICK, *options.split()], cause)
            for options, cause in [
                ("--inprocess", "did you mean '--in-process'"),
                ("--out", "--out needs DIR"),
                ("--out=", "--out needs DIR"),
                ("--out --json", "--out needs DIR"),
                ("--out a --out b", "given twice"),
                ("--in-process --threads 0", "from 1 to 1024"),
                ("--in-process --threads 1.5", "whole number"),
                ("--in-process --threads nan", "whole number"),
                ("--threads 2", "--threads is for --in-process"),
                ("--in-process --no-restart", "for real processes"),
                ("--resume", "--out DIR"),
                ("--resume --force --out a", "give one"),
                ("--force", "nothing to replace"),
                ("--send a", "go together"),
                ("--set snr_db=9 --in-process --send missing --receive b", "missing"),
                ("--set snr_db=9 --in-process --send . --receive b", "a folder"),
                ("--in-process --out /dev/null/out", "/dev/null/out"),
            ]
        ],
        (["run", QUICK, "--in-process", "--out", QUICK], "Not a directory"),
    ],
    ids=lambda value: value if isinstance(value, str) else " ".join(value).replace(QUICK, "FILE"),
)
def test_a_mistake_is_named_and_nothing_is_written(call, arguments, cause, tmp_path):
    assert cause in call("relaylab", *arguments, code=2)
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("command", ["relaylab schema", "relaylab --help", *(f"{name} --help" for name in DAEMONS)])
def test_output_that_is_lost_is_a_failure(command):
    program, *arguments = command.split()
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [BIN / program, *arguments], stdout=full, stderr=subprocess.PIPE, timeout=PATIENCE, check=False
        )
    assert done.returncode == 3 and b"No space left" in done.stderr
