"""The Python package against the command line: runs, messages, steering and Ctrl-C."""

import json
import os
import pathlib
import re
import signal
import subprocess
import sys
import warnings

import lab
import numpy as np
import pytest

import relaylab
from relaylab import programs

SHORT = {"snr_db": [0, 10], "lanes": 40, "stop": {"rounds": 10}, "network": {"deadline": 600}}
DPKG = pathlib.Path("/var/lib/dpkg/info")
ENDLESS = SHORT | {"snr_db": 5, "stop": {"until_stopped": True}}


def test_a_dict_with_numpy_values_a_path_and_a_stored_run_give_the_programs_counts(tmp_path):
    expected = lab.counts(lab.run(SHORT | {"power_split": 0.4}))
    numpy = {"snr_db": np.array([0, 10.0]), "lanes": np.int64(40), "power_split": np.float32(0.4), "title": "ü 🛰"}
    result = relaylab.run(SHORT | numpy, out=tmp_path / "out", threads=1)
    assert (lab.counts(result), result["mode"], result.status) == (expected, "in-process", "done")
    assert (result["scenario"]["power_split"], result["scenario"]["title"]) == (0.4, "ü 🛰")
    assert relaylab.load(tmp_path / "out").points == result.points
    by_path = relaylab.run(lab.save(tmp_path, SHORT), set={"power_split": 0.4}, in_process=False)
    assert (lab.counts(by_path), by_path["mode"]) == (expected, "processes")


def test_a_scenario_with_a_command_gets_real_processes():
    command = f"{sys.executable} {lab.ROOT / 'examples/relay.py'}"
    result = relaylab.run(SHORT | {"relays": [{}, {"command": command}]})
    assert [node["name"] for node in result["own_nodes"]] == ["relay-2"]


def test_check_and_analyze_give_the_programs_json(tmp_path):
    path = lab.save(tmp_path, SHORT)
    assert relaylab.check(SHORT) == json.loads(lab.relaylab("check", path, "--json").stdout)
    found = relaylab.analyze(path, set={"scheme": "bdt-tir"}, max_delay=1)
    assert (found["scheme"], found["delay_tolerance"]["max_delay"]) == ("bdt-tir", 1)


@pytest.mark.parametrize("verb", [relaylab.run, relaylab.start, relaylab.check, relaylab.analyze])
def test_a_bad_scenario_raises_with_the_programs_message(verb, tmp_path, capfd):
    path = lab.save(tmp_path, {"modulation": "qpks"})
    with pytest.raises(relaylab.ScenarioError) as raised:
        verb(path)
    assert lab.relaylab("check", path, code=2).stderr == f"relaylab: {raised.value}\n"
    assert not capfd.readouterr().err


def test_warnings_come_once_and_at_the_callers_line():
    scenario = SHORT | {"faults": [{"kind": "crash", "relay": 1, "at_round": 5000}]}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = relaylab.run(scenario)
    assert [str(one.message) for one in caught] == result.warnings != []
    assert {(one.category, one.filename) for one in caught} == {(relaylab.RelaylabWarning, __file__)}


def test_a_missed_expectation_warns_and_keeps_the_result():
    with pytest.warns(relaylab.RelaylabWarning, match="expectation was missed"):
        result = relaylab.run(SHORT | {"expect": [{"ber_below": 1e-6}]})
    assert len(result.missed) == len(result.points) == 2


@pytest.mark.parametrize(
    ("text", "cause"), [("{", "not JSON"), ("[]", "does not hold"), ('{"format": 2, "points": []}', "format 2")]
)
def test_load_says_what_is_wrong_with_a_file(tmp_path, text, cause):
    (tmp_path / "results.json").write_text(text)
    with pytest.raises(relaylab.Error, match=cause):
        relaylab.load(tmp_path)


def test_a_live_run_is_steered_and_replays(tmp_path):
    with relaylab.start(ENDLESS, out=tmp_path) as live:
        lab.until(lambda: live.status()["round"] > 5, "rounds")
        assert live.pause()["state"] == "paused"
        (fault,) = live.inject("gain", relay=np.int64(2), gain_db=-10.5)["faults"]
        with pytest.raises(relaylab.ScenarioError, match="relay"):
            live.inject("crash", relay=9)
        live.resume()
        lab.until(lambda: live.status()["round"] > fault["at_round"] + 5, "rounds with the fault")
        live.clear(fault["id"])
        result = live.stop()
    assert [(one["origin"], one["gain_db"]) for one in result.points[0]["faults"]] == [("live", -10.5)]
    assert lab.counts(lab.run(tmp_path / "replay.yaml")) == lab.counts(result)
    with pytest.raises(relaylab.RunError, match="over"):
        live.status()


def descendants(pid):
    listed = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, text=True, check=False).stdout.split()
    return [found for child in listed for found in (child, *descendants(child))]


def is_running(pid):
    try:
        return pathlib.Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize(
    ("how", "number"),
    [("threads=1", signal.SIGINT), ("detect=lambda e: e.matched", signal.SIGINT), ("in_process=False", signal.SIGKILL)],
)
def test_progress_shows_and_ctrl_c_keeps_what_was_measured_and_no_process_is_left(spawn, how, number):
    script = f"""
import signal, relaylab
signal.signal(signal.SIGINT, signal.default_int_handler)
result = relaylab.run({ENDLESS}, {how}, progress=lambda line: print(line, flush=True))
print(result.status, result.points[0]["bits"])
"""
    python = spawn(sys.executable, "-c", script, start_new_session=True)
    while "5 dB (1 of 1)" not in (line := python.stdout.readline()):
        assert line, python.stderr.read()
    started = descendants(python.pid)
    assert started
    os.killpg(python.pid, number)
    output, log = python.communicate(timeout=lab.PATIENCE)
    if number == signal.SIGINT:
        assert re.search(r"^interrupted [1-9]", output, re.M) and "Ctrl-C" in log
    lab.until(lambda: not any(map(is_running, started)), "the processes to go")


@pytest.mark.skipif(not DPKG.exists(), reason="only Debian can say which package holds a library")
def test_every_library_that_the_program_links_has_its_debian_package():
    header = subprocess.run(["readelf", "-d", lab.RELAYLAB], capture_output=True, text=True, check=True).stdout
    linked = [
        name
        for name in re.findall(r"NEEDED.*\[(.*)\]", header)
        if not re.match(r"ld-|lib(c|m|gcc_s|asan|ubsan)\.", name)
    ]
    assert len(linked) >= 9
    for name in linked:
        log = [f"relaylab: error while loading shared libraries: {name}: cannot open shared object file"]
        (package,) = str(programs.failure(127, log)).partition("apt-get install ")[2].split()
        assert any(f"/{name}\n" in listing.read_text() for listing in DPKG.glob(f"{package}*.list"))
