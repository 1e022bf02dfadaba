"""Bad messages and bad peers, against the emulator and against each node."""

import contextlib
import itertools
import struct
import time

import lab
import pytest
import zmq
from wire import BAD_MESSAGES, SMALL, bench_fixture, expected_counts, pack, relay_events, unpack  # noqa: F401

SHORT_DEADLINE = 1.5


def start_run(bench, **network):
    emulator = bench.emulator({**SMALL, "network": {**SMALL["network"], **network}}, "--out", bench.folder / "out")
    bench.all_but_relay_2()
    return emulator, bench.peer().join(slot=2)


def is_untouched(results):
    return lab.counts(results) == expected_counts(SMALL) and results["events"] == []


def flood(peer, frames):
    """Sends until the emulator refuses the peer. It reads far faster than the rate that it allows."""
    for frame in itertools.islice(itertools.cycle(frames), 1_000_000):
        peer.socket.send(frame)
        with contextlib.suppress(zmq.Again):
            while (message := unpack(peer.socket.recv(zmq.DONTWAIT)))["type"] != "refused":
                pass
            return message["text"]
    pytest.fail("the flood was never cut off")


@pytest.mark.parametrize("seated", [True, False])
def test_the_emulator_drops_counts_and_logs_bad_messages(bench, seated):
    emulator, relay = start_run(bench)
    request = relay.play(until_round=3)
    sender, watcher = relay if seated else bench.peer(), bench.peer()
    bad = [
        *BAD_MESSAGES,
        ([pack("reply", samples=bytes(1 << 20))], "larger than any message"),
        ([b"\x83" + pack("ping")[1:] + b"\xa4type\xa3bye"], "'type' twice"),
        ([pack("a\nforged line")], r"'a\?forged line' is unknown"),
    ]
    who = "relay-2" if seated else "a peer with no slot"
    for count, (frames, cause) in enumerate(bad, 1):
        sender.socket.send_multipart(frames)
        emulator.says(rf"dropped a message from {who} \({count} so far\): .*{cause}")
    assert watcher.status()["dropped_messages"] == len(bad)
    relay.answer(request)
    relay.play()
    results = emulator.results()
    assert is_untouched(results)
    assert results["dropped_messages"] == len(bad)


def test_a_frame_far_too_large_costs_only_its_own_connection(bench):
    emulator, relay = start_run(bench)
    stranger = bench.peer()
    monitor = stranger.socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
    stranger.socket.send(bytes(18 << 20))
    assert monitor.poll(1000 * lab.PATIENCE)
    relay.play()
    assert is_untouched(emulator.results())


class FakeEmulator:
    """A ROUTER with one real daemon, which it gives the welcome that a real emulator wrote for that role."""

    def __init__(self, bench, role):
        bench.emulator()
        self.welcome = dict(bench.peer().join(role).welcome)
        self.other = dict(bench.peer().join("relay" if role == "source" else "source").welcome)
        self.router = bench.socket(zmq.ROUTER)
        bench.address += "2"
        self.router.bind(bench.address)
        self.daemon = bench.node(role)
        self.route, _ = self.router.recv_multipart()
        tiles = 2 * 256  # bytes of one complex value in both tiles
        self.request = {"id": 50, "lanes": 40, "noise": 0.1} | {
            "source": {"kind": "send"},
            "relay": {"kind": "forward", "samples": bytes(2 * tiles), "first_gains": bytes(tiles)},
            "destination": {"kind": "receive", "samples": bytes(3 * tiles), "second_gains": bytes(2 * tiles)}
            | {"delays": struct.pack("<4f", 0, 1, 0, 1)},
        }[role]

    def send(self, *frames):
        self.router.send_multipart([self.route, *frames])

    def next(self):
        while (message := unpack(self.router.recv_multipart()[1]))["type"] in ("hello", "busy"):
            pass
        return message["type"], message["id"]

    def admit(self):
        self.send(pack("welcome", **self.welcome))
        assert self.next() == ("ready", self.welcome["id"])

    def drops(self, bad, so_far=0):
        for count, (frames, cause) in enumerate(bad, so_far + 1):
            self.send(*frames)
            self.daemon.says(rf"dropped a message \({count} so far\): .*{cause}")

    def still_serves(self):
        self.send(pack(**self.request | {"id": 51}))
        assert self.next() == ("reply", 51)
        self.send(pack("bye"))
        self.daemon.ends(0)


