"""The verbs that answer at once."""

import json
import subprocess
from collections.abc import Mapping
from typing import Any

from . import programs
from .errors import warn


def ask(words: list[str], given: bytes = b"") -> dict[str, Any]:
    """The JSON that a command prints. Its warnings become Python's."""
    done = subprocess.run(words, input=given, capture_output=True, check=False)
    log = done.stderr.decode(errors="replace").splitlines()
    for line in map(programs.LOG_LINE.fullmatch, log):
        if line and line[1]:
            warn(line[2])
    if done.returncode:
        raise programs.failure(done.returncode, log)
    answer: dict[str, Any] = json.loads(done.stdout)
    return answer


def check(scenario: programs.Scenario, *, set: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The scenario with every default filled in. A bad one raises ScenarioError, and a misleading one warns."""
    return ask(*programs.command("check", scenario, set, {}))


def analyze(scenario: programs.Scenario, *, set: Mapping[str, Any] | None = None, **options: object) -> dict[str, Any]:
    """What `relaylab analyze --json` prints. Further keywords are its options, such as max_delay=3."""
    return ask(*programs.command("analyze", scenario, set, options))
