"""The conversation with the emulator: keys, joining, deadlines, and messages that must be dropped."""

import os
import secrets
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import msgpack
import zmq

from ..errors import Error, RunError, Unsupported
from .link import Link
from .requests import Request
from .wire import Message, field

MALFORMED = (ValueError, TypeError, LookupError, ArithmeticError, msgpack.UnpackException)
BEATS = 5  # of `busy`, in a deadline


class Node:
    """The base of every role."""

    role: ClassVar[str]
    features: ClassVar[str] = ""  # further words for `hello`, from "Features" in docs/protocol.md
    link: Link

    def start(self, link: Link) -> None:
        """Called on joining, and on joining again. Raise Unsupported to decline the link."""

    @property
    def name(self) -> str:
        return type(self).__name__

    def serve(self, connect: str | None = None, keys: str | None = None, slot: int | None = None) -> None:
        """Serves as a program of its own, until the run ends.

        The defaults are RELAYLAB_CONNECT, RELAYLAB_KEYS and RELAYLAB_SLOT, which a scenario's `command` is given.
        """
        connect = connect or os.environ.get("RELAYLAB_CONNECT") or "tcp://127.0.0.1:5757"
        slot = (slot or int(os.environ.get("RELAYLAB_SLOT") or 0)) if self.role == "relay" else 0
        Conversation(self, connect, keys or os.environ.get("RELAYLAB_KEYS") or "", slot).hold()

    def _scenario_keys(self) -> dict[str, Any]:
        """What a scenario must say for this node to be asked."""
        return {}

    def _all_features(self) -> str:
        return self.features

    def _join(self, link: Link) -> None:
        self.link = link
        self.start(link)

    def _read(self, message: Message) -> Request:
        """Raises one of MALFORMED for a message that is to be dropped."""
        raise NotImplementedError

    def _answer(self, request: Any) -> Message:
        raise NotImplementedError


class Conversation:
    """The user's code runs on the thread that calls `hold`. Meanwhile a second thread has the socket, to say `busy`."""

    def __init__(self, node: Node, address: str, keys: str, slot: int) -> None:
        self.node, self.address, self.keys, self.slot = node, address, keys, slot
        self.hello = {"role": node.role, "slot": slot, "instance": secrets.randbits(64)}
        self.lock = threading.Lock()
        self.working: int | None = None  # the id
        self.deadline = 1.0
        self.welcomed = threading.Event()
        self.joined = self.over = False
        self.dropped = 0
        self.news = ""

    def use_keys(self) -> None:
        folder, role = Path(self.keys), self.node.role
        own = folder / f"{role}-{self.slot}.secret"
        try:
            secret = (own if own.exists() else folder / f"{role}.secret").read_bytes().strip()
            self.socket.curve_serverkey = (folder / "emulator.public").read_bytes().strip()
            self.socket.curve_publickey, self.socket.curve_secretkey = zmq.curve_public(secret), secret
        except (OSError, ValueError, zmq.ZMQError) as problem:
            raise Error(f"the {role} cannot use the keys in {folder}: {problem}") from None

    def say(self, kind: str, fields: Message) -> None:
        try:
            self.socket.send(msgpack.packb({"version": 1, "type": kind, **fields}), zmq.NOBLOCK)
        except zmq.Again:  # no emulator has been there for a long time
            return

    def greet(self) -> None:
        self.say("hello", {**self.hello, "features": self.node._all_features()})

    def tell_user(self, news: str) -> None:
        if news and news != self.news:
            print(f"{self.node.role}: {news}", file=sys.stderr)
            self.news = news

    def beat(self) -> None:
        while not self.over:
            self.welcomed.wait(self.deadline / BEATS)
            self.welcomed.clear()
            with self.lock:
                if self.working is not None:
                    self.say("busy", {"id": self.working})

    def work(self, number: int, kind: str, job: Callable[[], Message | None]) -> None:
        self.working = number
        try:
            try:
                fields = job()
            finally:
                with self.lock:
                    self.working = None
        except BaseException as problem:
            text = f"{type(problem).__name__}: {problem}"[:500].encode(errors="replace").decode()
            if isinstance(problem, KeyboardInterrupt):
                self.say("bye", {})
            else:
                self.say("failed", {"id": number, "text": text})
            raise
        self.say(kind, {"id": number, **(fields or {})})

    def welcome(self, message: Message) -> Callable[[], None]:
        try:
            link = Link(message)
        except Unsupported as problem:
            self.say("failed", {"id": field(message, "id", 0), "text": str(problem)})
            raise
        self.deadline = max(field(message, "deadline", 0.0), 0.01)
        self.welcomed.set()
        return lambda: self.node._join(link)

    def take(self, frames: list[bytes], alone: bool) -> str:
        """Acts on a message, and returns its type."""
        try:
            (frame,) = frames
            message = msgpack.unpackb(frame)
            if not isinstance(message, dict) or field(message, "version", 0) != 1:
                raise ValueError("it is not a message of version 1")
            kind, number, text = field(message, "type", ""), field(message, "id", 0), field(message, "text", "")
            request = None
            if kind == "welcome":
                join = self.welcome(message)
            elif kind not in ("rejoin", "wait", "refused", "bye", "ping"):
                request = self.node._read(message)
        except (*MALFORMED, AttributeError) as problem:
            self.dropped += 1
            if self.dropped.bit_count() == 1:
                self.tell_user(f"dropped a message ({self.dropped} so far): {problem!s:.100}")
            return ""
        if request:
            self.work(number, "reply", lambda: self.node._answer(request))
        elif kind == "welcome":
            self.work(number, "ready", join)
            self.joined = True
        elif kind == "rejoin":
            self.greet()
        elif kind == "refused":
            raise RunError(f"the emulator refused the {self.node.role}: {text}")
        elif kind == "wait" and alone:
            self.tell_user(text)
        elif kind == "bye":
            self.joined = False
        return kind

    def hold(self, until: threading.Event | None = None) -> None:
        """Until `bye`. A node that is served beside its run stays until the event, since `vary` makes several runs."""
        with zmq.Context() as context, context.socket(zmq.DEALER) as self.socket:
            self.socket.linger, self.socket.rcvtimeo = 200, 20 if until else 250
            self.socket.reconnect_ivl = 10 if until else 100
            if self.keys:
                self.use_keys()
            try:
                self.socket.connect(self.address)
            except zmq.ZMQError as problem:
                raise Error(f"cannot connect to {self.address}: {problem}") from None
            threading.Thread(target=self.beat, daemon=True).start()
            try:
                self.listen(until)
                self.socket.linger = 0
            finally:
                self.over = True
                self.welcomed.set()

    def listen(self, until: threading.Event | None) -> None:
        self.greet()
        heard = greeted = time.monotonic()
        while not (until and until.is_set()):
            try:
                frames = self.socket.recv_multipart()
            except zmq.Again:
                now = time.monotonic()
                if now - max(heard, greeted) >= (0.2 if until and not self.joined else 1):
                    self.greet()
                    greeted = now
                if now - heard > 3 and not until:
                    self.tell_user(f"waiting for the emulator at {self.address}")
                continue
            try:
                if self.take(frames, alone=not until) == "bye" and not until:
                    return
            except Unsupported as reason:
                if until:
                    raise
                self.tell_user(str(reason))  # the next link may suit it
            heard = time.monotonic()