@pytest.mark.parametrize("role", ["source", "relay", "destination"])
def test_a_node_drops_counts_and_logs_malformed_messages(bench, role):
    fake = FakeEmulator(bench, role)
    fake.admit()
    fake.drops(BAD_MESSAGES)
    fake.still_serves()


@pytest.mark.parametrize("role", ["source", "relay", "destination"])
def test_a_node_drops_requests_and_welcomes_that_do_not_fit(bench, role):
    fake = FakeEmulator(bench, role)
    fake.drops([([pack(**fake.request)], "no welcome came first")])
    fake.admit()
    bad = [
        ([pack(**fake.request | {"samples": bytes(4 << 20)})], "'samples' has 4194304 bytes"),
        ([pack(**fake.request | {"lanes": 41})], "out of range"),
        ([pack(**fake.request | {"noise": float("nan")})], "out of range"),
        ([pack(**fake.request | {"kind": "beacon"})], "takes no 'beacon'"),
        ([pack("reply")], "takes no 'reply'"),
        ([pack("welcome", **fake.other)], "another role"),
        ([pack("welcome", **fake.welcome | {"coherence": 0})], "lacks a field"),
        ([pack("welcome", **fake.welcome | {"slots": 1})], "maps do not fit"),
    ]
    fake.drops(bad, so_far=1)
    fake.still_serves()


def with_sample(value):
    return lambda samples: {"samples": samples[:-4] + struct.pack("<f", value)}


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (with_sample(float("nan")), "NaN"),
        (with_sample(float("-inf")), "infinite"),
        (with_sample(2e7), "past"),
        (lambda samples: {"samples": samples[:-128]}, "'samples' has 896 bytes, and must have 1024"),
        (lambda samples: {}, "'samples' has 0 bytes"),
        (lambda samples: {"samples": samples, "errors": bytes(256)}, "'errors' has 256 bytes"),
    ],
    ids=["nan", "infinite", "huge", "short", "absent", "extra"],
)
def test_a_relay_with_a_bad_reply_is_cut_off(bench, spoil, cause):
    emulator, relay = start_run(bench)
    request = relay.play(until_round=3)
    assert cause in relay.ask("reply", "refused", id=request["id"], **spoil(relay.relay.forward(request)))["text"]
    assert relay_events(bench.finishes_as_replayed(emulator)) == [("relay-2", "lost", 3)]


def test_a_relay_that_floods_is_cut_off(bench):
    emulator, relay = start_run(bench)
    request = relay.play(until_round=3)
    assert "floods" in flood(relay, [pack("busy", id=request["id"])])
    assert relay_events(bench.finishes_as_replayed(emulator)) == [("relay-2", "lost", 3)]


@pytest.mark.parametrize("frame", [b"\xc1", pack("hello", role="source")], ids=["junk", "hellos"])
def test_a_stranger_that_floods_is_cut_off_for_good(bench, frame):
    emulator, relay = start_run(bench)
    request = relay.play(until_round=3)
    stranger = bench.peer()
    assert "floods" in flood(stranger, [frame])

    def is_told_again():
        stranger.say("control", command="pause")
        return stranger.socket.poll(700)

    lab.until(is_told_again, "a reminder")
    assert "cut off" in stranger.next("refused")["text"]
    relay.answer(request)
    relay.play()
    results = emulator.results()
    assert is_untouched(results)
    assert results["dropped_messages"] > 0
    assert emulator.log.count("\n") < 60


def test_joining_over_and_over_is_a_flood(bench):
    bench.emulator()
    assert "floods" in flood(bench.peer(), [pack("hello", role="relay", instance=number) for number in (1, 2)])


