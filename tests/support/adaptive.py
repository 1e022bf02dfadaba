"""What the tests of code matrices, selection and feedback share."""

import math

from lab import relays, run

LEARNERS = ("ls", "sg", "rls")
OPTIMISERS = (*LEARNERS, "pep")
TWO = {"antennas": 2}


def scenario(coherence=32, blocks=1, lanes=1024, first_hop="ideal", **keys):
    """Runs of one seed and SNR see the same fading and noise, so few blocks can tell two methods apart."""
    return {
        "relays": relays(0, 1, antennas=2),
        "channel": {"first_hop": first_hop, "coherence": coherence},
        "warmup": coherence // 2,
        "snr_db": 5,
        "lanes": lanes,
        "stop": {"rounds": blocks * coherence},
        **keys,
    }


def point(base, **keys):
    (only,) = run({**base, **keys}, "--threads", 1)["points"]
    return only


def bers(base, **keys):
    return [each["ber"] for each in run({**base, **keys}, "--threads", 1)["points"]]


def curve(result, start, end):
    """The BER over positions start to end - 1 of a block."""
    part = result["learning_curve"][start:end]
    return sum(each["bit_errors"] for each in part) / sum(each["bits"] for each in part)


def near(result, expected):
    """Within twice the half-width of the run's own 95% interval, which must be narrow."""
    width = result["ber_high"] - result["ber_low"]
    return abs(result["ber"] - expected) < width < 0.3 * expected


def combined(branches, snr):
    """The BER of BPSK after maximum-ratio combining of Rayleigh branches, each of that mean SNR."""
    miss = (1 - math.sqrt(snr / (1 + snr))) / 2
    return miss**branches * sum(math.comb(branches - 1 + k, k) * (1 - miss) ** k for k in range(branches))


def selected(branches, snr):
    """The same when only the best branch is used."""
    terms = (math.comb(branches, k) * (-1) ** k / math.sqrt(1 + k / snr) for k in range(branches + 1))
    return sum(terms) / 2
