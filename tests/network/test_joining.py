"""Who gets which slot, in whatever order and over whichever transport the daemons come."""

import os
import signal
import time

import lab
import pytest
import zmq
from wire import SMALL, bench_fixture, cpu_seconds, expected_counts, relay_events, unpack  # noqa: F401


@pytest.mark.parametrize("order", ["esrrd", "drrse", "rdesr"])
def test_daemons_start_in_any_order(bench, order):
    roles = {"s": "source", "r": "relay", "d": "destination"}
    programs = [bench.emulator() if letter == "e" else bench.node(roles[letter]) for letter in order]
    results = programs.pop(order.index("e")).results()
    assert lab.counts(results) == expected_counts(SMALL)
    assert (results["events"], results["dropped_messages"]) == ([], 0)
    for node in programs:
        node.ends(0)


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_tcp_gives_the_same_counts(bench, host):
    bench.address = f"tcp://{host}:*"
    emulator = bench.emulator()
    bench.all_but_relay_2()
    bench.node("relay", "--slot", "2")
    assert lab.counts(emulator.results()) == expected_counts(SMALL)


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
def test_an_address_in_use_is_refused_and_left_working(bench, transport):
    bench.address = "tcp://127.0.0.1:*" if transport == "tcp" else bench.address
    bench.emulator()
    second = bench.emulator(listens=False)
    second.ends(3)
    assert "already in use" in second.log
    assert bench.peer().status()["state"] == "waiting"


def test_a_file_is_not_replaced_by_a_socket(bench):
    (bench.folder / "bench.sock").write_text("mine")
    bench.emulator(listens=False).ends(2)
    assert (bench.folder / "bench.sock").read_text() == "mine"


def test_those_who_wait_say_for_whom_and_use_no_cpu(bench):
    emulator, source = bench.emulator(), bench.node("source")
    relays = [bench.node("relay") for _ in range(3)]
    lonely = bench.start(lab.BIN / "relaylab-destination", "--connect", f"ipc://{bench.folder}/nobody")
    emulator.says("waiting for destination at")
    lonely.says("waiting for the emulator at ipc://.*/nobody")
    source.says("waiting for destination\n")
    news = sorted(relay.says(r"(\S+): waiting (as a spare|for destination\n)").groups() for relay in relays)
    assert news == [("relay", "as a spare"), ("relay-1", "for destination\n"), ("relay-2", "for destination\n")]

    # A daemon that spun would use all that it was given of this second.
    before = [cpu_seconds(program.process) for program in bench.programs]
    time.sleep(1)
    assert max(cpu_seconds(program.process) - used for program, used in zip(bench.programs, before, strict=True)) < 0.02

    bench.node("destination")
    emulator.ends()
    for relay in relays:
        relay.ends(0)


def test_a_node_gives_up_on_a_silent_emulator(bench):
    node = bench.node("relay", "--wait", "0.1")
    node.ends(3)
    assert "no word from an emulator" in node.log


def test_a_spare_takes_the_slot_of_a_relay_that_leaves(bench):
    emulator = bench.emulator(SMALL, "--out", bench.folder / "out")
    bench.all_but_relay_2()
    first, spare, third = bench.peer().join(slot=2), bench.peer(), bench.peer()
    first.play(until_round=3)
    assert "spare" in spare.ask("hello", "wait", role="relay")["text"]
    third.ask("control", "status", command="pause")
    first.say("bye")
    lab.until(lambda: third.state_of("relay-2") == "lost", "the loss")
    assert spare.join().welcome["slot"] == 2
    lab.until(lambda: third.state_of("relay-2") == "joined", "the spare")
    third.ask("control", "status", command="resume")
    request = spare.play(until_round=4)
    assert request["fresh"]
    spare.answer(request)
    spare.play()
    assert relay_events(bench.finishes_as_replayed(emulator)) == [("relay-2", "lost", 3), ("relay-2", "rejoined", 4)]


def test_external_slots_go_first_and_never_to_a_stock_relay_unasked(bench):
    bench.emulator({**SMALL, "relays": [{}, {"command": "true"}, {"external": True}, {}]})
    stock = {"role": "relay", "stock": True}
    assert [bench.peer().ask("hello", "welcome", **stock)["slot"] for _ in range(2)] == [1, 4]
    assert "--slot" in bench.peer().ask("hello", "wait", **stock)["text"]
    assert [bench.peer().join().welcome["slot"] for _ in range(2)] == [3, 2]


@pytest.mark.parametrize(
    ("hello", "cause"),
    [({}, "needs a role"), ({"role": "relay", "slot": 3}, "no relay with that slot"), ({"version": 2}, "version 2")],
)
def test_an_impossible_hello_is_refused(bench, hello, cause):
    bench.emulator()
    assert cause in bench.peer().ask("hello", "refused", **hello)["text"]


def test_a_refused_daemon_exits_and_says_why(bench):
    bench.emulator()
    relay = bench.node("relay", "--slot", "3")
    relay.ends(3)
    assert "no relay with that slot" in relay.log


@pytest.mark.parametrize("slot", ["two", "0", "65", "2x"])
def test_a_bad_slot_variable_is_refused(bench, slot):
    relay = bench.node("relay", env={**os.environ, "RELAYLAB_SLOT": slot})
    relay.ends(2)
    assert "RELAYLAB_SLOT" in relay.log


def test_empty_variables_are_no_values(bench):
    router = bench.socket(zmq.ROUTER)
    router.bind(bench.address)
    bench.node("relay", env={**os.environ, "RELAYLAB_SLOT": "", "RELAYLAB_KEYS": ""})
    assert unpack(router.recv_multipart()[1])["type"] == "hello"


def test_an_instance_gets_its_slot_back_on_a_new_connection(bench):
    bench.emulator()
    old = bench.peer().join(slot=2, instance=77)
    assert bench.peer().join(instance=77).welcome["slot"] == 2
    old.ask("reply", "rejoin", id=1)


def test_a_source_that_restarts_in_mid_round_does_not_spoil_what_it_sent(bench):
    scenario = {**SMALL, "channel": {"direct_link": True}}
    emulator = bench.emulator(scenario)
    source, *_ = bench.all_but_relay_2()
    relay, watcher = bench.peer().join(slot=2), bench.peer()
    request = relay.play(until_round=3)
    source.process.send_signal(signal.SIGKILL)
    source.process.wait()
    bench.node("source").says("joined")
    lab.until(lambda: watcher.state_of("source") == "joined", "the new source")
    relay.answer(request)
    relay.play()
    assert lab.counts(emulator.results()) == expected_counts(scenario)
