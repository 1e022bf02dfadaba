"""Prints, as Markdown tables, how fast long codes are detected, and what the near-ML detector loses."""

import argparse
import statistics

from measure import ONE_THREAD, Run, relaylab

Settings = dict[str, object]


def relays(*delays: float, antennas: int = 1) -> Settings:
    return {"relays": [{"antennas": antennas, "delay": delay} for delay in delays]}


def code(name: str, max_delay: int) -> Settings:
    return {"scheme": {"name": name, "max_delay": max_delay}}


def square(size: int) -> Settings:
    return {"scheme": {"name": "min-length"}, "destination__antennas": size, **relays(*range(size))}


RANDOM: Settings = {"code_matrix": "random"}

# The first is the yardstick of the others.
SPEEDS: dict[str, Settings] = {
    "`bdt-tir` 8, delays 0, 3": {},
    "`bdt-tir` 8, delays 0, 3, 7": relays(0, 3, 7),
    "`bdt-tir` 32, delays 0, 3, 7": code("bdt-tir", 32) | relays(0, 3, 7),
    "`bdt-tir` 8, delays 0, 3, random matrices": RANDOM,
    "`bdt-tir` 8, delays 0, 3, two antennas a relay": relays(0, 3, antennas=2),
    "`bdt-tir` 32, delays 0, 3, random matrices": code("bdt-tir", 32) | RANDOM,
    "`bdt-tir` 300, delays 0, 3, random matrices": code("bdt-tir", 300) | RANDOM,
    "`bdt-ac` 32, delays 0, 1": code("bdt-ac", 32) | relays(0, 1),
    "`bdt-tir` 8, delays 0, 3.5, `detector: ep`": relays(0, 3.5) | {"detector": "ep"},
}

# Each with its SNRs in dB, and the rounds at each.
LOSSES: dict[str, tuple[Settings, list[int], int]] = {
    "`bdt-tir` 8, delays 0, 3, 7": (relays(0, 3, 7), [10, 15, 20], 400),
    "`bdt-tir` 4, delays 0, 1.5": (code("bdt-tir", 4) | relays(0, 1.5), [10, 15, 20], 100),
    "`min-length`, 3 relays, 3 antennas": (square(3), [3, 6, 9], 400),
    "`golden`, 16QAM, 2 antennas": (
        {"scheme": {"name": "golden"}, "modulation": "16qam", "destination__antennas": 2, **relays(0, 0)},
        [15, 20, 25],
        1000,
    ),
    "`golden`, 1 antenna": ({"scheme": {"name": "golden"}, **relays(0, 0)}, [15, 20, 25], 400),
}


def run(settings: Settings, rounds: int) -> Run:
    return relaylab("long-code.yaml", *ONE_THREAD, **settings, stop={"rounds": rounds})


def speed(settings: Settings, seconds: float, repeats: int) -> tuple[float, int]:
    """Mbit per CPU second, start-up included, and the searches that were not exact."""
    rounds, trial = 4, run(settings, 4)
    while trial.cpu < seconds / 4:
        rounds *= 6
        trial = run(settings, rounds)
    runs = [run(settings, max(1, round(rounds * seconds / trial.cpu))) for _ in range(repeats)]
    megabits = statistics.median(float(each.point["bits"]) / each.cpu / 1e6 for each in runs)
    return megabits, sum(int(each.point["cut_searches"]) for each in runs)


def print_speeds(seconds: float, repeats: int) -> None:
    print("| QPSK, DF | Mbit per CPU second | Against the first | Cut searches |\n|---|---:|---:|---:|")
    yardstick = 0.0
    for name, settings in SPEEDS.items():
        megabits, cut = speed(settings, seconds, repeats)
        yardstick = yardstick or megabits
        print(f"| {name} | {megabits:.3g} | 1/{yardstick / megabits:.1f} | {cut} |", flush=True)


def print_losses() -> None:
    print("| Link | SNR in dB | BER of `ml` | `ep` | `mmse` | Cut searches of `ml` |\n|---|---:|---:|---:|---:|---:|")
    for name, (settings, snrs, rounds) in LOSSES.items():
        for snr_db in snrs:
            points = [
                run(settings | {"detector": detector, "snr_db": snr_db}, rounds).point
                for detector in ("ml", "ep", "mmse")
            ]
            bers = " | ".join(f"{point['ber']:.2e}" for point in points)
            print(
                f"| {name if snr_db == snrs[0] else ''} | {snr_db} | {bers} | {points[0]['cut_searches']} |", flush=True
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=("speed", "loss"), help="print only this one")
    parser.add_argument("--seconds", type=float, default=2, help="of CPU time, for each run of the speed table")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of")
    options = parser.parse_args()
    if options.table != "loss":
        print_speeds(options.seconds, options.repeats)
    if options.table is None:
        print()
    if options.table != "speed":
        print_losses()


if __name__ == "__main__":
    main()
