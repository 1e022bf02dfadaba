"""Fixtures for tests of whole runs. RELAYLAB_BIN names the folder of the programs under test."""

import collections
import os
import signal
import subprocess
import tempfile

import pytest


def pytest_addoption(parser):
    parser.addoption("--every", type=int, default=1, metavar="N", help="run only every Nth case of each test")


def pytest_collection_modifyitems(config, items):
    seen, kept, left = collections.Counter(), [], []
    for item in items:
        test = item.path, item.originalname
        (left if seen[test] % config.getoption("every") else kept).append(item)
        seen[test] += 1
    config.hook.pytest_deselected(items=left)
    items[:] = kept


@pytest.fixture(autouse=True)
def private_rendezvous(monkeypatch):
    """Keeps each test's sockets apart, so that `relaylab ctl` finds only its own testbed."""
    with tempfile.TemporaryDirectory(prefix="rl") as folder:
        monkeypatch.setenv("XDG_RUNTIME_DIR", folder)
        for name in ("RELAYLAB_CONNECT", "RELAYLAB_KEYS", "RELAYLAB_SLOT"):
            monkeypatch.delenv(name, raising=False)
        yield folder


@pytest.fixture
def spawn():
    """Starts processes that are killed when the test ends."""
    started = []

    def start(*command, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        started.append(subprocess.Popen([os.fspath(word) for word in command], **options))
        return started[-1]

    yield start
    for process in started:
        process.send_signal(signal.SIGKILL)
        process.wait()
        for stream in (process.stdin, process.stdout, process.stderr):
            if stream:
                stream.close()
