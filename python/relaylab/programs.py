"""Finds the programs, words their command lines, and reads their logs."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .errors import Error, RunError, ScenarioError

Scenario = Mapping[str, Any] | str | os.PathLike[str]

BAD_INPUT = 2
LOG_LINE = re.compile(r"(?:relaylab|emulator): (warning: )?(.*)")

# Debian 12's package for each library that the programs link, by the start of its file's name.
PACKAGES = {
    "libjansson": "libjansson4",
    "liblapacke": "liblapacke",
    "libmicrohttpd": "libmicrohttpd12",
    "libmpi": "libopenmpi3",
    "libmsgpack": "libmsgpackc2",
    "libopenblas": "libopenblas0",
    "libuv": "libuv1",
    "libyaml": "libyaml-0-2",
    "libz.": "zlib1g",
    "libzmq": "libzmq5",
}


def find(name: str = "relaylab") -> Path:
    """Under RELAYLAB_BIN; or else in the wheel, the checkout or the prefix that holds this file; or on the PATH."""
    here = Path(__file__).resolve().parent
    if named := os.environ.get("RELAYLAB_BIN"):
        folders = [named]
    else:
        homes = {"python": "../../build/bin", "dist-packages": "../../../../bin"}
        folders = [os.path.normpath(here / place) for place in ("bin", homes.get(here.parent.name, "bin"))]
        folders += os.get_exec_path()
    if found := shutil.which(name, path=os.pathsep.join(folders)):
        return Path(found).absolute()
    where = f"in RELAYLAB_BIN, {named}" if named else "beside the module, or on the PATH"
    raise Error(f"there is no program {name} {where}; `pip install` the project, or run scripts/build in its checkout")


def missing_libraries(log: str) -> str | None:
    """Advice for a program that the loader could not start. The loader names only one library, so ldd is asked too."""
    names = re.findall(r"error while loading shared libraries: (?:\S*/)?([^:]+):", log)
    if not names:
        return None
    if shutil.which("ldd"):
        listing = subprocess.run(["ldd", find()], capture_output=True, text=True, check=False).stdout
        names = sorted({*names, *re.findall(r"(\S+) => not found", listing)})
    known = [package for start, package in PACKAGES.items() if any(name.startswith(start) for name in names)]
    return f"relaylab cannot load {', '.join(names)}; on Debian, run: apt-get install " + " ".join(
        known or [package for package in PACKAGES.values() if "mpi" not in package]
    )


def failure(code: int, log: list[str]) -> Error:
    """The exception for a program that ended badly. Its last line gives the cause."""
    if advice := missing_libraries("\n".join(log)):
        return Error(advice)
    if code < 0:
        return RunError(f"relaylab was killed by signal {-code}")
    causes = [line[2] for line in map(LOG_LINE.fullmatch, log) if line and not line[1]]
    cause = causes[-1] if causes else "\n".join([f"relaylab exited with {code}", *log[-5:]])
    cause = cause.removeprefix("standard input:1: ")  # a dict has no lines
    return ScenarioError(cause) if code == BAD_INPUT else RunError(cause)


def plain(value: object) -> object:
    """What JSON can hold, for a value that it cannot."""
    if isinstance(value, np.floating):
        return float(str(value))  # so that a float32 0.1 stays 0.1
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return list(value) if value.ndim else value[()]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise ScenarioError(f"a scenario holds numbers, texts, lists and dicts, and cannot hold {value!r:.80}")


def to_json(value: object) -> str:
    return json.dumps(value, default=plain, ensure_ascii=False)


def flags(options: Mapping[str, object]) -> list[str]:
    """Keywords as options: max_delay=3 is --max-delay=3, and force=True is --force."""
    return [
        "--" + name.replace("_", "-") + ("" if value is True else f"={value}")
        for name, value in options.items()
        if value is not None and value is not False
    ]


def command(
    verb: str, scenario: Scenario, changes: Mapping[str, Any] | None, options: Mapping[str, object]
) -> tuple[list[str], bytes]:
    """A verb's command line, and its standard input."""
    if isinstance(scenario, Mapping):
        path, text = "-", to_json(scenario)
    elif isinstance(scenario, str | os.PathLike):
        path, text = os.path.expanduser(scenario), ""
        path = f"./{path}" if path.startswith("-") else path
    else:
        raise TypeError(f"a scenario is a dict or a path, and this is {scenario!r:.80}")
    sets = [f"--set={key}={to_json(value)}" for key, value in (changes or {}).items()]
    return [str(find()), verb, path, "--json", *sets, *flags(options)], text.encode()


def main() -> None:
    """What a wheel installs under each program's name: it becomes that program, or says what is missing."""
    program = Path(__file__).with_name("bin") / Path(sys.argv[0]).name
    trial = subprocess.run([program, "--version"], capture_output=True, text=True, check=False)
    if advice := missing_libraries(trial.stderr):
        print(advice, file=sys.stderr)
        sys.exit(3)
    os.execv(program, [str(program), *sys.argv[1:]])
