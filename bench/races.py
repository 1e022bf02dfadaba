"""relaylab against other tools, and against itself on a smaller job. Each table has a ratio that it must reach."""

import os
import pathlib
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

from measure import BENCH, BIN, ONE_THREAD, megabits, peer, relaylab

Measure = Callable[[], float]
missed: list[str] = []


class Race(NamedTuple):
    work: str
    ours: Measure
    rival: str
    theirs: Measure
    must: float | None
    unit: str = "Mbit"


def medians(repeats: int, *measures: Measure) -> list[float]:
    """They run in turn, so that a change in the machine's speed falls on all."""
    rounds = [[measure() for measure in measures] for _ in range(repeats)]
    return [statistics.median(own) for own in zip(*rounds, strict=True)]


def verdict(name: str, met: bool) -> str:
    missed.extend([] if met else [name])
    return "met" if met else "MISSED"


def races(built: pathlib.Path) -> list[Race]:
    def link(scenario: str) -> tuple[str, Measure]:
        return f"`{scenario}`", lambda: megabits(relaylab(scenario, *ONE_THREAD))

    def rate(program: str | pathlib.Path, *arguments: object) -> Measure:
        return lambda: peer("mbit_per_cpu_s", program, *arguments)

    def rounds() -> float:
        run = relaylab("feedback.yaml")
        return float(run.point["rounds"]) / run.cpu

    numpy_alamouti = rate("numpy_link.py", "alamouti", 10, 8_000_000)
    return [
        Race(*link("alamouti.yaml"), "NumPy", numpy_alamouti, 8),
        Race(*link("golden4.yaml"), "NumPy", rate("numpy_link.py", "golden4", 12, 1_500_000), 10),
        Race(*link("golden16.yaml"), "IT++", rate(built / "itpp_link", "golden16", 20, 100_000), 18),
        Race(
            "`broker.yaml`, five processes",
            lambda: megabits(relaylab("broker.yaml")) * 3 / 4,  # a codeword is four bits in three samples
            "GNU Radio's broker alone",
            lambda: peer("msamples_per_broker_cpu_s", "gnuradio_broker.py", "fading", "noise"),
            10,
            "Msample",
        ),
        Race(*link("ldpc.yaml"), "NumPy's uncoded Alamouti", numpy_alamouti, 1.5),
        Race(*link("conv.yaml"), "IT++", rate(built / "itpp_link", "conv", 4, 2000), 4),
        Race(
            "The Viterbi kernel",
            rate(BIN.parent / "bench" / "viterbi"),
            "GNU Radio's `cc_decoder`",
            rate("gnuradio_viterbi.py"),
            1,
        ),
        Race(
            "`feedback.yaml`, five processes",
            rounds,
            "bare ZeroMQ",
            lambda: peer("round_trips_per_cpu_s", built / "zmq_limit", "pingpong", "ipc", 10_000),
            None,
            "rounds, or round trips",
        ),
    ]


def on_avx2(measure: Measure) -> Measure:
    """The peer keeps whatever the CPU has."""

    def held() -> float:
        with mock.patch.dict(os.environ, RELAYLAB_VECTOR="avx2"):
            return measure()

    return held


def print_peers(repeats: int) -> None:
    has_wider = "avx512bw" in pathlib.Path("/proc/cpuinfo").read_text().split()
    print("| Work | relaylab | Peer | | In a CPU second | Ratio | Must | On AVX2 |")
    print("|---|---:|---|---:|---|---:|---|---:|")
    with tempfile.TemporaryDirectory() as folder:
        built, sources = pathlib.Path(folder), BENCH / "peers"
        subprocess.run(
            ["g++", "-O3", "-march=native", "-DNDEBUG", sources / "itpp_link.cpp", "-o", built / "itpp_link", "-litpp"],
            check=True,
        )
        subprocess.run(["gcc", "-O2", sources / "zmq_limit.c", "-o", built / "zmq_limit", "-lzmq"], check=True)
        for race in races(built):
            ours, theirs, *held = medians(repeats, race.ours, race.theirs, *[on_avx2(race.ours)] * has_wider)
            must = f"{race.must}, {verdict(race.work, ours / theirs >= race.must)}" if race.must else ""
            cells = [race.work, f"{ours:.4g}", race.rival, f"{theirs:.4g}", race.unit, f"{ours / theirs:.3g}", must]
            print("|", " | ".join([*cells, f"{held[0] / theirs:.3g}" if held else ""]), "|", flush=True)


def print_growth(repeats: int) -> None:
    def seconds(scenario: str, **settings: object) -> Measure:
        """For 1e7 bits, start-up included."""
        return lambda: 10 / megabits(relaylab(scenario, *ONE_THREAD, stop__max_bits=1e7, **settings))

    def selection(relays: int) -> Measure:
        return seconds("alamouti.yaml", relays=relays, selection="relay")

    def delays(*each: object) -> Measure:
        return seconds("alamouti.yaml", relays=[{"delay": delay} for delay in each])

    def subcarriers(count: int) -> Measure:
        return seconds("ofdm.yaml", scheme__subcarriers=count)

    drawn = [{"from": 0, "to": 7}] * 4
    cases = [
        ("Selection among 64 relays", selection(64), "8 relays", selection(8), 12),
        ("Four relays with delays drawn from 0 to 7", delays(*drawn), "delays of 0, 2, 5 and 7", delays(0, 2, 5, 7), 3),
        ("2048 subcarriers", subcarriers(2048), "64 subcarriers", subcarriers(64), 3),
    ]
    print("| 1e7 bits of | CPU s | Against | CPU s | Ratio | At most |\n|---|---:|---|---:|---:|---|")
    for name, large, against, small, most in cases:
        cost, base = medians(repeats, large, small)
        must = f"{most}, {verdict(name, cost / base <= most)}"
        print(f"| {name} | {cost:.3g} | {against} | {base:.3g} | {cost / base:.3g} | {must} |", flush=True)
