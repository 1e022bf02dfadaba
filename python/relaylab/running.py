"""Runs a scenario, serves the user's functions and nodes to it, and steers it."""

import json
import math
import os
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from typing import Any

from . import programs, verbs
from .child import Child, Display, Progress
from .errors import Error, RunError, ScenarioError, warn
from .nodes.node import Conversation, Node
from .nodes.policy import Detector, MatrixRule, Policy, SelectionRule
from .nodes.roles import Destination, Relay, Source
from .result import Result

INTERRUPTED = (130, -2)  # the exit code, and death by SIGINT before the program could catch it
TWICE = 2  # seconds within which a second Ctrl-C stops the script too
JOINING = 5  # seconds for which `start` waits for the nodes
LONGEST_FOLDER = 70  # bytes of TMPDIR, since a socket's whole path has about 107


class Run:
    """A run in progress, from `start`. Leaving its `with` block stops it."""

    _last_ctrl_c = -math.inf

    def __init__(
        self,
        scenario: programs.Scenario,
        nodes: Mapping[str, Node],
        changes: Mapping[str, Any] | None,
        options: Mapping[str, object],
        progress: Progress = False,
        label: str | None = None,
    ) -> None:
        """`nodes` are to be served from this process, each under its key in the scenario."""
        changes = {**(changes or {}), **{f"{key}.external": True for key in nodes}}
        for node in nodes.values():
            changes |= node._scenario_keys()
        self._folder = tempfile.TemporaryDirectory(
            prefix="relaylab-", dir=None if len(os.fsencode(tempfile.gettempdir())) < LONGEST_FOLDER else "/tmp"
        )
        if not options.get("in_process") and not options.get("bind"):
            options = {**options, "bind": f"ipc://{self._folder.name}/socket"}
        self.address = str(options.get("bind") or "").replace("tcp://*:", "tcp://127.0.0.1:")
        self._keys = str(options.get("keys") or "")
        self._label = label or ", ".join(dict.fromkeys(node.name for node in nodes.values())) or None
        self._served = {key.replace("relays.", "relay-") for key in nodes}
        self._listening = ""
        self._display = Display(progress)
        self._warned: list[str] = []
        self._raised: list[BaseException] = []
        self._result: Result | None = None
        self._child = Child(*programs.command("run", scenario, changes, options))
        self._threads = [threading.Thread(target=self._serve, args=item, daemon=True) for item in nodes.items()]
        for thread in self._threads:
            thread.start()

    def _serve(self, key: str, node: Node) -> None:
        try:
            Conversation(node, self.address, self._keys, int(key.partition(".")[2] or 0)).hold(self._child.ended)
        except BaseException as problem:
            self._raised.append(problem)
            # The emulator ends the run for any other node, but would go on without a relay.
            if node.role == "relay" or not self._child.ended.wait(1):
                self._child.interrupt()

    def _warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.append(text)
            warn(text)

    def _pass_on_log(self) -> None:
        while not self._child.lines.empty():
            text = self._child.lines.get()
            line = programs.LOG_LINE.fullmatch(text)
            self._display.clear()
            if line and line[1]:
                self._warn(line[2])
            elif line and self._folder.name in text and "waiting" not in text:
                self._listening = text + "\n"  # of use only to someone who has yet to start a node
            elif not (line and self._child.lines.empty() and self._child.process.poll() in (2, 3)):  # to be raised
                print(self._listening * ("waiting" in text) + text, file=sys.stderr)

    def _close(self) -> None:
        self._child.end()
        self._display.clear()
        for thread in self._threads:
            thread.join(0.5)  # one that is still in the user's function leaves when that returns
        self._folder.cleanup()

    def _conclude(self) -> Result:
        if self._raised:
            raise self._raised[0]
        self._pass_on_log()
        code = self._child.process.returncode
        try:
            result = Result(json.loads(self._child.output), self._label)
        except ValueError:
            if code in INTERRUPTED:
                raise RunError("the run was stopped before it had measured anything") from None
            raise programs.failure(code, self._child.log) from None
        if code not in (0, 1, *INTERRUPTED):
            raise RunError(str(programs.failure(code, self._child.log)), result)
        for one in result.runs:
            for event in one.data.get("events", []):
                if event["node"] in self._served and (event["event"], event["origin"]) == ("lost", "real"):
                    text = f"{event['node']} was lost, so some rounds were run without it"
                    self._warn(f"{text}; if Python was held up, raise network.deadline")
        result._logged = list(self._warned)
        for text in result.warnings:
            self._warn(text)
        for missed in result.missed:
            self._warn(f"an expectation was missed: {missed}")
        return result

    def wait(self) -> Result:
        """Waits for the end. Ctrl-C ends the run sooner, and what was measured is returned."""
        if self._result:
            return self._result
        try:
            while not self._child.ended.wait(0.2):
                if not self._raised:
                    self._pass_on_log()
                self._display.show(self._child.progress)
        except KeyboardInterrupt:
            before, Run._last_ctrl_c = Run._last_ctrl_c, time.monotonic()
            self._close()
            if not self._child.output or Run._last_ctrl_c - before < TWICE:
                raise
            self._warn("Ctrl-C cut this run short; the result holds what was measured. Press it twice to stop Python")
        finally:
            self._close()
        self._result = self._conclude()
        return self._result

    def stop(self) -> Result:
        """Ends the run, and returns what was measured."""
        self._close()
        return self.wait()

    def _control(self, *words: str, patience: float = 30) -> dict[str, Any]:
        if self._child.ended.is_set():
            self.wait()
            raise RunError("the run is over; wait() gives its result", self._result)
        self._pass_on_log()
        where = programs.flags({"connect": self.address, "keys": self._keys or None, "wait": patience})
        return verbs.ask([str(programs.find()), "ctl", *words, "--json", *where])

    def _await_start(self) -> None:
        """Returns once the rounds have begun, or have ended well. A node that is late may be the caller's to start."""
        late = math.inf
        while not self._child.ended.is_set():
            try:
                if self._control("status", patience=0.5)["state"] != "waiting" or time.monotonic() > late:
                    return
                late = min(late, time.monotonic() + JOINING)
            except RunError:
                continue
            time.sleep(0.02)
        self.wait()

    def status(self) -> dict[str, Any]:
        """What `relaylab ctl status --json` prints. Each of the commands below returns it too."""
        return self._control("status")

    def pause(self) -> dict[str, Any]:
        return self._control("pause")

    def resume(self) -> dict[str, Any]:
        return self._control("resume")

    def inject(self, kind: str, **keys: object) -> dict[str, Any]:
        """Starts a fault, with the keys of a scenario's `faults`: inject("crash", relay=2, for_rounds=50)."""
        return self._control("inject", kind, *(f"{key}={programs.to_json(value)}" for key, value in keys.items()))

    def clear(self, fault: int | None = None) -> dict[str, Any]:
        """Ends the fault with this `id`, or every live one."""
        return self._control("clear", *([] if fault is None else [str(fault)]))

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._close()
        if kind is None and self._raised and not self._result:
            self.wait()


