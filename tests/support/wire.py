"""Real ZeroMQ peers and real daemons, for tests of the protocol."""

import collections
import importlib.util
import json
import pathlib
import re

import lab
import msgpack
import pytest
import zmq

EXAMPLE = lab.ROOT / "examples" / "relay.py"
_spec = importlib.util.spec_from_file_location("example_relay", EXAMPLE)
example = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(example)

# No deadline passes unless a test shortens it, so a run stands still while a test holds a request.
SMALL = {"lanes": 40, "snr_db": 5, "stop": {"rounds": 12}, "network": {"deadline": 3600, "wait": lab.PATIENCE}}


def pack(kind, **fields):
    return msgpack.packb({"version": 1, "type": kind, **fields})


def unpack(frame):
    return collections.defaultdict(int, msgpack.unpackb(frame))


def expected_counts(scenario):
    return lab.counts(lab.run(scenario, "--threads", 1))


class Program:
    """A process whose log can be waited on."""

    def __init__(self, process, log_path):
        self.process, self.log_path = process, log_path

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def says(self, pattern):
        def found():
            ended = self.process.poll() is not None
            match = re.search(pattern, self.log)
            assert match or not ended, self.log
            return match

        return lab.until(found, pattern)

    def ends(self, code=0):
        output, _ = self.process.communicate(timeout=lab.PATIENCE)
        assert self.process.returncode == code, self.log
        return output

    def results(self):
        return json.loads(self.ends())


class Peer:
    """A DEALER that says exactly what a test tells it to."""

    def __init__(self, socket):
        self.socket, self.relay, self.welcome = socket, None, None

    def say(self, kind, **fields):
        self.socket.send(pack(kind, **fields))

    def next(self, *kinds):
        """The next message, which must be of one of these types. Pings and unasked-for waits are passed over."""
        while True:
            message = unpack(self.socket.recv())
            if message["type"] in kinds:
                return message
            assert message["type"] in ("ping", "wait"), message

    def ask(self, kind, *answers, **fields):
        self.say(kind, **fields)
        return self.next(*answers)

    def join(self, role="relay", **fields):
        self.welcome = self.ask("hello", "welcome", role=role, **fields)
        self.relay = example.Relay(self.welcome.copy()) if role == "relay" else None
        self.say("ready", id=self.welcome["id"])
        return self

    def answer(self, request):
        self.say("reply", id=request["id"], samples=self.relay.forward(request))

    def play(self, until_round=None):
        """Is an honest relay until the run ends, or until that round, whose request it returns unanswered."""
        while (request := self.next("forward", "bye"))["type"] == "forward":
            if request["round"] == until_round:
                return request
            self.answer(request)
        assert until_round is None
        return None

    def status(self):
        return json.loads(self.ask("control", "status", id=1, command="status")["text"])

    def state_of(self, name):
        return next(node["state"] for node in self.status()["nodes"] if node["name"] == name)


class Bench:
    """Starts the programs and peers of one test, all at one address of its own."""

    def __init__(self, spawn, folder, context):
        self.spawn, self.folder, self.context = spawn, pathlib.Path(folder), context
        self.address = f"ipc://{folder}/bench.sock"
        self.programs, self.sockets = [], []

    def start(self, *command, **options):
        log_path = self.folder / f"{len(self.programs)}.log"
        with log_path.open("w") as log:
            self.programs.append(Program(self.spawn(*command, stderr=log, **options), log_path))
        return self.programs[-1]

    def emulator(self, scenario=SMALL, *arguments, listens=True):
        path = lab.save(self.folder, scenario, f"{len(self.programs)}.json")
        program = self.start(lab.BIN / "relaylab-emulator", path, "--json", "--bind", self.address, *arguments)
        if listens:
            self.address = program.says(r"listening on (\S+)\n")[1].replace("0.0.0.0", "127.0.0.1")
        return program

    def node(self, role, *arguments, **options):
        return self.start(lab.BIN / f"relaylab-{role}", "--connect", self.address, *arguments, **options)

    def all_but_relay_2(self, *arguments):
        return [
            self.node("source", *arguments),
            self.node("destination", *arguments),
            self.node("relay", "--slot", "1", *arguments),
        ]

    def socket(self, kind):
        socket = self.context.socket(kind)
        socket.rcvtimeo = socket.sndtimeo = 1000 * lab.PATIENCE
        socket.linger = 0
        self.sockets.append(socket)
        return socket

    def peer(self, keys=None, name=None, routing_id=None):
        socket = self.socket(zmq.DEALER)
        if keys:
            socket.curve_serverkey = (keys / "emulator.public").read_bytes().strip()
            socket.curve_publickey = (keys / f"{name}.public").read_bytes().strip()
            socket.curve_secretkey = (keys / f"{name}.secret").read_bytes().strip()
        if routing_id:
            socket.routing_id = routing_id
        socket.connect(self.address)
        return Peer(socket)

    def finishes_as_replayed(self, emulator):
        """The results of an emulator started with --out folder/out, which its replay must give too."""
        results = emulator.results()
        assert lab.counts(results) == expected_counts(self.folder / "out" / "replay.yaml")
        return results


@pytest.fixture(name="bench")
def bench_fixture(spawn, private_rendezvous):
    context = zmq.Context()
    yield Bench(spawn, private_rendezvous, context)
    context.destroy(linger=0)


def relay_events(results):
    return [(event["node"], event["event"], event["round"]) for event in results["events"]]


def cpu_seconds(process):
    """Of all its threads, to the nanosecond."""
    tasks = pathlib.Path(f"/proc/{process.pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


# Frames that no daemon may accept, each with words of the reason that it logs.
BAD_MESSAGES = [
    ([b""], "not a msgpack map"),
    ([b"\x93\x01\x02\x03"], "not a msgpack map"),
    ([pack("ping")[:-2]], "cut short"),
    ([pack("ping") + b"\x00"], "follow its end"),
    ([b"\xdf\xff\xff\xff\xff"], "declares 4294967295 fields"),
    ([b"\x81\xa1x\xdd\x07\xff\xff\xff"], "nests"),
    ([b"\x81\xa7samples\xc6\xff\xff\xff\xff"], "cut short"),
    ([pack("ping", id="one")], "'id' has the wrong type"),
    ([pack("ping"), b"more"], "more than one frame"),
    ([pack("ping", version=2)], "protocol version 2"),
]
