"""Measures what a late relay costs with and without a channel code, for the table and figure in docs/frames.md."""

import argparse
import itertools
import json
import math
import pathlib
import shutil
import subprocess
import tempfile

from measure import BENCH, BIN

SCENARIO = BENCH.parent / "configs" / "frames" / "late-relay.yaml"
TARGET = 1e-2
# Each code has its `fec` section, its first SNR, each link's last SNR, and whether the figure shows it.
CODES = {
    "uncoded": ("{name: none, bits: 324}", 11, (26, 38, 26), True),
    "LDPC 5/6": ("{name: ldpc, rate: 5/6}", 14, (20, 29, 20), False),
    "LDPC 1/2": ("{name: ldpc, rate: 1/2}", 5, (17, 17, 17), True),
}
LINKS = {"Alamouti in step": "relays.2.delay=0", "Alamouti late": "relays.2.delay=1", "bdt-tir late": "scheme=bdt-tir"}


def needed_snr(points: list[dict[str, float]]) -> str:
    """Where the FER falls through the target, on a straight line in its logarithm."""
    for a, b in itertools.pairwise(points):
        if a["fer"] >= TARGET > b["fer"] > 0:
            part = math.log(a["fer"] / TARGET) / math.log(a["fer"] / b["fer"])
            return f"{a['snr_db'] + part * (b['snr_db'] - a['snr_db']):.1f} dB"
    return "not reached"


def relaylab(*arguments: object) -> str:
    return subprocess.check_output([str(word) for word in (BIN / "relaylab", *arguments)], text=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", type=pathlib.Path, help="the SVG file to write")
    figure = parser.parse_args().figure
    print(f"| SNR for an FER of {TARGET:g} | {' | '.join(LINKS)} |\n|---|{'---:|' * len(LINKS)}")
    with tempfile.TemporaryDirectory() as folder:
        drawn = []
        for row, (code, (fec, first, last, shown)) in enumerate(CODES.items()):
            cells = []
            for column, (link, change) in enumerate(LINKS.items()):
                out = f"{folder}/{row}-{column}"
                snrs = list(range(first, last[column] + 1, 3))
                sets = [f"--set={value}" for value in (f"fec={fec}", f"snr_db={snrs}", change)]
                results = relaylab("run", SCENARIO, "--in-process", "--quiet", "--json", "--out", out, *sets)
                cells.append(needed_snr(json.loads(results)["points"]))
                drawn += [out, f"--label={link}, {code}"] if shown else []
            print(f"| {code} | {' | '.join(cells)} |", flush=True)
        relaylab("report", *drawn, "--out", f"{folder}/report")
        shutil.copyfile(f"{folder}/report/fer.svg", figure)


if __name__ == "__main__":
    main()
