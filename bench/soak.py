#!/usr/bin/python3
"""Kills and stops the nodes of one run at random, while it carries datagrams both ways. It fails on a hang, an orphan,
growing memory, a packet that is damaged or unaccounted for, or a replay that differs."""

import argparse
import contextlib
import json
import os
import random
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import msgpack
import zmq

ROOT = Path(__file__).resolve().parent.parent
HANG_SECONDS = 60
SLACK_KB = 256
TALLY_KB, TALLIES = 17, 256  # the packets before, during and after a fault are followed for the first so many
RECORD_KB = 0.5  # what a run must keep of each kill, for its results and its replay
VOLLEY = 3  # nodes struck a moment apart, so that one can die while another is away
STOP_SHARE = 0.2  # of the blows
OVERDUE_SHARE = 0.3  # of the stops, which last until the node has been given up
FATES = ("offered", "delivered", "dropped", "dropped_by", "bytes", "segments", "repeats")
COUNTS = ("rounds", "bits", "bit_errors", "codeword_errors", "feedback_bits", "power", "selection")
# A learner, feedback in flight and a delay past the guard: all the state that a kill could spoil.
SCENARIO: dict[str, Any] = {
    "relays": [{"delay": 0}, {"delay": 1}, {"delay": 3}],
    "guard": 2,
    "channel": {"coherence": 8, "direct_link": True},
    "code_matrix": "sg",
    "selection": "relay",
    "feedback": {"bits": 4, "loss": 0.1, "delay": 2},
    "modulation": "16qam",
    "fec": {"name": "none", "bits": 128},
    "snr_db": 28,
    "lanes": 32,
    "network": {"deadline": 0.1},
}


class SoakError(Exception):
    """A promise that the testbed broke."""


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise SoakError(complaint)


def wait_for(condition: Callable[[], bool], what: str) -> None:
    end = time.monotonic() + HANG_SECONDS
    while not condition():
        require(time.monotonic() < end, f"hang: waited {HANG_SECONDS} s for {what}")
        time.sleep(0.004)


def about(pid: int, name: str) -> str:
    """A file of /proc, which is empty once the process has gone."""
    try:
        return Path(f"/proc/{pid}/{name}").read_text()
    except OSError:
        return ""


def packet(number: int) -> bytes:
    chance = random.Random(number)
    return number.to_bytes(4, "little") + chance.randbytes(chance.randint(0, 20))


class Port:
    """One end of the datagrams, on loopback. Whatever comes out must be whole, in order, and come once."""

    def __init__(self) -> None:
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.peer: Any = None
        self.sent = self.received = self.latest = 0

    def send(self) -> None:
        if self.peer:
            self.sent += 1
            self.socket.sendto(packet(self.sent), self.peer)

    def drain(self) -> None:
        with contextlib.suppress(BlockingIOError):
            while True:
                data, self.peer = self.socket.recvfrom(2048)
                number = int.from_bytes(data[:4], "little")
                require(data == packet(number), f"packet {number} came out damaged")
                require(number > self.latest, f"packet {number} came out after {self.latest}")
                self.received, self.latest = self.received + 1, number


class Testbed:
    """One `relaylab run` at a time, in a folder."""

    def __init__(self, relaylab: Path, folder: Path) -> None:
        self.relaylab, self.folder = relaylab, folder
        self.address = f"ipc://{folder}/socket"
        self.launcher = 0
        self.near, self.far = Port(), Port()
        self.control = zmq.Context.instance().socket(zmq.DEALER)
        self.control.linger = 0
        self.control.connect(self.address)
        (folder / "scenario.json").write_text(json.dumps(SCENARIO))

    @contextlib.contextmanager
    def running(self) -> Iterator[subprocess.Popen[bytes]]:
        """Starts the run. In the end its launcher is killed, and must leave no orphan."""
        command = [str(self.relaylab), "run", "scenario.json", "--bind", self.address, "--out", "out", "--force"]
        command += ["--udp-in", "127.0.0.1:0", "--udp-out", f"127.0.0.1:{self.far.socket.getsockname()[1]}"]
        path = self.folder / "log"
        with path.open("w") as log:
            process = subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)
        self.launcher = process.pid
        try:
            wait_for(lambda: " come out" in path.read_text(), "the port to open")
            self.near.peer = ("127.0.0.1", int(re.findall(r":(\d+) come out", path.read_text())[0]))
            self.far.peer = None
            self.go_on()
            yield process
        finally:
            process.kill()
            process.wait()
        everyone = Path("/proc").glob
        wait_for(
            lambda: not any(self.address in about(int(path.name), "cmdline") for path in everyone("[0-9]*")),
            "the orphans to end",
        )

    def children(self, flag: str) -> list[int]:
        """The launcher's children that have this flag: --connect for the nodes, --bind for the emulator."""
        pids = map(int, about(self.launcher, f"task/{self.launcher}/children").split())
        return [pid for pid in pids if flag in about(pid, "cmdline")]

    def status(self) -> Any:
        self.control.send(msgpack.packb({"version": 1, "type": "control", "command": "status"}))
        require(bool(self.control.poll(1000 * HANG_SECONDS)), "hang: the emulator does not answer")
        self.near.drain()
        self.far.drain()
        return json.loads(msgpack.unpackb(self.control.recv())["text"])

    def is_whole(self) -> bool:
        return all(node["state"] == "joined" for node in self.status()["nodes"])

    def go_on(self) -> None:
        """Waits until every node is there, and every packet, a new one included, has met its fate."""
        wait_for(self.is_whole, "every node to join")
        self.near.send()
        wait_for(self.has_settled, "the packets to get through")

    def has_settled(self) -> bool:
        forward = self.status().get("traffic")
        ways = ((forward, self.near), (forward["reverse"], self.far)) if forward else ()
        return bool(ways) and all(way["delivered"] + way["dropped"] >= port.sent for way, port in ways)

    def strike(self, chance: random.Random, count: int) -> int:
        """Kills or stops nodes while packets are on their way, and returns how many."""
        nodes, stopped = self.children("--connect"), []
        victims = chance.sample(nodes, min(count, len(nodes)))
        for pid in victims:
            self.near.send()
            self.far.send()
            time.sleep(chance.uniform(0, 0.004))
            if chance.random() < STOP_SHARE:
                stopped.append(pid)
            os.kill(pid, signal.SIGSTOP if pid in stopped else signal.SIGKILL)
        wait_for(lambda: not (set(victims) - set(stopped)) & set(self.children("")), "the victims to die")
        if stopped and chance.random() < OVERDUE_SHARE:
            self.near.send()
            time.sleep(1.5 * SCENARIO["network"]["deadline"])
        for pid in stopped:
            os.kill(pid, signal.SIGCONT)
        return len(victims)

    def footprint(self) -> tuple[int, int]:
        """The kB of memory and the open files of the launcher and the emulator, which are never restarted."""
        pids = [self.launcher, *self.children("--udp-in")]
        memory = sum(int(about(pid, "status").split("RssAnon:")[1].split()[0]) for pid in pids)
        return memory, sum(len(os.listdir(f"/proc/{pid}/fd")) for pid in pids)


