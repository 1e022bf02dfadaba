#!/usr/bin/env python3
"""Measures the SNR that each way of adapting needs for a BER of 1e-3, and prints the tables of docs/adaptation.md."""

import argparse
import json
import math
import pathlib
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Scenario = Mapping[str, Any]

TARGET = 1e-3
SEARCH_DB = list(range(-2, 22, 2))
LANES = 512
BLOCK = 128  # codewords, for whatever learns or is late; the first half is not counted
METHODS = ("fixed", "random", "ls", "sg", "rls", "pep")
LEARNERS = ("ls", "sg", "rls")
LITERAL = {
    "ls": {"name": "ls", "multiplier": 0},
    "rls": {"name": "rls", "multiplier": 0},
}
FEEDBACK: Mapping[str, Scenario] = {
    "perfect": {},
    "4 bits": {"bits": 4},
    "2 bits": {"bits": 2},
    "1 bit": {"bits": 1},
    "4 bits, flip 0.001": {"bits": 4, "flip": 0.001},
    "4 bits, flip 0.001, acknowledged": {"bits": 4, "flip": 0.001, "acknowledged": True},
    "loss 0.1": {"loss": 0.1},
    "loss 0.1, acknowledged": {"loss": 0.1, "acknowledged": True},
}


@dataclass(frozen=True)
class Crossing:
    """Where the BER meets the target."""

    snr_db: float

    def __str__(self) -> str:
        return f"{self.snr_db:.1f}" if math.isfinite(self.snr_db) else f"over {SEARCH_DB[-1]}"


@dataclass(frozen=True)
class Lab:
    program: pathlib.Path
    blocks: int  # of each lane, at each of the two points around a crossing
    threads: int | None

    def run(self, scenario: Scenario, snr_db: Sequence[float], blocks: int) -> list[dict[str, Any]]:
        """Whatever is settled from a block's first codeword runs on short blocks, for more channels in the time."""
        matrix = scenario["code_matrix"]
        learns = (matrix if isinstance(matrix, str) else matrix["name"]) in LEARNERS
        coherence = BLOCK if learns else BLOCK // 16
        whole = {
            **scenario,
            "channel": {**scenario["channel"], "coherence": coherence},
            "warmup": BLOCK // 2 if learns else 0,
            "snr_db": snr_db,
            "lanes": LANES,
            "stop": {"rounds": blocks * BLOCK},
        }
        threads = ["--threads", str(self.threads)] if self.threads else []
        command = [str(self.program), "run", "/dev/stdin", "--in-process", "--json", *threads]
        done = subprocess.run(command, input=json.dumps(whole), capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(done.stderr.strip())
        points: list[dict[str, Any]] = json.loads(done.stdout)["points"]
        return points

    def crossing(self, scenario: Scenario) -> Crossing:
        """A short sweep finds the place, and two long points 1.5 dB apart give the figure."""
        above: dict[str, Any] = {}
        for snr_db in SEARCH_DB:
            (point,) = self.run(scenario, [snr_db], max(1, self.blocks // 16))
            if point["ber"] < TARGET:
                near = interpolate(above, point) if above and point["ber"] else snr_db - 1
                low, high = self.run(scenario, [round(near - 0.75, 1), round(near + 0.75, 1)], self.blocks)
                return Crossing(interpolate(low, high))
            above = point
        return Crossing(math.inf)


def interpolate(low: Mapping[str, float], high: Mapping[str, float]) -> float:
    if not low["ber"] > high["ber"] > 0:
        raise RuntimeError(f"too few errors near {high['snr_db']} dB to place the crossing; raise --blocks")
    share = math.log(low["ber"] / TARGET) / math.log(low["ber"] / high["ber"])
    return low["snr_db"] + share * (high["snr_db"] - low["snr_db"])


def link(antennas: int, delay: int, **changes: Any) -> Scenario:
    """BPSK Alamouti from two relays to two antennas, with an ideal first hop."""
    relays = [{"antennas": antennas, "delay": late} for late in (0, delay)]
    plain = {"modulation": "bpsk", "destination": {"antennas": 2}, "channel": {"first_hop": "ideal"}}
    return {**plain, "relays": relays, **changes}


def show(heads: Iterable[str], rows: Iterable[Sequence[object]]) -> None:
    heads = list(heads)
    print("| " + " | ".join(heads) + " |\n|" + "---|" * len(heads))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def by_relays(lab: Lab, matrices: Mapping[str, Any]) -> None:
    rows = (
        [antennas, f"0, {delay}", *(lab.crossing(link(antennas, delay, code_matrix=m)) for m in matrices.values())]
        for antennas in (2, 1)
        for delay in (0, 1)
    )
    show(["Antennas a relay", "Delays", *matrices], rows)


def golden(lab: Lab) -> None:
    def row(antennas: int) -> list[object]:
        code = link(antennas, 1, scheme="golden", modulation="qpsk")
        return [antennas, *(lab.crossing({**code, "code_matrix": method}) for method in METHODS)]

    show(["Antennas a relay", *METHODS], map(row, (2, 1)))


def first_hops(lab: Lab) -> None:
    """Plain DF over a Rayleigh first hop, where the relays' own mistakes set the BER."""

    def row(selection: str, rule: str) -> list[object]:
        case = link(2, 1, channel={}, selection=selection, selection_rule=rule)
        return [selection, rule, *(lab.crossing({**case, "code_matrix": method}) for method in methods)]

    methods = ("fixed", "sg", "pep")
    rows = (row(selection, rule) for selection in ("none", "relay") for rule in ("second-hop", "max-min"))
    show(["`selection`", "`selection_rule`", *methods], rows)


def feedback(lab: Lab) -> None:
    rows = (
        [name, *(lab.crossing(link(2, 1, code_matrix=method, feedback=channel)) for method in ("sg", "pep"))]
        for name, channel in FEEDBACK.items()
    )
    show(["Feedback", "sg", "pep"], rows)


TABLES: Mapping[str, Callable[[Lab], None]] = {
    "optimisers": lambda lab: by_relays(lab, {method: method for method in METHODS}),
    "literal": lambda lab: by_relays(lab, LITERAL),
    "golden": golden,
    "first-hop": first_hops,
    "feedback": feedback,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    built = pathlib.Path(__file__).resolve().parent.parent / "build" / "bin" / "relaylab"
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(TABLES)}; by default all")
    parser.add_argument("--relaylab", type=pathlib.Path, default=built, help="the program to run")
    parser.add_argument("--blocks", type=int, default=32, help=f"blocks of {BLOCK} codewords on each of {LANES} lanes")
    parser.add_argument("--threads", type=int, help="by default, all cores")
    options = parser.parse_args()
    if unknown := [name for name in options.tables if name not in TABLES]:
        parser.error(f"there is no table {unknown[0]}; choose from {', '.join(TABLES)}")
    if options.blocks < 1:
        parser.error("--blocks must be 1 or more")
    try:
        for name in options.tables or TABLES:
            print(f"{name}\n")
            TABLES[name](Lab(options.relaylab, options.blocks, options.threads))
    except (OSError, RuntimeError) as error:
        sys.exit(f"gains.py: {error}")


if __name__ == "__main__":
    main()
