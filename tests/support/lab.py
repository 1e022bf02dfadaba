"""Runs the built programs as a user would."""

import json
import os
import pathlib
import subprocess
import time

ROOT = pathlib.Path(__file__).resolve().parents[2]
BIN = pathlib.Path(os.environ.get("RELAYLAB_BIN", ROOT / "build" / "bin")).resolve()
RELAYLAB = BIN / "relaylab"
PATIENCE = 240  # seconds; only a hang reaches it
COUNTED = {"snr_db", "bits", "bit_errors", "codewords", "codeword_errors", "ber_low", "ber_high", "rounds"}
COUNTED |= {"feedback_bits", "power", "selection", "frames", "frame_errors", "raw_ber"}


def relaylab(*arguments, code=0, **options):
    """Runs a verb, and checks its exit code."""
    done = subprocess.run(
        [RELAYLAB, *map(str, arguments)], capture_output=True, text=True, timeout=PATIENCE, check=False, **options
    )
    assert done.returncode == code, done.stderr
    return done


def run(scenario, *arguments, networked=False, code=0):
    """The results of a scenario, given as a path or a dict."""
    given = isinstance(scenario, dict)
    mode = [] if networked else ["--in-process"]
    path, text = ("/dev/stdin", json.dumps(scenario)) if given else (scenario, None)
    return json.loads(relaylab("run", path, "--json", *mode, *arguments, code=code, input=text).stdout)


def ber(scenario, *arguments):
    """The BER of a scenario with one point."""
    (point,) = run(scenario, *arguments)["points"]
    return point["ber"]


def counts(results):
    """What must be identical in every mode."""
    return [{key: value for key, value in point.items() if key in COUNTED} for point in results["points"]]


def relays(*delays, antennas=1):
    return [{"antennas": antennas, "delay": delay} for delay in delays]


def save(folder, scenario, name="scenario.json"):
    path = folder / name
    path.write_text(json.dumps(scenario))
    return path


def until(condition, what):
    """Polls for a condition, and returns its value."""
    end = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < end, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value
