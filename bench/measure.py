"""Runs relaylab or a peer once, and says what it cost."""

import dataclasses
import json
import os
import pathlib
import subprocess
import time
from typing import Any

BENCH = pathlib.Path(__file__).resolve().parent
BIN = pathlib.Path(os.environ.get("RELAYLAB_BIN", BENCH.parent / "build" / "bin"))
ONE_THREAD = ("--in-process", "--threads", "1")


@dataclasses.dataclass
class Run:
    """CPU time covers every process, from start to exit."""

    point: dict[str, Any]
    cpu: float
    wall: float


def relaylab(scenario: str, *arguments: str, **settings: object) -> Run:
    """A setting's key has __ for each dot."""
    sets = [f"--set={key.replace('__', '.')}={json.dumps(value)}" for key, value in settings.items()]
    command = [str(BIN / "relaylab"), "run", str(BENCH / "scenarios" / scenario), "--json", "--quiet"]
    start = time.perf_counter()
    with subprocess.Popen([*command, *arguments, *sets], stdout=subprocess.PIPE) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    wall = time.perf_counter() - start
    if process.returncode:
        raise SystemExit(f"relaylab exited with {process.returncode} on {scenario}")
    return Run(json.loads(output)["points"][0], usage.ru_utime + usage.ru_stime, wall)


def megabits(run: Run) -> float:
    """In a CPU second."""
    return float(run.point["bits"]) / run.cpu / 1e6


def largest_mb(scenario: str, rounds: int) -> float:
    """GNU time is the parent, because a child's peak starts from its parent's size."""
    command = ["/usr/bin/time", "-f", "%M", str(BIN / "relaylab"), "run", str(BENCH / "scenarios" / scenario)]
    done = subprocess.run([*command, f"--set=stop={{rounds: {rounds}}}"], capture_output=True, text=True, check=True)
    return int(done.stderr.split()[-1]) / 1024


def peer(field: str, program: str | pathlib.Path, *arguments: object) -> float:
    """One figure of a peer's own report, which leaves out its start-up."""
    command = ["/usr/bin/python3", BENCH / "peers" / program] if str(program).endswith(".py") else [program]
    words = [str(word) for word in [*command, *arguments]]
    output = subprocess.check_output(words, text=True, env={**os.environ, "OPENBLAS_NUM_THREADS": "1"}, timeout=120)
    return float(dict(word.split("=") for word in output.split() if "=" in word)[field])
