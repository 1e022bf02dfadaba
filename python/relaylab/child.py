"""A running program: its log as it comes, its progress line, and its end."""

import concurrent.futures
import contextlib
import os
import queue
import re
import select
import signal
import subprocess
import sys
import tempfile
import threading
import time
import tty
from collections.abc import Callable

Progress = bool | Callable[[str], object]


class Child:
    """The program has a session of its own, so Ctrl-C reaches only Python, which passes it on."""

    def __init__(self, words: list[str], given: bytes) -> None:
        self.log: list[str] = []
        self.lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.progress = ""
        self.output = b""
        self.ended = threading.Event()
        started: concurrent.futures.Future[subprocess.Popen[bytes]] = concurrent.futures.Future()
        threading.Thread(target=self._attend, args=(words, given, started), daemon=True).start()
        self.process = started.result()

    def _attend(
        self, words: list[str], given: bytes, started: "concurrent.futures.Future[subprocess.Popen[bytes]]"
    ) -> None:
        """With RELAYLAB_PARENT, the kernel kills the program if the thread that started it dies. So this one stays."""
        with contextlib.ExitStack() as files:
            files.callback(self.ended.set)
            try:
                source, sink = (files.enter_context(tempfile.TemporaryFile()) for _ in range(2))
                source.write(given)
                source.seek(0)
                ours, theirs = open_log()
                files.callback(os.close, ours)
                with open(theirs, "wb") as log:
                    environment = os.environ | {"RELAYLAB_PARENT": str(os.getpid())}
                    process = subprocess.Popen(
                        words, stdin=source, stdout=sink, stderr=log, env=environment, start_new_session=True
                    )
            except Exception as problem:
                started.set_exception(problem)
                return
            started.set_result(process)
            self._read(ours, process)
            process.wait()
            sink.seek(0)
            self.output = sink.read()

    def _read(self, log: int, process: "subprocess.Popen[bytes]") -> None:
        """A progress line comes between CR and ESC [K. All else is the log."""
        rest = b""
        watch = select.poll()
        watch.register(log, select.POLLIN)
        with contextlib.suppress(OSError):  # how a terminal ends
            while process.poll() is None or watch.poll(0):
                if not watch.poll(200):
                    continue
                if not (more := os.read(log, 65536)):
                    break
                parts = re.split(rb"\r([^\r\n]*?)\x1b\[K", rest + more)
                if len(parts) > 1:
                    self.progress = parts[-2].decode(errors="replace")
                *lines, rest = b"".join(parts[::2]).split(b"\n")
                for line in (line.decode(errors="replace") for line in lines):
                    self.log = [*self.log[-99:], line]
                    self.lines.put(line)

    def interrupt(self) -> None:
        self.process.send_signal(signal.SIGINT)

    def end(self) -> None:
        """Leaves no process: the nodes die with their launcher."""
        self.interrupt()
        try:
            self.ended.wait(10)
        finally:
            self.process.kill()
            self.ended.wait()


def open_log() -> tuple[int, int]:
    """A terminal if there is one to be had, since the program shows its progress only rarely in a pipe."""
    try:
        ours, theirs = os.openpty()
    except OSError:
        return os.pipe()
    tty.setraw(theirs)
    return ours, theirs


class Display:
    """Shows progress: as one line that changes, in a terminal or a notebook, and otherwise every ten seconds."""

    def __init__(self, how: Progress) -> None:
        self.how = how
        self.rewrites = sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
        self.due = time.monotonic() + (1 if self.rewrites else 10)
        self.last = ""
        self.width = 0

    def show(self, text: str) -> None:
        if not text or text == self.last or not self.how:
            return
        if callable(self.how):
            self.how(text)
        elif time.monotonic() < self.due:
            return
        elif self.rewrites:
            print("\r" + text.ljust(self.width), end="", file=sys.stderr, flush=True)
            self.width = len(text)
        else:
            print(f"relaylab: {text}", file=sys.stderr, flush=True)
            self.due = time.monotonic() + 10
        self.last = text

    def clear(self) -> None:
        if self.width:
            print("\r" + " " * self.width + "\r", end="", file=sys.stderr, flush=True)
        self.width = 0