def test_a_late_reply_never_counts(bench):
    emulator, relay = start_run(bench, deadline=SHORT_DEADLINE)
    watcher = bench.peer()
    late = relay.play(until_round=3)
    watcher.ask("control", "status", command="pause")
    emulator.says("relay-2 lost at 5 dB, round 3: it missed its deadline")
    loud = struct.pack("<f", 1000) * 256
    relay.ask("reply", "rejoin", id=late["id"], samples=loud)
    relay.join(slot=2)
    lab.until(lambda: watcher.state_of("relay-2") == "joined", "the relay")
    watcher.ask("control", "status", command="resume")
    request = relay.play(until_round=5)
    relay.say("reply", id=late["id"], samples=loud)
    relay.answer(request)
    relay.play()
    results = bench.finishes_as_replayed(emulator)
    assert [event for event in relay_events(results) if event[0] == "relay-2"] == [
        ("relay-2", "lost", 3),
        ("relay-2", "rejoined", 4),
    ]
    assert results["dropped_messages"] >= 2


def stay_busy(relay, seconds, **fields):
    for _ in range(round(seconds / 0.05)):
        relay.say("busy", **fields)
        time.sleep(0.05)


def test_a_slow_relay_that_says_busy_is_not_lost(bench):
    emulator, relay = start_run(bench, deadline=SHORT_DEADLINE)
    request = relay.play(until_round=3)
    stay_busy(relay, 1.4 * SHORT_DEADLINE, id=request["id"])
    relay.answer(request)
    relay.play()
    assert is_untouched(emulator.results())


@pytest.mark.parametrize(
    ("network", "age", "cause"),
    [
        ({"work": 2.5, "deadline": 2}, 0, "busy for longer than network.work"),
        ({"deadline": SHORT_DEADLINE}, 1, "missed its deadline"),
    ],
    ids=["for ever", "with an old request"],
)
def test_busy_does_not_hold_a_run_up_without_end(bench, network, age, cause):
    emulator, relay = start_run(bench, **network)
    request = relay.play(until_round=3)
    lab.until(lambda: stay_busy(relay, 0.1, id=request["id"] - age) or "relay-2 lost" in emulator.log, "the loss")
    assert cause in emulator.log
    assert ("relay-2", "lost", 3) in relay_events(bench.finishes_as_replayed(emulator))


def test_a_daemon_says_busy_during_a_long_step(bench):
    scenario = {"scheme": "golden", "modulation": "16qam", "detector": "exhaustive", "lanes": 2048}
    bench.emulator({**SMALL, **scenario})
    welcome = bench.peer().join("destination").welcome
    router = bench.socket(zmq.ROUTER)
    bench.address += "2"
    router.bind(bench.address)
    bench.node("destination")
    route, _ = router.recv_multipart()
    ones = struct.pack("<f", 1) * 2 * 2048
    request = {"samples": 3 * ones, "second_gains": 2 * ones, "delays": struct.pack("<2f", 0, 1) * 64}
    router.send_multipart([route, pack("welcome", **welcome | {"deadline": 0.005})])
    heard = set()
    for number in range(100, 200):  # on a busy machine, its heartbeat may miss a whole step
        router.send_multipart([route, pack("receive", id=number, lanes=2048, noise=0.1, **request)])
        while ("reply", number) not in heard:
            message = unpack(router.recv_multipart()[1])
            heard.add((message["type"], message["id"]))
        if ("busy", number) in heard:
            return
    pytest.fail("it never said busy")


def test_no_peer_can_speak_as_another_or_take_a_live_slot(bench):
    emulator, relay = start_run(bench)
    request = relay.play(until_round=3)
    stranger = bench.peer()
    for claim in ({"role": "relay", "slot": 2}, {"role": "relay"}, {"role": "source"}, {"role": "destination"}):
        assert "spare" in stranger.ask("hello", "wait", instance=5, **claim)["text"]
    claim = {"role": "relay", "slot": 2, "id": request["id"]}
    stranger.say("bye", **claim)
    stranger.ask("failed", "rejoin", text="no", **claim)
    stranger.ask("reply", "rejoin", samples=bytes(1024), **claim)
    relay.answer(request)
    relay.play()
    assert is_untouched(emulator.results())
