"""Pausing at a round, stepping, the trace, and finding a node's host."""

import json
import signal

import msgpack
import zmq
from lab import BIN, relaylab, run, save
from rig import PATIENT, Rig, measured

# Nothing is fed back, so whole blocks would travel as stretches.
LINK = {"snr_db": [5, 10], "lanes": 8, "channel": {"coherence": 50}, "stop": {"rounds": 100}, "network": PATIENT}


def read(trace):
    return [json.loads(line) for line in trace.read_text().splitlines()]


def test_a_run_pauses_at_a_round_and_steps_with_the_same_counts(spawn, tmp_path):
    trace = tmp_path / "trace"
    rig = Rig(spawn, tmp_path, {**LINK, "source": {"external": True}}, "--trace", trace)
    assert rig.ctl("pause", 73)["pause_at"] == 73
    spawn(BIN / "relaylab-source", "--connect", rig.address())
    assert rig.status_when(lambda status: status["state"] == "paused")["round"] == 73
    assert "has passed" in relaylab("ctl", "pause", 72, code=2).stderr
    assert "from 1 up" in relaylab("ctl", "step", 0, code=2).stderr
    for words, place in ((), (1, 74)), ((3,), (1, 77)), ((30,), (2, 7)):
        status = rig.ctl("step", *words)
        assert (status["state"], status["point"], status["round"]) == ("paused", *place)
    rig.ctl("resume")
    assert measured(rig.finish()) == measured(run(LINK, "--threads", "1"))
    forwards = [line["round"] for line in read(trace) if (line["peer"], line["kind"]) == ("relay-1", "forward")]
    assert forwards == [0, 50, 73, 74, 77, 0, 7, 50]


def test_the_trace_pairs_each_request_with_its_reply(tmp_path):
    trace = tmp_path / "out" / "trace.jsonl"
    for _ in "new", "replaced":
        run(LINK, "--trace", trace, "--out", tmp_path / "out", "--force", networked=True)
    lines = read(trace)
    asked = {line["id"]: line for line in lines if line["way"] == "out" and line["round"] is not None}
    replies = [line for line in lines if line["kind"] == "reply"]
    assert len(replies) == len(asked) > 0
    assert all(
        (line["peer"], line["round"]) == (asked[line["id"]]["peer"], asked[line["id"]]["round"]) for line in replies
    )
    assert sum(line["kind"] == "welcome" for line in lines) == 4
    # 50 rounds of two complex samples, on one tile of 16 lanes.
    assert all(line["size"] > 50 * 2 * 8 * 16 for line in replies if line["peer"] == "relay-1")


def test_the_trace_harms_no_other_file(tmp_path):
    scenario = save(tmp_path, LINK)
    before, out = scenario.read_text(), tmp_path / "out"
    assert "neither" in relaylab("run", scenario, "--trace", scenario, "--out", out, "--force", code=2).stderr
    assert "another name" in relaylab("run", scenario, "--trace", out / "results.json", "--out", out, code=2).stderr
    assert "--trace" in relaylab("run", scenario, "--trace", tmp_path / "trace", "--in-process", code=2).stderr
    assert scenario.read_text() == before
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == [scenario.name]


def test_a_replay_that_loses_a_node_afresh_differs_by_that_loss_and_says_so(spawn, tmp_path):
    link = {"snr_db": 5, "lanes": 8, "stop": {"rounds": 600}}
    first = run(link, "--threads", "1", "--out", tmp_path / "first")
    origin = {"bit_errors": [first["points"][0]["bit_errors"]]}
    again = {**link, "replay_of": origin, "source": {"external": True}, "network": {**PATIENT, "deadline": 0.2}}
    rig = Rig(spawn, tmp_path, again)
    rig.ctl("pause", 10)
    spawn(BIN / "relaylab-source", "--connect", rig.address())
    rig.status_when(lambda status: status["state"] == "paused")
    rig.signal("relay-2", signal.SIGSTOP)
    rig.ctl("step", 100)
    rig.signal("relay-2", signal.SIGCONT)
    rig.ctl("pause", 200)
    rig.status_when(lambda status: status["state"] == "paused")
    rig.ctl("resume")
    results = rig.finish()
    assert results["points"][0]["bit_errors"] != origin["bit_errors"][0]
    assert "a node was lost in this run too" in results["replay"]["cause"]
    assert measured(run(rig.out / "replay.yaml", "--set", "source.external=false")) == measured(results)


def test_the_status_and_the_log_give_a_nodes_host_made_harmless(spawn, tmp_path):
    rig = Rig(spawn, tmp_path, {**LINK, "source": {"external": True}})
    with zmq.Context.instance().socket(zmq.DEALER) as peer:
        peer.linger = 0
        peer.connect(rig.address())
        peer.send(msgpack.packb({"version": 1, "type": "hello", "role": "source", "host": "bench-7\x1b[2J"}))
        rig.hear("source is on the host bench-7??2J")
        assert "joining on bench-7??2J" in relaylab("ctl", "status").stdout


def test_too_few_relays_bring_the_scale_to_use(spawn, tmp_path):
    scenario = save(tmp_path, {"relays": [{}, {}, {"external": True}], "network": {"wait": 0.2}})
    emulator = spawn(BIN / "relaylab-emulator", scenario, "--bind", f"ipc://{tmp_path}/socket")
    assert "--scale relay=2" in emulator.communicate()[1]