def own_nodes(
    policy: Policy, source: Source | None, relays: Mapping[int, Relay] | None, destination: Destination | None
) -> dict[str, Node]:
    """By their keys in a scenario."""
    if not isinstance(relays, Mapping | None):
        raise TypeError("relays= takes nodes by their numbers, as in {2: MyRelay()}; their count is in the scenario")
    given: list[tuple[str, Any, type[Node]]] = [("source", source, Source), ("destination", destination, Destination)]
    given += [(f"relays.{number}", relay, Relay) for number, relay in (relays or {}).items()]
    nodes: dict[str, Node] = {"policy": policy} if policy.rules else {}
    for key, node, kind in given:
        if node is not None and not isinstance(node, kind):
            raise TypeError(f"{key} must be an instance of relaylab.{kind.__name__}, and is {node!r:.80}")
        if any(node is other for other in nodes.values()):
            raise TypeError(f"{key} is the same object as another relay; give each its own")
        if node is not None:
            nodes[key] = node
    return nodes


def run(
    scenario: programs.Scenario,
    *,
    set: Mapping[str, Any] | None = None,
    select: SelectionRule | None = None,
    matrices: MatrixRule | None = None,
    detect: Detector | None = None,
    source: Source | None = None,
    relays: Mapping[int, Relay] | None = None,
    destination: Destination | None = None,
    in_process: bool | None = None,
    progress: Progress = True,
    label: str | None = None,
    **options: object,
) -> Result:
    """Runs a scenario, which is a dict or a path, and returns its result.

    `set` changes keys, as --set does. `select`, `matrices` and `detect` are functions that decide in the
    destination's place. `source`, `relays` and `destination` are whole nodes. With none of the user's own, the run is
    in-process unless `in_process` is False. `progress` may be a function that takes each line. `label` names the
    result in figures. Further keywords are options of `relaylab run`, such as out="folder" or threads=1.
    """
    nodes = own_nodes(Policy(select, matrices, detect), source, relays, destination)
    if in_process is None and not nodes:
        try:
            return Run(scenario, nodes, set, options | {"in_process": True}, progress, label).wait()
        except ScenarioError as refusal:  # only the program knows which scenarios and options need real processes
            if "--in-process" not in str(refusal):
                raise
    return Run(scenario, nodes, set, options | {"in_process": in_process}, progress, label).wait()


def start(
    scenario: programs.Scenario,
    *,
    set: Mapping[str, Any] | None = None,
    select: SelectionRule | None = None,
    matrices: MatrixRule | None = None,
    detect: Detector | None = None,
    source: Source | None = None,
    relays: Mapping[int, Relay] | None = None,
    destination: Destination | None = None,
    progress: Progress = True,
    label: str | None = None,
    **options: object,
) -> Run:
    """Starts a run through real processes, and returns once it can be steered. The keywords are those of `run`."""
    if options.get("in_process"):
        raise Error("only a run through real processes can be steered; remove in_process, or use run()")
    nodes = own_nodes(Policy(select, matrices, detect), source, relays, destination)
    live = Run(scenario, nodes, set, options, progress, label)
    try:
        live._await_start()
    except BaseException:
        live._close()
        raise
    return live
