"""The codes and their analysis in plain NumPy, from the definitions in docs/schemes.md and sharing no code."""

import itertools

import numpy as np

OMEGA = np.exp(2j * np.pi / 3)


def constellation(name):
    """The points, and the Gray label of each."""
    if name == "8psk":
        k = np.arange(8)
        return np.exp(2j * np.pi * k / 8), k ^ k >> 1
    side = {"16qam": 4, "64qam": 8, "256qam": 16}.get(name, 2)
    k = np.arange(side)
    levels, gray = 2.0 * k + 1 - side, k ^ k >> 1
    if name == "bpsk":
        return levels + 0j, gray
    points = (levels[:, None] + (OMEGA if name == "hex4" else 1j) * levels).ravel()
    return points / np.sqrt(np.mean(abs(points) ** 2)), (gray[:, None] * side + gray).ravel()


def rotation(n, theta=1j):
    a, b = np.ogrid[:n, :n]
    return np.exp(2j * np.pi * a * b / n) * theta ** (b / n) / np.sqrt(n)


def alamouti(s):
    return np.array([[s[0], s[1]], [-s[1].conjugate(), s[0].conjugate()]])


def ldc(s):
    return np.array([[s[0] + s[2], s[1] + s[3]], [s[1] - s[3], s[0] - s[2]]]) / np.sqrt(2)


def golden(s):
    t, u = (1 + np.sqrt(5)) / 2, (1 - np.sqrt(5)) / 2
    a, b = 1 + 1j * u, 1 + 1j * t
    rows = [[a * (s[0] + t * s[1]), a * (s[2] + t * s[3])], [1j * b * (s[2] + u * s[3]), b * (s[0] + u * s[1])]]
    return np.array(rows) / np.sqrt(5)


def golden_dt(s):
    t, u, z = (1 + np.sqrt(5)) / 2, (1 - np.sqrt(5)) / 2, np.exp(1j * np.pi / 4)

    def x(theta, other, zeta):
        return (1 + 1j * other) * (s[0] + theta * s[1] + zeta * (s[2] + theta * s[3])) / np.sqrt(10)

    return np.array([[x(t, u, z), -x(t, u, -z)], [x(u, t, z), x(u, t, -z)]])


def bdt_ac(s):
    u, v = np.split(s, 2)
    return np.array([[*u, *-v.conj()], [*v, *u.conj()]])


def bdt_tir(s):
    c = [block[::-1].conj() for block in np.split(s, 4)]
    return np.array([s, [*-c[2], *-c[3], *c[0], *c[1]]])


def min_length_2(s):
    return (rotation(4) @ s).reshape(2, 2).T * [[1, OMEGA], [1, 1]]


def repetition_3(s):
    """Two overlapped words of the paper's 3 by 3 example, with phi at 50 and 20 degrees."""
    powers = np.array([[0, 4, 2], [0, 0, 1], [0, 0, 0]])
    return np.hstack([x * np.exp(1j * np.radians(phi) * powers) for x, phi in zip(s, (50, 20), strict=True)])


def full_mask_3(s):
    """One repeated symbol under the full mask, with phi at one radian."""
    return s[0] * np.exp(1j * np.array([[0, 1, 2], [4, 8, 16], [32, 64, 128]]))


def dast(s):
    hadamard = np.array([[(-1) ** bin(i & j).count("1") for j in range(len(s))] for i in range(len(s))])
    return hadamard * (rotation(len(s)) @ s)


def taps(delay, rolloff=0.35):
    """The raised cosine at the eight samples around a fractional delay."""
    if delay == int(delay):
        return {int(delay): 1.0}
    lags = np.arange(8) + int(delay) - 3
    t = lags - delay
    return dict(zip(lags, np.sinc(t) * np.cos(np.pi * rolloff * t) / (1 - (2 * rolloff * t) ** 2), strict=True))


def delayed(words, delays):
    """[word][row][slot] to [word][antenna][slot], where `delays` has one entry for each antenna."""
    count, rows, slots = words.shape
    out = np.zeros((count, len(delays), slots + int(max(delays)) + 8), complex)
    for antenna, delay in enumerate(delays):
        for lag, weight in taps(delay).items():
            out[:, antenna, lag + 3 : lag + 3 + slots] += weight * words[:, antenna % rows]
    return out


def differences(modulation, symbols):
    """Every difference of two symbol vectors, and the bit errors that it stands for on average."""
    points, labels = constellation(modulation)
    steps = {}
    for (a, p), (b, q) in itertools.product(zip(points, labels, strict=True), repeat=2):
        _, chance, bits = steps.get(np.round(a - b, 9), (0, 0, 0))
        steps[np.round(a - b, 9)] = (a - b, chance + 1 / len(points), bits + bin(p ^ q).count("1") / len(points))
    table = np.array(list(itertools.product(steps.values(), repeat=symbols)))[1:]
    chances, bits = table[..., 1].real, table[..., 2].real
    return table[..., 0], chances.prod(axis=1) * (bits / chances).sum(axis=1)


def encode(code, vectors):
    """Every code is real-linear, so its basis encodes all vectors at once."""
    unit = np.eye(vectors.shape[1], dtype=complex)
    real, imaginary = (np.array([code(scale * row) for row in unit]) for scale in (1, 1j))
    return np.tensordot(vectors.real, real, 1) + np.tensordot(vectors.imag, imaginary, 1)


def eigenvalues(matrices):
    return np.linalg.svd(matrices, compute_uv=False) ** 2


def minima(spectra):
    """The least rank, and the least product of the eigenvalues that are not zero at that rank."""
    kept = spectra > 1e-18
    ranks = kept.sum(axis=1)
    return ranks.min(), np.where(kept, spectra, 1).prod(axis=1)[ranks == ranks.min()].min()
