"""The Python relay in real runs, and `relaylab conformance` on good relays and on broken ones."""

import contextlib
import json
import os
import pathlib
import shlex
import signal
import threading
import types

import lab
import pytest
from wire import EXAMPLE, SMALL, bench_fixture, example  # noqa: F401

COMMAND = shlex.quote(str(EXAMPLE))
STOCK = shlex.quote(str(lab.BIN / "relaylab-relay"))


def with_second_relay(scenario, **setup):
    return {**scenario, "relays": [{"antennas": 2}, {"antennas": 2, "delay": 1, **setup}]}


def assert_same_ber(results, reference):
    """The example works in doubles, so a near tie may go the other way."""
    assert results["events"] == []
    for ours, theirs in zip(results["points"], reference["points"], strict=True):
        assert ours["bits"] == theirs["bits"]
        assert theirs["bit_errors"] > 100
        assert ours["bit_errors"] == pytest.approx(theirs["bit_errors"], rel=0.01)


def test_the_example_scenario_gives_the_built_in_relays_ber():
    def results(*arguments):
        arguments += ("--json", "--set", "network.deadline=3600")
        return json.loads(lab.relaylab("run", "examples/own-relay.yaml", *arguments, cwd=lab.ROOT).stdout)

    assert_same_ber(results(), results("--set", f"relays.2.command={STOCK}"))


def test_an_external_relay_gives_the_built_in_relays_ber(bench):
    scenario = {**SMALL, "forwarding": "af", "code_matrix": "pep", "selection": "relay", "channel": {"coherence": 4}}
    scenario |= {"lanes": 200, "snr_db": 0}
    path = lab.save(bench.folder, with_second_relay(scenario, external=True))
    launcher = bench.start(lab.RELAYLAB, "run", path, "--json", "--bind", bench.address)
    relay = bench.start(EXAMPLE, env=os.environ | {"RELAYLAB_CONNECT": bench.address})
    assert_same_ber(launcher.results(), lab.run(with_second_relay(scenario)))
    relay.ends(0)


def test_a_command_that_declines_the_link_ends_the_run_with_its_reason(tmp_path):
    scenario = with_second_relay({**SMALL, "channel": {"pilots": 4}}, command=COMMAND)
    done = lab.relaylab("run", lab.save(tmp_path, scenario), code=3)
    assert "relay-2 failed: the example relay does not support pilots 4, only 0" in done.stderr


def test_the_example_says_busy_until_a_slow_step_is_done():
    said, twice = [], threading.Barrier(2)
    node = example.Node(None, 1)
    node.say = lambda kind, **fields: said.append((kind, fields["id"])) or (len(said) == 2 and twice.wait())
    node.answer(types.SimpleNamespace(link={"deadline": 0.01}, forward=lambda _: twice.wait(lab.PATIENCE)), {"id": 7})
    assert (said[:2], said[-1]) == ([("busy", 7)] * 2, ("reply", 7))


def processes_marked(mark):
    found = []
    for path in pathlib.Path("/proc").glob("[0-9]*/environ"):
        with contextlib.suppress(OSError):
            if mark.encode() in path.read_bytes():
                found.append((path.parent / "cmdline").read_bytes())
    return found


@pytest.mark.parametrize("verb", ["run", "conformance"])
def test_a_killed_launcher_leaves_nothing_of_a_command_behind(bench, verb):
    command = f"sleep {lab.PATIENCE + 60} & {COMMAND}; sleep {lab.PATIENCE + 60}"
    path = lab.save(bench.folder, with_second_relay({**SMALL, "stop": {"rounds": 1e9}}, command=command))
    mark = f"{bench.folder}/mark"
    arguments = [path] if verb == "run" else ["--command", command]
    launcher = bench.start(lab.RELAYLAB, verb, *arguments, env=os.environ | {"TEST_MARK": mark})
    lab.until(lambda: any(line.startswith(b"/usr/bin/python3") for line in processes_marked(mark)), "the relay")
    launcher.process.send_signal(signal.SIGKILL)
    lab.until(lambda: not processes_marked(mark), "every process to go")


def outcomes(output):
    report = json.loads(output)
    found = {result: {} for result in ("passed", "failed", "skipped")}
    for check in report["checks"]:
        found[check["result"]][check["name"]] = check["detail"]
    assert report["passed"] == (not found["failed"])
    return found


def conformance(command, *arguments, code=0):
    return outcomes(lab.relaylab("conformance", "--json", "--command", command, *arguments, code=code).stdout)


def test_the_built_in_relay_passes_every_check(tmp_path):
    lab.relaylab("keys", tmp_path)
    output = lab.relaylab("conformance", "--command", STOCK, "--keys", tmp_path, "--deadline", 60).stdout
    assert "passed   restart-emulator\n" in output
    assert output.endswith("\n38 passed, 0 failed, 0 skipped\n")


def test_the_python_relay_passes_all_that_it_does_not_decline(bench):
    checker = bench.start(lab.RELAYLAB, "conformance", "--json", "--bind", bench.address, "--deadline", "60")
    relay = bench.start(EXAMPLE, env=os.environ | {"RELAYLAB_CONNECT": bench.address, "RELAYLAB_SLOT": "3"})
    found = outcomes(checker.ends(0))
    relay.ends(0)
    declined = ["selective-df", "pilots", "pilots-af", "ofdm", "time-reversal", "af-variable", "af-variable-pilots"]
    declined = [f"rounds-{name}" for name in declined]
    declined += ["frames-none", "frames-conv", "frames-ldpc", "frames-selective-df", "feedback-first-power"]
    assert list(found["skipped"]) == declined
    assert "the feature 'frames'" in found["skipped"]["frames-conv"]
    assert "does not support pilots" in found["skipped"]["rounds-pilots"]
    assert len(found["passed"]) == 26


