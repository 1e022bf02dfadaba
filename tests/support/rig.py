"""A launched testbed whose processes a test can find, steer and signal."""

import contextlib
import json
import os
import pathlib
import re
import signal
import subprocess

import msgpack
import zmq
from lab import PATIENCE, RELAYLAB, relaylab, save, until

# Only a node that a test stops may miss a deadline, however loaded the machine is.
PATIENT = {"deadline": PATIENCE, "wait": PATIENCE}
ENDLESS = {"rounds": 10**12}


def children(pid):
    """Each live child's pid, by its node's name."""
    found = {}
    for child in pathlib.Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
        with contextlib.suppress(OSError):
            words = pathlib.Path(f"/proc/{child}/cmdline").read_text().split("\0")
            name = words[0].rpartition("/relaylab-")[2]
            found[f"relay-{words[words.index('--slot') + 1]}" if name == "relay" else name] = int(child)
    return {name: pid for name, pid in found.items() if name and "/relaylab" not in name}


def state(pid):
    """A process's state letter, or None once it is dead."""
    with contextlib.suppress(OSError):
        letter = pathlib.Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0]
        return None if letter in "ZX" else letter
    return None


def is_gone(pid):
    """Whether its last thread has ended too, and so its connections have closed."""
    with contextlib.suppress(OSError):
        return state(pid) is None and len(os.listdir(f"/proc/{pid}/task")) < 2
    return True


def is_whole(status):
    return status["state"] == "running" and all(node["state"] == "joined" for node in status["nodes"])


def story(results, node):
    return [event["event"] for event in results["events"] if event["node"] == node]


def measured(results):
    """All that a run measured of the link: every field of its points but the clock's and the faults' own."""
    skipped = ("seconds", "bits_per_second", "stopped", "faults", "faults_unlisted", "timeline")
    return [{key: value for key, value in point.items() if key not in skipped} for point in results["points"]]


class Rig:
    """`relaylab run` with --out, in the background."""

    def __init__(self, spawn, folder, scenario, *arguments, **options):
        self.out, self.log_path = folder / "out", folder / "log"
        self.scenario = save(folder, {"network": PATIENT, **scenario})
        with self.log_path.open("w") as log:
            command = (RELAYLAB, "run", self.scenario, "--out", self.out, *arguments)
            self.process = spawn(*command, **{"stdout": subprocess.DEVNULL, "stderr": log, **options})
        self.heard = 0

    def log(self):
        return self.log_path.read_text()

    def wait(self, condition, what):
        """Like `until`, but fails at once if the run ends first."""

        def check():
            ended = self.process.poll() is not None
            value = condition()
            assert value or not ended, f"the run ended before {what}:\n{self.log()}"
            return value

        return until(check, what)

    def hear(self, words):
        """Waits for the words in the log, after those that were last waited for."""
        self.heard = self.wait(lambda: self.log().find(words, self.heard) + 1, f"'{words}' in the log")

    def address(self):
        return self.wait(lambda: re.search(r"listening on (\S+)\n", self.log()), "the emulator to listen")[1]

    def ctl(self, *words):
        self.address()
        return json.loads(relaylab("ctl", *words, "--json", "--wait", PATIENCE).stdout)

    def status(self):
        """What `ctl status` gives, without the cost of a process."""
        with zmq.Context.instance().socket(zmq.DEALER) as socket:
            socket.linger = 0
            socket.connect(self.address())
            socket.send(msgpack.packb({"version": 1, "type": "control", "command": "status"}))
            self.wait(lambda: socket.poll(100), "an answer")
            return json.loads(msgpack.unpackb(socket.recv())["text"])

    def status_when(self, condition):
        return self.wait(lambda: condition(status := self.status()) and status, "a status")

    def run_on(self, rounds=1):
        """Waits until the run has gone on by this many rounds, with every node there before and after."""

        def try_once():
            start = self.status_when(is_whole)
            end = self.status_when(lambda s: (s["point"], s["round"]) >= (start["point"], start["round"] + rounds))
            return is_whole(end) and end

        return until(try_once, "the run to go on")

    def journalled(self):
        """The point, from 0, and the round of the journal's newest whole checkpoint."""
        path = self.out / "journal"
        lines = path.read_text().split("\n")[1:-1] if path.exists() else []
        record = json.loads(lines[-1][9:]) if lines else {"index": [], "rounds": []}
        return sum(record["index"]), sum(record["rounds"])

    def pid(self, name):
        if name == "launcher":
            return self.process.pid
        return self.wait(lambda: children(self.process.pid).get(name), f"a process for {name}")

    def signal(self, name, number=signal.SIGKILL):
        os.kill(pid := self.pid(name), number)
        if number == signal.SIGKILL:
            until(lambda: is_gone(pid), f"{name} to die")
        return pid

    def finish(self, code=0):
        """Waits for the end, and returns the stored results, if there are any."""
        assert self.process.wait(PATIENCE) == code, self.log()
        path = self.out / "results.json"
        return json.loads(path.read_text()) if path.exists() else None

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.finish(130)
