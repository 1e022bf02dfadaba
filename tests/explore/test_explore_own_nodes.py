"""The search through real processes, with a user's relay."""

import json
import pathlib
import signal
import sys

import lab
import pytest
import yaml

# After a restart in the middle of a block, this relay has the wrong sign until the next block.
BUGGY = f"""
import sys
sys.dont_write_bytecode = True
sys.path.insert(0, {str(lab.ROOT / "examples")!r})
import relay

restart = relay.Relay.restart

def restart_badly(self, request, lanes):
    restart(self, request, lanes)
    if request["round"] % self.link["coherence"]:
        self.phi = -self.phi

relay.Relay.restart = restart_badly
relay.main()
"""


def scenario(command):
    return {
        "relays": [{}, {"command": command}],
        "channel": {"first_hop": "ideal", "coherence": 8},
        "snr_db": 25,
        "lanes": 64,
        "stop": {"rounds": 32},
        "network": {"deadline": 30},
        "expect": [{"phase": "after", "ber_below": 5e-3}],
    }


@pytest.mark.system
def test_it_finds_a_bug_that_shows_only_after_a_restart_in_the_middle_of_a_block(tmp_path):
    home = tmp_path / "it's here"
    home.mkdir()
    (home / "buggy.py").write_text(BUGGY)
    path = lab.save(home, scenario(f"{sys.executable} buggy.py"))
    done = lab.relaylab("explore", path, "--kinds", "crash", "--json", "--out", tmp_path, cwd=home, code=1)
    outcome = json.loads(done.stdout)
    (fault,) = outcome["found"]["faults"]
    assert (outcome["mode"], fault["kind"], fault["relay"], fault["for_rounds"]) == ("processes", "crash", 2, 1)
    assert (fault["at_round"] + 1) % 8
    assert "middle of a block" in outcome["found"]["explanation"]
    lab.relaylab("run", tmp_path / "smallest.yaml", cwd="/", code=1)
    lab.run({**yaml.safe_load((tmp_path / "smallest.yaml").read_text()), "relays": 2})


def test_a_command_that_cannot_start_is_no_find(tmp_path):
    done = lab.relaylab("explore", lab.save(tmp_path, scenario("./no-such-relay")), code=3)
    assert "was not found" in done.stderr


def test_a_node_that_dies_with_no_fault_is_no_find(tmp_path):
    (tmp_path / "dying.py").write_text(BUGGY.replace("    restart(self, request, lanes)", "    import os; os._exit(1)"))
    path = lab.save(tmp_path, scenario(f"{sys.executable} {tmp_path}/dying.py"))
    assert "even with no fault" in lab.relaylab("explore", path, code=3).stderr


def processes_of(folder):
    """Those that have this test's own XDG_RUNTIME_DIR."""
    found = []
    for process in pathlib.Path("/proc").glob("[0-9]*"):
        try:
            if f"XDG_RUNTIME_DIR={folder}\0".encode() in (process / "environ").read_bytes():
                found.append(process.name)
        except OSError:
            continue
    return found


def test_an_interrupt_leaves_no_process(tmp_path, spawn, private_rendezvous):
    starts = tmp_path / "starts"
    starts.touch()
    path = lab.save(tmp_path, scenario(f"echo >> {starts}; exec {lab.BIN}/relaylab-relay"))
    search = spawn(lab.RELAYLAB, "explore", path, "--trials", "100000", "--kinds", "mute", "--json", "--threads", "2")
    lab.until(lambda: starts.stat().st_size > 12, "some trials")
    assert processes_of(private_rendezvous)
    search.send_signal(signal.SIGINT)
    outcome = json.loads(search.communicate(timeout=lab.PATIENCE)[0])
    assert (search.returncode, outcome["status"], outcome["found"]) == (130, "interrupted", None)
    assert outcome["trials"] > 0
    lab.until(lambda: not processes_of(private_rendezvous), "the last process to end")


def test_a_policy_is_also_taken_away():
    policy = {"select": True, "command": f"{sys.executable} {lab.ROOT}/tests/own_nodes/bare_policy.py plain"}
    link = {**scenario(None), "relays": 2, "selection": "relay", "policy": policy}
    link |= {"channel": {"coherence": 8}, "expect": [{"phase": "after", "ber_below": 0.05}]}
    done = lab.relaylab("explore", "-", "--json", "--kinds", "policy-loss", "--trials", 2, input=json.dumps(link))
    assert json.loads(done.stdout)["coverage"]["kinds"] == {"policy-loss": 2}


@pytest.mark.system
def test_a_relay_that_dies_of_a_restart_is_reported(tmp_path):
    (tmp_path / "dying.py").write_text(BUGGY.replace("self.phi = -self.phi", "import os; os._exit(1)"))
    path = lab.save(tmp_path, scenario(f"{sys.executable} {tmp_path}/dying.py"))
    done = lab.relaylab("explore", path, "--kinds", "crash", "--trials", 8, code=1)
    assert "a process really dies" in done.stdout
