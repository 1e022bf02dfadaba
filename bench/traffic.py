#!/usr/bin/python3
"""Measures real traffic through the five processes. It needs root, for its network namespaces, and an idle machine."""

import argparse
import contextlib
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "traffic"))
from namespaces import ADDRESS, BIN, ROOT, Testbed, launched, obstacle  # noqa: E402

LINK, PACED = ROOT / "configs/traffic/link.yaml", ROOT / "configs/traffic/paced.yaml"
FAR = ADDRESS["destination"]
DATAGRAM = 1400 - 28  # so that the IP packets have the size that `check` speaks of
WEAK = ("--set=snr_db=10", "--set=modulation=qpsk", "--set=fec.rate=1/2")
Row = tuple[str, str, bool]


@contextlib.contextmanager
def serving(scenario: Path, *options: str) -> Iterator[Testbed]:
    with tempfile.TemporaryDirectory() as folder, launched(Path(folder), scenario, *options) as testbed:
        testbed.serve("destination", 5201, "iperf3", "--server")
        yield testbed


def relaylab(*words: object) -> str:
    return subprocess.check_output([str(BIN / "relaylab"), *map(str, words)], text=True, stderr=subprocess.DEVNULL)


def on_test_bits(*words: object) -> Any:
    return json.loads(relaylab("run", LINK, "--json", "--set=traffic.live=false", "--set=lanes=32", *words))


def tcp(seconds: int) -> Row:
    """The middle of three turns, since the machine's speed may change between the two halves of one."""

    def turn() -> tuple[float, float]:
        plain = on_test_bits(f"--set=stop.rounds={seconds * 10**5}")["points"][0]["bits_per_second"]
        with serving(LINK) as testbed:
            report = json.loads(testbed.call("source", "iperf3", "-c", FAR, "-t", seconds, "--json"))
        return report["end"]["sum_received"]["bits_per_second"], plain

    rate, plain = sorted((turn() for _ in range(3)), key=lambda rates: rates[0] / rates[1])[1]
    words = f"{rate / 1e6:.1f} Mbit/s, {rate / plain:.0%} of {plain / 1e6:.1f} on test bits"
    return "TCP, unpaced", words, rate >= max(0.6 * plain, 2e6)


def paced(seconds: int) -> Row:
    """The rate is the receiver's own, by the wall clock, once the queue is full."""
    printed = 1e6 * float(re.findall(r"traffic +([\d.]+) Mbit/s", relaylab("check", PACED))[0])
    with serving(PACED) as testbed:
        flood = ("-u", "-l", DATAGRAM, "-b", round(2 * printed), "-t", seconds + 2, "--json", "--get-server-output")
        testbed.serve("destination", 5202, "iperf3", "--server", "--json", "-p", 5202)
        report = json.loads(testbed.call("source", "iperf3", "-c", FAR, "-p", 5202, *flood))
    intervals = report["server_output_json"]["intervals"][1 : seconds + 1]
    rate = statistics.mean(interval["sum"]["bits_per_second"] for interval in intervals) * 1400 / DATAGRAM
    words = f"{rate / 1e6:.3f} Mbit/s, {rate / printed - 1:+.1%} from the {printed / 1e6:.3f} of check"
    return "Saturated, paced", words, abs(rate / printed - 1) < 0.1


def ping(seconds: int) -> Row:
    with serving(LINK) as testbed:
        output = testbed.call("source", "ping", "-c", 10 * seconds, "-i", 0.1, FAR)
    times = [float(time) for time in re.findall(r"time=([\d.]+)", output)]
    return (
        "Ping, idle",
        f"median {statistics.median(times):.1f} ms, most {max(times):.1f}",
        statistics.median(times) < 30,
    )


def file(seconds: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sent").write_bytes(os.urandom(10**6))
        sent = on_test_bits(*WEAK, "--send", f"{folder}/sent", "--receive", f"{folder}/copy")
    plain = on_test_bits(*WEAK, f"--set=stop.rounds={sent['points'][0]['rounds']}")
    good = 1 - plain["points"][0]["fer"]
    air = sent["transfer"]["goodput_bits_per_sample"] / (good * plain["bits_per_sample"])
    wall = 8 * sent["transfer"]["bytes_per_second"] / (good * plain["points"][0]["bits_per_second"])
    return (
        "1 MB at 10 dB",
        f"{air:.0%} of the good frames' rate on the air, {wall:.0%} by the wall clock",
        min(air, wall) >= 0.5,
    )


def memory(seconds: int) -> Row:
    """Private memory of the five processes, after a tenth of the time and at its end."""

    def private_mb(testbed: Testbed) -> float:
        pages = [Path(f"/proc/{node.pid}/status").read_text() for node in testbed.nodes.values()]
        return sum(int(re.findall(r"RssAnon:\s+(\d+)", page)[0]) for page in pages) / 1024

    with serving(PACED) as testbed:
        testbed.start("source", "iperf3", "-c", FAR, "-u", "-b", "10M", "-t", seconds + 5)
        time.sleep(seconds / 10)
        early = private_mb(testbed)
        time.sleep(seconds * 0.9)
        late, loss = private_mb(testbed), testbed.status()["traffic"]["loss"]
    return (
        f"Memory, {seconds} s of overload",
        f"{early:.1f} MB, then {late:.1f}, with {loss:.0%} dropped",
        late < early + 1,
    )


def main() -> int:
    measures = {measure.__name__: measure for measure in (tcp, paced, ping, file, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(measures)}; by default all")
    parser.add_argument("--seconds", type=int, default=10, help="of each measure but memory")
    parser.add_argument("--overload", type=int, default=600, help="seconds for memory")
    options = parser.parse_args()
    if unknown := set(options.names) - set(measures):
        parser.error(f"there is no measure named {unknown.pop()}")
    if cause := obstacle():
        parser.error(cause)
    missed = False
    for name in options.names or measures:
        title, words, met = measures[name](options.overload if name == "memory" else options.seconds)
        print(f"{title:28}{words}{'' if met else '   MISSED'}", flush=True)
        missed = missed or not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
