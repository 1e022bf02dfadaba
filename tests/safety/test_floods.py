"""Peers that try to exhaust the emulator. The run must lose no node, stay small, and write its results."""

import contextlib
import pathlib
import re
import resource
import socket
import struct
import time
import urllib.error
import urllib.request

import lab
import pytest
import zmq
from wire import SMALL, bench_fixture, expected_counts, pack  # noqa: F401

MIB = 1 << 20
MORE, LONG, COMMAND = 1, 2, 4
EMPTY_FRAMES = bytes([MORE, 0]) * (6 * MIB)
TRANSPORTS = ["ipc", "tcp"]


def greeting(mechanism):
    return b"\xff" + bytes(8) + b"\x7f\x03\x01" + mechanism.ljust(52, b"\0")


def handshake(kind):
    ready = b"\x05READY\x0bSocket-Type" + struct.pack(">I", len(kind)) + kind
    return greeting(b"NULL") + bytes([COMMAND, len(ready)]) + ready


def nearly_whole_frame(flags=0):
    return struct.pack(">BQ", LONG | flags, 16 * MIB) + bytes(16 * MIB - 1)


def is_cut_off(connection):
    with contextlib.suppress(ConnectionError):
        while connection.recv(MIB):
            pass
    return True


class Siege:
    """A run that stands still in its fourth round, while a test floods it."""

    def __init__(self, bench, transport, stack, *options, keys=None):
        self.bench, self.stack = bench, stack
        if transport == "tcp":
            bench.address = "tcp://127.0.0.1:*"
        keyed = ("--keys", keys) if keys else ()
        path = lab.save(bench.folder, SMALL)
        command = (lab.BIN / "relaylab-emulator", path, "--json", "--out", bench.folder / "out", *keyed, *options)
        self.emulator = bench.start("prlimit", "--nofile=1024", *command, "--bind", bench.address)
        bench.address = self.emulator.says(r"listening on (\S+)\n")[1]
        bench.all_but_relay_2(*keyed)
        self.relay = bench.peer(keys, "relay").join(slot=2)
        self.request = self.relay.play(until_round=3)

    def connect(self, *parts, address=None):
        scheme, _, place = (address or self.bench.address).partition("://")
        connection = self.stack.enter_context(socket.socket(socket.AF_UNIX if scheme == "ipc" else socket.AF_INET))
        connection.settimeout(None if scheme == "ipc" else lab.PATIENCE)  # a full backlog must block
        connection.connect(place if scheme == "ipc" else ("127.0.0.1", int(place.rpartition(":")[2])))
        connection.settimeout(lab.PATIENCE)
        with contextlib.suppress(ConnectionError):
            for part in parts:
                connection.sendall(part)
        return connection

    def greeted(self, kind, address=None):
        """A connection whose handshake is over."""
        connection = self.connect(handshake(kind), address=address)
        heard = b""
        while b"READY" not in heard:
            heard += (more := connection.recv(256))
            if not more:
                raise ConnectionAbortedError
        return connection

    def flood(self, kind, data, address=None):
        connection = self.greeted(kind, address)
        with contextlib.suppress(ConnectionError):
            connection.sendall(data)
        return connection

    def flood_from_many(self, count, data):
        """A newcomer is turned away while the emulator still holds what earlier ones left."""
        greeted = 0
        for _ in range(100 * count):
            try:
                self.flood(b"DEALER", data)
            except ConnectionError:
                time.sleep(0.02)
            else:
                if (greeted := greeted + 1) == count:
                    return
        pytest.fail("the emulator takes no new connection")

    def is_survived(self):
        process = pathlib.Path(f"/proc/{self.emulator.process.pid}")
        peak = int(re.search(r"VmHWM:\s*(\d+)", (process / "status").read_text())[1]) / 1024
        print(f"peak memory: {peak:.0f} MiB")
        assert peak < 128 or "libasan" in (process / "maps").read_text()  # the sanitizer holds freed memory back
        self.relay.answer(self.request)
        self.relay.play()
        results = self.emulator.results()
        assert results["events"] == [] and (self.bench.folder / "out" / "results.json").exists()
        return lab.counts(results) == expected_counts(SMALL)


@pytest.fixture
def siege(bench):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 4096), most))
    with contextlib.ExitStack() as stack:
        yield lambda transport, *options, keys=None: Siege(bench, transport, stack, *options, keys=keys)


