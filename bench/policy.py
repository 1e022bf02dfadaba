#!/usr/bin/python3
"""Times max-min as a Python policy against the built-in rule, both through real processes. Run scripts/build first."""

import pathlib
import statistics
import sys
import time
from typing import Any

import numpy as np

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "python"))
import relaylab

TURNS = 5
CASES: dict[str, dict[str, Any]] = {
    "2048 lanes": {"lanes": 2048, "stop": {"rounds": 1000}},
    "2048 lanes, blocks of 16": {"lanes": 2048, "stop": {"rounds": 1600}, "channel": {"coherence": 16}},
    "64 lanes": {"lanes": 64, "stop": {"rounds": 2000}},
}


def weaker_hop(channel: relaylab.Channel) -> Any:
    first = abs(channel.first_gains[:, :, 0])
    second = abs(channel.second_gains[:, :, 0])
    return np.minimum(first, second).argmax(1)


def timed(scenario: dict[str, Any], **rule: Any) -> tuple[float, int]:
    """The whole call, with the start of its processes."""
    start = time.perf_counter()
    (point,) = relaylab.run(scenario, in_process=False, progress=False, **rule).points
    return time.perf_counter() - start, point["bit_errors"]


def main() -> None:
    print(f"Four relays at 10 dB; medians of {TURNS} turns")
    for name, case in CASES.items():
        scenario = {"relays": 4, "selection": "relay", "snr_db": 10} | case
        turns = [(timed(scenario), timed(scenario, select=weaker_hop)) for _ in range(TURNS)]
        built_in, policy = (statistics.median(turn[side][0] for turn in turns) for side in (0, 1))
        errors = f"{turns[0][0][1]} and {turns[0][1][1]} errors"
        print(f"{name:26} built in {built_in:.2f} s, policy {policy:.2f} s: {policy / built_in:.2f} times; {errors}")


if __name__ == "__main__":
    main()