def test_a_scenario_replaces_the_links_and_must_not_be_declined():
    scenario = lab.ROOT / "examples" / "own-relay.yaml"
    assert {"rounds", "bad-shape"} < set(conformance(STOCK, scenario)["passed"])
    found = conformance(COMMAND, scenario, "--set", "channel.pilots=4", code=1)
    assert list(found["failed"]) == ["rounds"]
    assert "bad-shape" in found["skipped"]


def broken(folder, *changes):
    text = EXAMPLE.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (folder / "broken.py").write_text(text)
    return f"/usr/bin/python3 {shlex.quote(str(folder / 'broken.py'))}"


FEEDBACK = {"feedback-matrices", "feedback-quantised", "feedback-selection", "feedback-selection-af", "restart-fresh"}
AF = {"rounds-af", "frames-af", "rounds-af-codeword", "feedback-quantised", "feedback-selection-af"}
FAULTS = {
    "leaves the noise out of its gain": (" + noise)", ")", AF, "the built-in relay"),
    "ignores feedback": ("if feedback is not None:", "if False:", FEEDBACK, "the built-in relay"),
    "ignores fresh": (' or request["fresh"]', "", {"restart-fresh"}, "round 5"),
    "ignores rejoin": ('kind == "rejoin":', 'kind == "rejoin" and not self.relay:', {"restart-rejoin"}, "waited"),
    "changes its instance": (
        "**self.hello)",
        '**self.hello | {"instance": secrets.randbits(64)})',
        {"restart-rejoin"},
        "instance",
    ),
    "falls silent once joined": (
        "if silence:\n                self.say(",
        "if silence:\n                self.relay or self.say(",
        {"restart-emulator"},
        "waited",
    ),
    "answers any version": ('message["version"] != 1', "False", {"bad-version"}, "has the id"),
    "reads the first frame": ("(frame,) = frames", "frame = frames[0]", {"bad-frames"}, "has the id"),
    "dies of junk": ("(ValueError, TypeError,", "(ValueError,", {"bad-encoding"}, "exited with 1"),
    "pads short arrays": (
        "np.frombuffer(data, kind)",
        "np.resize(np.frombuffer(data, kind), lanes * np.prod(shape))",
        {"bad-shape"},
        "has the id",
    ),
    "refuses unknown keys": (
        'if kind == "forward" and',
        'assert "unknown_whole" not in message\n        if kind == "forward" and',
        {"extras"},
        "exited with 1",
    ),
    "exits badly": ("sys.exit(0)", "sys.exit(4)", {"bye"}, "exited with 4"),
    "ignores its slot": ('"slot": slot,', "", {"join"}, "slot"),
    "declines everything": ('["guarded"]', "[]", {"rounds"}, "declined every link"),
}


@pytest.mark.heavy
@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_relay_fails_the_right_check(tmp_path, fault):
    old, new, checks, cause = FAULTS[fault]
    arguments = ["--deadline", 2 if cause == "waited" else 60]
    failed = conformance(broken(tmp_path, (old, new)), *arguments, code=1)["failed"]
    assert set(failed) == checks
    assert all(cause in detail for detail in failed.values()), failed


@pytest.mark.parametrize(
    ("change", "check", "cause"),
    [
        (("@ rows)", "@ rows * np.nan)"), "rounds", "NaN"),
        (("@ rows)", "@ rows)[4:]"), "rounds", "must have"),
        (
            (
                "self.obey(feedback)",
                'self.obey(feedback); self.phi = self.phi * (-1) ** (request["round"] == vars(self).get("last")); '
                'self.last = request["round"]',
            ),
            "restart-repeat",
            "differ",
        ),
    ],
    ids=["nan", "short", "cannot repeat"],
)
def test_a_broken_relay_fails_on_a_scenario(tmp_path, change, check, cause):
    scenario = lab.save(tmp_path, {**SMALL, "code_matrix": "sg", "channel": {"coherence": 4}})
    failed = conformance(broken(tmp_path, change), scenario, code=1)["failed"]
    assert list(failed) == [check]
    assert cause in failed[check]


@pytest.mark.parametrize(
    ("command", "wait", "cause"), [("exit 7", 60, "exited with 7"), ("sleep 600", 0.2, "waited 0.2 s")]
)
def test_a_relay_that_never_joins_fails_in_bounded_time(command, wait, cause):
    found = conformance(command, "--wait", wait, code=1)
    assert not found["passed"]
    assert list(found["failed"]) == ["join"]
    assert cause in found["failed"]["join"]


def test_conformance_says_that_it_waits_and_can_be_interrupted(bench):
    checker = bench.start(lab.RELAYLAB, "conformance", "--bind", bench.address)
    checker.says("waiting at ipc://.* for a node's hello")
    checker.process.send_signal(signal.SIGINT)
    assert checker.ends(130) == ""


@pytest.mark.parametrize(
    ("arguments", "cause"), [(["--slot", 4], "no slot 4"), (["--set", "seed=2"], "needs a scenario")]
)
def test_conformance_refuses_bad_options(arguments, cause):
    assert cause in lab.relaylab("conformance", "--command", "true", *arguments, code=2).stderr