def check_growth(footprints: list[tuple[int, int]], kills: int) -> None:
    quarter = max(1, len(footprints) // 4)
    early, late = min(footprints[quarter : 2 * quarter] or footprints), min(footprints[-quarter:])
    print(f"launcher and emulator: {early[0]} kB and {early[1]} files early, {late[0]} kB and {late[1]} files late")
    tallies = min(kills, max(0, TALLIES - kills // 8))
    require(
        late[0] <= early[0] + SLACK_KB + RECORD_KB * kills + TALLY_KB * tallies and late[1] <= early[1] + 2,
        "memory or open files grew",
    )


def check_books(name: str, way: Any, sender: Port, receiver: Port) -> None:
    receiver.drain()
    causes = {cause: count for cause, count in way["dropped_by"].items() if count}
    print(f"{name}: {sender.sent} packets sent, {receiver.received} came out whole, dropped {causes}")
    require(way["offered"] == sender.sent, f"{way['offered']} packets are on the books")
    require(way["delivered"] == receiver.received, f"{way['delivered']} packets are booked as delivered")
    require(sender.sent == receiver.received + sum(causes.values()), "packets are unaccounted for")


def check_replay(testbed: Testbed, results: Any) -> None:
    command = [str(testbed.relaylab), "run", "out/replay.yaml", "--in-process", "--json"]
    done = subprocess.run(command, cwd=testbed.folder, capture_output=True, text=True, check=False)
    require(done.returncode == 0, done.stderr)
    again = json.loads(done.stdout)
    (ran,), (replayed,) = results["points"], again["points"]
    require(all(ran[key] == replayed[key] for key in COUNTS), "the replay's counts differ")
    ways = (results["traffic"], again["traffic"]), (results["traffic"]["reverse"], again["traffic"]["reverse"])
    require(all(a[key] == b[key] for a, b in ways for key in FATES), "the replay's packets fare differently")
    losses = sum(event["event"] == "lost" for event in results["events"])
    print(f"{losses} losses in {ran['rounds']} rounds; the replay gives the same {ran['bit_errors']} bit errors")


def soak(testbed: Testbed, kills: int, chance: random.Random) -> None:
    footprints, done, start = [], 0, time.monotonic()
    with testbed.running() as process:
        while done < kills:
            done += testbed.strike(chance, min(VOLLEY, kills - done))
            testbed.go_on()
            footprints.append(testbed.footprint())
            if len(footprints) % 200 == 0:
                print(f"{done} of {kills}, after {time.monotonic() - start:.0f} s", file=sys.stderr)
        process.send_signal(signal.SIGINT)
        require(process.wait(HANG_SECONDS) == 130, "an interrupt did not exit 130")
    print(f"{kills} kills and stops in {time.monotonic() - start:.0f} s, and no hang")
    results = json.loads((testbed.folder / "out" / "results.json").read_text())
    check_books("forward", results["traffic"], testbed.near, testbed.far)
    check_books("reverse", results["traffic"]["reverse"], testbed.far, testbed.near)
    check_replay(testbed, results)
    check_growth(footprints, kills)
    testbed.near, testbed.far = Port(), Port()
    with testbed.running():
        testbed.strike(chance, VOLLEY)
    print("no orphan after an interrupt, or after a kill of the launcher")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--relaylab", type=Path, default=ROOT / "build/bin/relaylab", help="default: the build's")
    parser.add_argument("--kills", type=int, default=10000, help="kills and stops in all; default: 10000")
    parser.add_argument("--seed", type=int, default=1, help="of the victims and the pauses; default: 1")
    options = parser.parse_args()
    if options.kills < 1 or not options.relaylab.is_file():
        parser.error("--kills must be at least 1, and --relaylab a built program")
    with tempfile.TemporaryDirectory(prefix="soak") as folder:
        try:
            soak(Testbed(options.relaylab.resolve(), Path(folder)), options.kills, random.Random(options.seed))
        except (SoakError, OSError, subprocess.TimeoutExpired) as error:
            print(Path(folder, "log").read_text()[-2000:], f"FAILED: {error}", sep="\n", file=sys.stderr)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