@pytest.fixture
def keys(tmp_path):
    lab.relaylab("keys", tmp_path / "keys")
    return tmp_path / "keys"


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_long_handshakes_with_no_key(siege, keys, transport):
    run, frame = siege(transport, keys=keys), nearly_whole_frame(COMMAND)
    assert all(is_cut_off(c) for c in [run.connect(greeting(b"CURVE"), frame) for _ in range(24)])
    assert "its handshake is too long" in run.emulator.log and run.is_survived()


def test_long_frames_that_never_end(siege):
    run, frame = siege("tcp"), nearly_whole_frame()
    run.flood_from_many(24, frame)
    assert "from 127.0.0.1: its messages would hold too much memory" in run.emulator.log and run.is_survived()


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_an_endless_multipart_message(siege, transport):
    run = siege(transport)
    assert is_cut_off(run.flood(b"DEALER", EMPTY_FRAMES)) and run.is_survived()


def test_many_multipart_messages_at_once(siege):
    run = siege("ipc")
    run.flood_from_many(40, EMPTY_FRAMES[: MIB // 8])
    run.emulator.says("too much memory")
    assert run.is_survived()


def test_a_multipart_message_from_a_peer_with_a_key(siege, bench, keys):
    run = siege("ipc", keys=keys)
    bench.peer(keys, "control").socket.send_multipart([bytes(MIB)] * 160, copy=False)
    run.emulator.says("too much memory")
    assert run.is_survived()


@pytest.mark.parametrize("keyed", [False, True])
def test_an_honest_peer_may_send_far_more_than_it_may_hold(siege, bench, keys, keyed):
    run = siege("ipc", keys=keys if keyed else None)
    peer = bench.peer(keys if keyed else None, "control")
    for _ in range(5):
        peer.socket.send(bytes(8 * MIB))
        assert peer.status()["state"] == "running"
    assert "cut off" not in run.emulator.log and run.is_survived()


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_idle_connections(siege, bench, transport):
    run = siege(transport)
    for _ in range(1050):
        run.connect()
    assert bench.peer().status()["state"] == "running"
    assert run.is_survived()


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_floods_of_the_tap(siege, bench, transport):
    wanted = f"ipc://{bench.folder}/tap" if transport == "ipc" else "tcp://127.0.0.1:*"
    run = siege("ipc", "--tap", "source", "--tap-bind", wanted)
    tap = run.emulator.says(r"publishing source on (\S+)\n")[1]
    topics = (b"\x09SUBSCRIBE" + b"%-245d" % i for i in range(20000))
    assert is_cut_off(run.flood(b"SUB", EMPTY_FRAMES, tap))
    assert is_cut_off(run.flood(b"SUB", b"".join(bytes([COMMAND, 255]) + topic for topic in topics), tap))
    listener = run.greeted(b"SUB", tap)
    listener.sendall(b"\x00\x01\x01")
    listener.sendall(b"\x04\x07\x04PING\0\0")
    assert b"PONG" in listener.recv(256)
    for _ in range(1050):
        run.connect(address=tap)
    assert run.is_survived() and listener.recv(256)


def test_idle_connections_do_not_starve_the_health_check(siege):
    run = siege("ipc", "--metrics", "0")
    site = run.emulator.says(r"serving http://(\S+)/metrics")[1]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def is_healthy():
        with contextlib.suppress(urllib.error.HTTPError):
            return direct.open(f"http://{site}/healthz").status == 200

    lab.until(is_healthy, "the run's start")
    for _ in range(200):
        run.connect(b"GET /metr", address=f"tcp://{site}")
    # Without room made for it, the request would wait for several rounds of idle connections to time out.
    assert direct.open(f"http://{site}/healthz", timeout=9).read() == b"running\n"
    assert run.is_survived()


def test_a_refused_key_is_logged_with_its_address(siege, bench, keys):
    run = siege("tcp", keys=keys)
    for ending, key in zip(("public", "secret"), zmq.curve_keypair(), strict=True):
        (keys / f"stranger.{ending}").write_bytes(key)
    bench.peer(keys, "stranger").socket.send(pack("ping"))
    run.emulator.says("turned away a connection from 127.0.0.1")
    assert run.is_survived()


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o604])
def test_a_secret_key_that_others_can_read_gets_a_warning(bench, keys, mode):
    (keys / "emulator.secret").chmod(mode)
    assert ("other users can read the secret key" in bench.emulator(SMALL, "--keys", keys).log) == (mode != 0o600)
