"""Closed forms for the BER, and the check of a measured point against one. An SNR is linear unless it says dB."""

import math

import numpy as np
from lab import run

# One symbol in one slot from every antenna: the plainest link.
UNCODED = {"name": "custom", "matrices": [[[1]]]}


def linear(db):
    return 10 ** (db / 10)


def q(x):
    return np.vectorize(math.erfc)(np.asarray(x) / math.sqrt(2)) / 2


def midpoints(start, end, count):
    return start + (end - start) * (np.arange(count) + 0.5) / count


def bessel_j0(x):
    return np.cos(x * np.sin(midpoints(0, math.pi, 256))).mean()


def combined(*snrs, k=0):
    """BPSK after maximal-ratio combining of Rician branches with these mean SNRs, by Craig's integral."""
    s = np.array(snrs)[:, None] / np.sin(midpoints(0, math.pi / 2, 256)) ** 2
    return ((1 + k) / (1 + k + s) * np.exp(-k * s / (1 + k + s))).prod(axis=0).mean() / 2


def square_qam(size, snr, tail=lambda snr: q(math.sqrt(2 * snr))):
    """Gray QAM (Cho and Yoon, 2002). `tail` is the BER of BPSK on the same channel."""
    side = math.isqrt(size)
    bits = side.bit_length() - 1
    total = 0
    for k in range(bits):
        for i in range(side - side // 2 ** (k + 1)):
            weight = (-1) ** (i * 2**k // side) * (2**k - math.floor(i * 2**k / side + 0.5))
            total += 2 / side * weight * tail((2 * i + 1) ** 2 * 1.5 * snr / (size - 1))
    return total / bits


def nearest_point(points, snr):
    """Any constellation in white noise, by integration over the plane. Point i has the label i."""
    axis = midpoints(-5, 5, 500)
    noise = axis[:, None] + 1j * axis
    density = np.exp(-(np.abs(noise) ** 2))
    errors = 0
    for label, point in enumerate(points):
        decided = np.abs((point + noise / math.sqrt(snr))[..., None] - points).argmin(axis=-1)
        wrong = np.array([(label ^ other).bit_count() for other in range(len(points))])
        errors += (wrong[decided] * density).sum() / density.sum()
    return errors / len(points) / math.log2(len(points))


def raised_cosine_spectrum(frequency, rolloff):
    edge = np.clip((np.abs(frequency) - (1 - rolloff) / 2) / rolloff, 0, 1)
    return (1 + np.cos(math.pi * edge)) / 2


def measure(scenario, *, bits=2e6, **channel):
    """One point of BPSK behind an ideal first hop, unless the scenario or the channel says otherwise."""
    stop = {"min_errors": 1e15, "max_bits": bits}
    whole = {"modulation": "bpsk", "stop": stop, "channel": {"first_hop": "ideal", **channel}, **scenario}
    (point,) = run(whole, "--threads", "1")["points"]
    return point


def assert_agrees(point, expected):
    """Within about four standard errors, which must themselves come to under a tenth of the BER."""
    allowed = point["ber_high"] - point["ber_low"]
    assert allowed < expected / 10, f"too few errors to tell {point['ber']} from {expected}"
    assert abs(point["ber"] - expected) <= allowed, f"measured {point['ber']}, expected {expected}"
