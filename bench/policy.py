#!/usr/bin/python3
"""Times max-min as a Python policy against the built-in rule, both through real processes. Run scripts/build first."""

import os
import pathlib
import sys
import time
from typing import Any

import numpy as np

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "python"))
import relaylab

TURNS = 3
CASES: dict[str, dict[str, Any]] = {
    "2048 lanes": {"lanes": 2048, "stop": {"rounds": 200}},
    "2048 lanes, blocks of 16": {"lanes": 2048, "stop": {"rounds": 320}, "channel": {"coherence": 16}},
    "64 lanes": {"lanes": 64, "stop": {"rounds": 400}},
}


def weaker_hop(channel: relaylab.Channel) -> Any:
    first = abs(channel.first_gains[:, :, 0])
    second = abs(channel.second_gains[:, :, 0])
    return np.minimum(first, second).argmax(1)


def timed(scenario: dict[str, Any], **rule: Any) -> tuple[float, float, int]:
    """The whole call by the wall clock, the CPU seconds of Python and every process, and the errors."""
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    (point,) = relaylab.run(scenario, in_process=False, progress=False, **rule).points
    return time.perf_counter() - wall, sum(os.times()[:4]) - cpu, point["bit_errors"]


def main() -> None:
    print(f"Four relays at 10 dB; medians of {TURNS} turns, built in and then as a policy")
    for name, case in CASES.items():
        scenario = {"relays": 4, "selection": "relay", "snr_db": 10, "network": {"deadline": 60}} | case
        turns = [(timed(scenario), timed(scenario, select=weaker_hop)) for _ in range(TURNS)]
        wall, cpu, errors = np.median(turns, 0).T
        print(
            f"{name:25} wall {wall[0]:.2f} and {wall[1]:.2f} s ({wall[1] / wall[0]:.2f} times),"
            f" CPU {cpu[0]:.2f} and {cpu[1]:.2f} s ({cpu[1] / cpu[0]:.2f} times),"
            f" errors {errors[0]:.0f} and {errors[1]:.0f}"
        )


if __name__ == "__main__":
    main()
