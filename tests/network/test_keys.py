"""CURVE, the allow-list, and the rule for binds beyond loopback."""

import os
import shutil
import stat

import lab
import pytest
import zmq
from wire import EXAMPLE, SMALL, bench_fixture, expected_counts, unpack  # noqa: F401


@pytest.fixture
def keys(tmp_path):
    lab.relaylab("keys", tmp_path / "keys")
    lab.relaylab("keys", tmp_path / "keys", "relay-2")
    return tmp_path / "keys"


def folder_of(keys, name, *files):
    """What one host is given."""
    folder = keys.parent / name
    folder.mkdir()
    for file in files:
        shutil.copy(keys / file, folder)
    return folder


def test_keys_are_private_pairs_and_are_never_replaced(keys):
    before = {path.name: path.read_bytes() for path in keys.iterdir()}
    assert len(set(before.values())) == 14
    for secret in keys.glob("*.secret"):
        assert stat.S_IMODE(secret.stat().st_mode) == 0o600
        assert zmq.curve_public(secret.read_bytes().strip()) == secret.with_suffix(".public").read_bytes().strip()
    assert "exists" in lab.relaylab("keys", keys, code=2).stderr
    assert "names no role" in lab.relaylab("keys", keys, "relay-3", "../x", code=2).stderr
    assert {path.name: path.read_bytes() for path in keys.iterdir()} == before


def test_a_run_with_keys_where_each_host_has_only_its_own(bench, keys):
    bench.address = "tcp://*:*"
    publics = [path.name for path in keys.glob("*.public")]
    emulator = bench.emulator(SMALL, "--keys", folder_of(keys, "emulator", "emulator.secret", *publics))
    own = {
        name: folder_of(keys, name, f"{name}.secret", "emulator.public")
        for name in ("source", "destination", "relay", "relay-2", "control")
    }
    assert "waiting" in lab.relaylab("ctl", "status", "--connect", bench.address, "--keys", own["control"]).stdout
    variables = {"RELAYLAB_CONNECT": bench.address, "RELAYLAB_SLOT": "2", "RELAYLAB_KEYS": str(own["relay-2"])}
    bench.start(EXAMPLE, env=os.environ | variables)
    bench.node("relay", "--keys", own["relay"], "--slot", "1")
    bench.node("source", "--keys", own["source"])
    bench.node("destination", "--keys", own["destination"])
    assert lab.counts(emulator.results()) == expected_counts(SMALL)


def test_the_launcher_hands_its_keys_on(keys):
    assert lab.counts(lab.run(SMALL, "--keys", keys, networked=True)) == expected_counts(SMALL)


def test_a_key_off_the_list_and_no_key_are_turned_away(bench, keys):
    strange = folder_of(keys, "strange", "emulator.public")
    lab.relaylab("keys", strange, "control", "source")
    emulator = bench.emulator(SMALL, "--keys", keys)
    bench.peer(strange, "source").say("hello", role="source")
    emulator.says("not on the allow-list")
    for options in (["--keys", strange], []):
        done = lab.relaylab("ctl", "pause", "--connect", bench.address, "--wait", 0.3, *options, code=3)
        assert "--keys" in done.stderr
    status = bench.peer(keys, "control").status()
    assert (status["state"], {node["state"] for node in status["nodes"]}) == ("waiting", {"absent"})


def test_a_key_grants_only_its_own_role(bench, keys):
    bench.emulator(SMALL, "--keys", keys)
    for name, hello in [
        ("relay", {"role": "source"}),
        ("source", {"role": "destination"}),
        ("control", {"role": "relay"}),
        ("relay-2", {"role": "relay", "slot": 1}),
    ]:
        assert "another role or slot" in bench.peer(keys, name).ask("hello", "refused", **hello)["text"]
    assert "control key" in bench.peer(keys, "relay").ask("control", "refused", command="pause")["text"]
    assert bench.peer(keys, "control").status()["state"] == "waiting"
    assert bench.peer(keys, "relay-2").join(instance=9).welcome["slot"] == 2
    assert "spare" in bench.peer(keys, "relay").ask("hello", "wait", role="relay", slot=2, instance=9)["text"]


def test_a_routing_id_does_not_carry_a_role_to_another_key(bench, keys):
    emulator = bench.emulator(SMALL, "--keys", keys)
    watcher, source = bench.peer(keys, "control"), bench.peer(keys, "source", routing_id=b"known").join("source")
    lab.until(lambda: watcher.state_of("source") == "joined", "the source")
    source.socket.close()

    def speak_on_its_route():
        """ZeroMQ ignores a connection that comes before it has seen the last with that id close."""
        heir = bench.peer(keys, "relay", routing_id=b"known")
        heir.say("failed", text="spoken as the source")
        heard = heir.socket.poll(500) and unpack(heir.socket.recv())["type"]
        heir.socket.close()
        return heard

    assert lab.until(speak_on_its_route, "an answer") == "rejoin"
    assert watcher.state_of("source") == "lost"
    assert emulator.process.poll() is None


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda keys: (keys / "relay.public").write_text("short\n"), "is not a key"),
        (lambda keys: (keys / "emulator.secret").unlink(), "emulator.secret"),
        (lambda keys: shutil.copy(keys / "relay.public", keys / "guest.public"), "names no role"),
        (lambda keys: shutil.copy(keys / "relay.public", keys / "control.public"), "a key has one role"),
    ],
)
def test_a_bad_folder_of_keys_is_refused(bench, keys, spoil, cause):
    spoil(keys)
    emulator = bench.emulator(SMALL, "--keys", keys, listens=False)
    emulator.ends(2)
    assert cause in emulator.log


@pytest.mark.parametrize("address", ["tcp://*:*", "tcp://0.0.0.0:*", "tcp://0:*", "tcp://[::]:*"])
def test_a_bind_beyond_loopback_needs_keys_or_an_opt_out(bench, address):
    bench.address = address
    emulator = bench.emulator(listens=False)
    emulator.ends(2)
    assert "--insecure" in emulator.log
    assert "--insecure" in lab.relaylab("conformance", "--bind", address, code=2).stderr


def test_insecure_opts_out_but_not_together_with_keys(bench, keys):
    bench.address = "tcp://*:*"
    bench.emulator(SMALL, "--insecure", "--keys", keys, listens=False).ends(2)
    bench.emulator(SMALL, "--insecure")
    assert bench.peer().status()["state"] == "waiting"
