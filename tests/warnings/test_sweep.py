"""A seeded sweep over codes, forwarding, detectors, selection and optimisers. Whatever a longer run shows to have a
floor, or to lose clearly to fixed matrices, must have a warning; and a floor that is warned of must be real."""

import json
import random
import subprocess

import pytest
from lab import PATIENCE, RELAYLAB, relays, run

CODES = ["alamouti", "ldc", "golden", "golden-dt", "damen-hammons", "bdt-ac", "bdt-tir"]


def draw(chance):
    link = {
        "scheme": chance.choice(CODES),
        "modulation": chance.choice(["bpsk", "qpsk"]),
        "forwarding": chance.choice(["df", "selective-df", "af"]),
        "detector": chance.choice(["ml", "ml", "mmse"]),
        "selection": chance.choice(["none", "relay"]),
        "code_matrix": chance.choice(["fixed", "ls", "sg", "rls", "pep"]),
        "relays": relays(0, chance.choice([0, 1]), antennas=chance.choice([1, 1, 2])),
        "destination": {"antennas": chance.choice([1, 2])},
        "channel": {"first_hop": chance.choice(["ideal", "rayleigh"]), "coherence": 32},
        "warmup": chance.choice([0, 16]),
        "snr_db": chance.choice([5, 15, 25]),
    }
    command = [RELAYLAB, "check", "/dev/stdin"]
    done = subprocess.run(command, input=json.dumps(link), capture_output=True, text=True, timeout=PATIENCE)
    return draw(chance) if done.returncode == 2 else (link, done.stderr)


def measure(link, **changes):
    return run({**link, "lanes": 1024, "stop": {"min_errors": 5000, "max_bits": 5e5}, **changes}, "--threads", 1)[
        "points"
    ]


@pytest.mark.system
@pytest.mark.parametrize("seed", range(60))
def test_no_floor_and_no_clear_loss_goes_without_a_warning(seed):
    link, said = draw(random.Random(seed))
    if "error floor" in said or not said:
        noisier, quiet = measure(link, snr_db=[42, 58])
        assert (quiet["ber_low"] > 1e-5 and quiet["ber"] > noisier["ber"] / 15) == bool(said), (link, said)
    if not said and (link["code_matrix"], link["selection"]) != ("fixed", "none"):
        (own,), (fixed,) = measure(link), measure(link, code_matrix="fixed", selection="none")
        assert own["ber_low"] <= 1.2 * fixed["ber_high"], (link, own["ber"], fixed["ber"])
