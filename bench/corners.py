"""Runs each scenario in configs/ at its own size and at ten times that, and lists the costs that grow most."""

import json
import math
import pathlib
import subprocess
from collections.abc import Iterator
from typing import Any, NamedTuple

from measure import BENCH, BIN, ONE_THREAD

CONFIGS = BENCH.parent / "configs"
SECONDS = 0.15  # of a scenario at its own size, without its start-up
MOST_SECONDS = 12
MOST_RELAYS = 64
LENGTH_KEYS = {"ofdm-alamouti": "subcarriers", "dast-ofdm": "subcarriers", "tr-affix": "block", "tr-stbc": "block"}
LENGTH_KEYS |= dict.fromkeys(("bdt-tir", "bdt-ac"), "max_delay")

Settings = dict[str, Any]


class Cost(NamedTuple):
    cpu: float  # the whole process's, in seconds
    mib: float
    results: dict[str, Any]


def cost(path: pathlib.Path, settings: Settings) -> Cost | None:
    """None if the scenario is refused. A run that is too slow is stopped, and costs what it had taken."""
    sets = [f"--set={key}={json.dumps(value)}" for key, value in settings.items()]
    command = ["/usr/bin/time", "-f", "%U %S %M", "timeout", "-sKILL", "--foreground", str(MOST_SECONDS)]
    command += [str(BIN / "relaylab"), "run", str(path), "--json", "--quiet", *ONE_THREAD, *sets]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    user, system, kib = map(float, done.stderr.split()[-3:])
    return None if done.returncode == 2 else Cost(user + system, kib / 1024, json.loads(done.stdout or "{}"))


def own_size(path: pathlib.Path) -> tuple[Settings, dict[str, Any]]:
    """The scenario's middle point, with enough rounds to time and to fire its faults; and its resolved keys."""
    scenario = json.loads(
        subprocess.check_output([BIN / "relaylab", "check", path, "--json"], stderr=subprocess.DEVNULL)
    )
    faults = [{key: fault[key] for key in fault if key != "snr_db"} for fault in scenario["faults"]]
    snr_db = scenario["snr_db"][len(scenario["snr_db"]) // 2]
    settings: Settings = dict.fromkeys(("traffic", "sample_rate", "ebn0_db"))
    settings |= {"expect": [], "snr_db": [snr_db], "lanes": scenario["lanes"]}

    def point(stop: Settings) -> Any:
        run = cost(path, settings | {"stop": stop, "faults": []})
        assert run
        return run.results["points"][0]

    batch = point({"max_bits": 1})["rounds"]
    trial = point({"max_seconds": SECONDS / 2, "min_errors": 1e12})
    rounds = max([trial["rounds"] * SECONDS / trial["seconds"], *(fault["at_round"] + 1 for fault in faults)])
    return settings | {"stop": {"rounds": batch * math.ceil(rounds / batch)}, "faults": faults}, scenario


def larger(own: Settings, scenario: dict[str, Any], counted: float) -> Iterator[tuple[str, Settings]]:
    """Each way to make a job of `counted` bits about ten times as large."""
    rounds, scheme = own["stop"]["rounds"], scenario["scheme"]
    yield "relays", {"relays": (10 * scenario["relays"])[:MOST_RELAYS]}
    yield "lanes", {"lanes": 10 * max(own["lanes"], 32)}
    yield "points", {"snr_db": [own["snr_db"][0] + i / 100 for i in range(10)]}
    if key := LENGTH_KEYS.get(scheme["name"]):
        yield "code length", {f"scheme.{key}": 10 * scheme[key]}
    if bits := scenario.get("fec", {}).get("bits"):
        yield "frame", {"fec.bits": 10 * bits, "stop": {"max_bits": 10 * counted, "min_errors": 1e12}}
    if own["faults"]:
        faults = [fault | {"at_round": fault["at_round"] + i * rounds} for i in range(10) for fault in own["faults"]]
        yield "faults", {"faults": faults, "stop": {"rounds": 10 * rounds}}


def print_corners(repeats: int) -> None:
    """A job ten times as large should take at most ten times the time and the memory. One run each is enough."""
    print("| Scenario | CPU s | MiB | Ten times the | Time | Memory |\n|---|---:|---:|---|---:|---:|")
    for path in sorted(CONFIGS.rglob("*.yaml")):
        if "\nvary:" in path.read_text():
            continue  # a study is many runs of scenarios like the others
        sized = own_size(path)
        base = cost(path, sized[0])
        assert base, path
        for what, changes in larger(*sized, base.results["points"][0]["bits"]):
            grown = cost(path, sized[0] | changes)
            bound = "over " if grown and not grown.results else ""
            cells = f"{bound}{grown.cpu / base.cpu:.1f} | {grown.mib / base.mib:.1f}" if grown else "refused |"
            print(f"| {path.relative_to(CONFIGS)} | {base.cpu:.2f} | {base.mib:.0f} | {what} | {cells} |", flush=True)
