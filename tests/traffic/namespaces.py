"""Two network namespaces that only a testbed's TUN devices join. bench/traffic.py uses it too."""

import contextlib
import json
import os
import pathlib
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

ROOT = pathlib.Path(__file__).resolve().parents[2]
BIN = pathlib.Path(os.environ.get("RELAYLAB_BIN", ROOT / "build" / "bin")).resolve()
PATIENCE = 240
ENDS = ("source", "destination")
ADDRESS = {"source": "10.57.0.1", "destination": "10.57.0.2"}
ADDRESS6 = {"source": "fd57::1", "destination": "fd57::2"}
Value = TypeVar("Value")


def obstacle() -> str | None:
    """Why this machine cannot make them, if it cannot."""
    for program in ("ip", "ping", "iperf3", "curl", "unshare", "nsenter"):
        if not shutil.which(program):
            return f"{program} is not installed"
    trial = ["unshare", "--net", "ip", "tuntap", "add", "trial", "mode", "tun"]
    allowed = subprocess.run(trial, capture_output=True, check=False).returncode == 0
    return None if allowed else "this user cannot make a TUN device in a network namespace"


class Testbed:
    """Each end is in a namespace of its own, which a sleeping process holds."""

    __test__ = False

    def __init__(self, folder: pathlib.Path) -> None:
        self.folder, self.out, self.address = folder, folder / "out", f"ipc://{folder}/socket"
        self.started: list[subprocess.Popen[bytes]] = []
        self.nodes: dict[str, subprocess.Popen[bytes]] = {}
        self.holders: dict[str, int] = {}

    def inside(self, end: str | None, *command: object) -> list[str]:
        entry = ["nsenter", f"--net=/proc/{self.holders[end]}/ns/net"] if end else []
        return [*entry, *map(str, command)]

    def start(self, end: str | None, *command: object) -> subprocess.Popen[bytes]:
        with (self.folder / "log").open("a") as log:
            self.started.append(subprocess.Popen(self.inside(end, *command), stdout=log, stderr=log))
        return self.started[-1]

    def call(self, end: str | None, *command: object) -> str:
        done = subprocess.run(self.inside(end, *command), capture_output=True, text=True, timeout=PATIENCE, check=False)
        if done.returncode:
            raise RuntimeError(f"{command} exited with {done.returncode}:\n{done.stdout}{done.stderr}{self.log()}")
        return done.stdout

    def log(self) -> str:
        return (self.folder / "log").read_text()

    def until(self, condition: Callable[[], Value], what: str) -> Value:
        end = time.monotonic() + PATIENCE
        while not (value := condition()):
            if time.monotonic() > end or ("emulator" in self.nodes and self.nodes["emulator"].poll() is not None):
                raise RuntimeError(f"gave up waiting for {what}:\n{self.log()}")
            time.sleep(0.05)
        return value

    def start_node(self, name: str) -> None:
        role, _, slot = name.partition("-")
        options = ["--slot", slot] if slot else ["--tun", "relay0"]
        self.nodes[name] = self.start(
            None if slot else name, BIN / f"relaylab-{role}", "--connect", self.address, *options
        )

    def hold_namespace(self, end: str) -> None:
        pid = self.holders[end] = self.start(None, "unshare", "--net", "sleep", "infinity").pid
        self.until(lambda: os.readlink(f"/proc/{pid}/ns/net") != os.readlink("/proc/self/ns/net"), "a namespace")

    def give_addresses(self, end: str) -> None:
        self.until(lambda: "relay0" in self.call(end, "ip", "link", "show", "up"), "the device")
        self.call(end, "ip", "address", "add", f"{ADDRESS[end]}/24", "dev", "relay0")
        self.call(end, "ip", "address", "add", f"{ADDRESS6[end]}/64", "dev", "relay0", "nodad")

    def launch(self, scenario: pathlib.Path, *options: str) -> None:
        for end in ENDS:
            self.hold_namespace(end)
        command = (BIN / "relaylab-emulator", scenario, "--bind", self.address, "--out", self.out, *options)
        self.nodes["emulator"] = self.start(None, *command)
        for name in (*ENDS, "relay-1", "relay-2"):
            self.start_node(name)
        for end in ENDS:
            self.give_addresses(end)
        self.until(lambda: self.log().count("joined the emulator") >= 4, "the nodes")
        self.call("source", "ping", "-c", 1, "-w", PATIENCE, ADDRESS["destination"])

    def status(self) -> Any:
        return json.loads(
            self.call(None, BIN / "relaylab", "ctl", "status", "--json", "--connect", self.address, "--wait", PATIENCE)
        )

    def serve(self, end: str, port: int, *command: object) -> None:
        self.start(end, *command)
        self.until(lambda: self.call(end, "ss", "-Hltn", f"sport = {port}"), f"a server on port {port}")

    def kill(self, name: str) -> None:
        """Kills a node, and starts it again once the emulator has missed it."""
        losses, returns = (self.log().count(f"{name} {word} at") for word in ("lost", "rejoined"))
        self.nodes[name].kill()
        self.until(lambda: self.log().count(f"{name} lost at") > losses, f"the loss of {name}")
        self.start_node(name)
        self.until(lambda: self.log().count(f"{name} rejoined at") > returns, f"the return of {name}")

    def stop(self) -> Any:
        self.nodes["emulator"].send_signal(signal.SIGINT)
        self.nodes["emulator"].wait(PATIENCE)
        return json.loads((self.out / "results.json").read_text())


@contextlib.contextmanager
def launched(folder: pathlib.Path, scenario: pathlib.Path, *options: str) -> Iterator[Testbed]:
    testbed = Testbed(folder)
    try:
        testbed.launch(scenario, *options)
        yield testbed
    finally:
        for process in testbed.started:
            process.kill()
            process.wait()
