"""Runs relaylab and its peers in turn, and prints the medians as Markdown tables."""

import argparse
import concurrent.futures

from corners import print_corners
from measure import ONE_THREAD, largest_mb, megabits, relaylab
from races import medians, missed, print_growth, print_peers


def print_threads(repeats: int) -> None:
    """Two unrelated processes show what the machine's two cores can give at that moment."""

    def wall(threads: int, size: float) -> float:
        return relaylab("alamouti.yaml", "--in-process", f"--threads={threads}", stop__max_bits=size * 1e6).wall

    def apart() -> float:
        with concurrent.futures.ThreadPoolExecutor() as pool:
            return 200 / max(pool.map(wall, (1, 1), (100, 100)))

    print("| Two threads, Mbit/s | Against | Mbit/s | Ratio |\n|---:|---|---:|---:|")
    for rival, other in (("one thread", lambda: 200 / wall(1, 200)), ("two unrelated processes", apart)):
        ours, theirs = medians(repeats, lambda: 200 / wall(2, 200), other)
        print(f"| {ours:.3g} | {rival} | {theirs:.3g} | {ours / theirs:.3g} |", flush=True)


def print_relays(repeats: int) -> None:
    print("| Relay processes | CPU ms per round | For each relay |\n|---:|---:|---:|")
    for count in (2, 8, 64):
        rounds, relays = 4096 // count, [{"delay": k % 2} for k in range(count)]

        def each_round(rounds: int = rounds, relays: object = relays) -> float:
            """The difference between two lengths of run leaves out the start-up."""
            short, long = (
                relaylab("alamouti.yaml", relays=relays, lanes=256, stop={"rounds": n * rounds}).cpu for n in (1, 4)
            )
            return 1e3 * (long - short) / (3 * rounds)

        (cost,) = medians(repeats, each_round)
        print(f"| {count} | {cost:.3g} | {cost / count:.3g} |", flush=True)


def print_lengths(repeats: int) -> None:
    print("| `bdt-tir` `max_delay` | CPU ns per symbol, delay 1 | The same, delay `max_delay` |\n|---:|---:|---:|")
    for length in (2, 16, 256):
        costs = []
        for delay in (1, length):

            def each_symbol(length: int = length, delay: int = delay) -> float:
                scheme = {"name": "bdt-tir", "max_delay": length}
                run = relaylab("alamouti.yaml", *ONE_THREAD, scheme=scheme, relays__2__delay=delay, stop__max_bits=1e8)
                return 2e3 / megabits(run)

            costs += medians(repeats, each_symbol)
        print(f"| {length} | {costs[0]:.3g} | {costs[1]:.3g} |", flush=True)


def print_memory(repeats: int) -> None:
    print("| Scenario | Largest process, MiB | Ten times as long |\n|---|---:|---:|")
    for scenario in ("alamouti.yaml", "golden4.yaml", "golden16.yaml", "broker.yaml", "feedback.yaml"):
        sizes = [largest_mb(scenario, rounds) for rounds in (256, 2560)]
        print(f"| {scenario} | {sizes[0]:.1f} | {sizes[1]:.1f} |", flush=True)


def main() -> None:
    tables = {
        "peers": print_peers,
        "growth": print_growth,
        "threads": print_threads,
        "relays": print_relays,
        "lengths": print_lengths,
        "memory": print_memory,
        "corners": print_corners,
    }
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("--only", choices=tables, action="append", help="one table; corners runs only when named")
    parser.add_argument(
        "--repeats", type=int, choices=range(1, 100), metavar="N", default=5, help="runs in each median"
    )
    arguments = parser.parse_args()
    for name in arguments.only or [name for name in tables if name != "corners"]:
        tables[name](arguments.repeats)
        print()
    if missed:
        raise SystemExit(f"bench/run: missed its target: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
