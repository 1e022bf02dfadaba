"""The first release's example relay, unchanged, serves today's emulator and gets only what its protocol described."""

import json
import shlex
import sys

import lab
import pytest
from released import STORED
from rig import PATIENT

# Runs the relay, and writes down the type, the round and the keys of each message that it gets.
WITNESS = """
import json, msgpack, runpy, sys
relay, log = runpy.run_path(sys.argv[1]), open(sys.argv[2], "a", buffering=1)
handle = relay["Node"].handle
def witness(node, frames):
    message = msgpack.unpackb(frames[0])
    print(json.dumps([message["type"], message.get("round", 0), list(message)]), file=log)
    handle(node, frames)
relay["Node"].handle = witness
relay["main"]()
"""

# From that release's docs/protocol.md, for a relay without pilots or selective-df.
TYPES = {"welcome", "wait", "ping", "forward", "bye"}
FORWARD_KEYS = {"version", "type", "id", "round", "lanes", "first_lane", "noise", "matrix_key", "fresh", "feedback"}
FORWARD_KEYS |= {"samples", "first_gains", "role"}  # that release sent `role` in every message

ROUNDS = 24
LINKS = {
    "df": {"channel": {"coherence": 8}},
    "df-selection": {"selection": "relay", "channel": {"coherence": 4}},
    "df-learner": {"code_matrix": "sg", "feedback": {"bits": 6, "delay": 1}, "channel": {"coherence": 8}},
    "af-selection": {"forwarding": "af", "code_matrix": "pep", "selection": "both", "source": {"antennas": 2}},
    "random-phase": {"channel": {"first_hop": {"name": "rician", "k": 3, "phase": "random"}}},
    "second-hop-taps": {"channel": {"second_hop": {"taps_db": [0, -3], "shadowing_db": 4}}},
    "long-code": {"scheme": "bdt-tir", "modulation": "16qam", "channel": {"coherence": 24, "first_hop": "ideal"}},
}
LATER_LINKS = {
    "variable-gain": {"forwarding": "af", "amplification": "variable"},
    "first-hop-taps": {
        "forwarding": "af",
        "scheme": {"name": "ofdm-alamouti", "subcarriers": 8, "prefix": 2},
        "channel": {"first_hop": {"taps_db": [0, 0, 0]}},
    },
    "coded": {"fec": {"name": "conv", "bits": 42}},
}


def scenario_of(link, **second):
    relays = [{"delay": 0}, {"delay": 1, **second}]
    return {"lanes": 40, "snr_db": 5, "stop": {"rounds": ROUNDS}, "network": PATIENT, "relays": relays, **link}


def start(folder, spawn, link):
    """Runs the link with the released relay as relay 2. Gives the exit code, the results and the log."""
    command = shlex.join([sys.executable, "-c", WITNESS, str(STORED / "relay.py.frozen"), str(folder / "heard")])
    (folder / "relay.sh").write_text(f"exec {command}")
    scenario = scenario_of(link, command=shlex.join(["sh", str(folder / "relay.sh")]))
    launcher = spawn(lab.RELAYLAB, "run", lab.save(folder, scenario), "--json")
    output, log = launcher.communicate(timeout=lab.PATIENCE)
    return launcher.returncode, output, log


def assert_built_in_counts(output, link):
    """The example works in doubles, so a near tie may go the other way."""
    results = json.loads(output)
    (ours,), (theirs,) = results["points"], lab.run(scenario_of(link), "--threads", 1)["points"]
    assert results["events"] == []
    assert results["dropped_messages"] == 0
    assert ours["bits"] == theirs["bits"]
    assert theirs["bit_errors"] > 100
    assert ours["bit_errors"] == pytest.approx(theirs["bit_errors"], abs=2)
    assert ours["power"]["relays"] == pytest.approx(theirs["power"]["relays"], rel=1e-3)


@pytest.mark.parametrize("name", LINKS)
def test_it_serves_a_link_as_the_built_in_relay_does(tmp_path, spawn, name):
    code, output, log = start(tmp_path, spawn, LINKS[name])
    assert code == 0, log
    assert_built_in_counts(output, LINKS[name])
    heard = [json.loads(line) for line in (tmp_path / "heard").read_text().splitlines()]
    assert {kind for kind, _, _ in heard} <= TYPES
    assert [number for kind, number, _ in heard if kind == "forward"] == list(range(ROUNDS))
    assert {key for kind, _, keys in heard if kind == "forward" for key in keys} <= FORWARD_KEYS


@pytest.mark.parametrize("name", LATER_LINKS)
def test_on_a_later_kind_of_link_it_is_right_or_the_user_is_told(tmp_path, spawn, name):
    code, output, log = start(tmp_path, spawn, LATER_LINKS[name])
    if code == 0:
        assert_built_in_counts(output, LATER_LINKS[name])
    else:
        assert code == 3, log
        assert "needs a relay whose hello lists the feature" in log
