#!/usr/bin/env python3
"""A small detector for QPSK, trained in NumPy: MMSE, then layers of soft interference cancellation.

Each layer makes a coordinate's log-odds from a few features, with weights from logistic regression. A detector never
sees the bits that were sent, so it trains on examples of its own: for coordinates x, z = Gx + w, where w has the
covariance G * noise / 2.
"""

import numpy as np

import relaylab
from relaylab import Array

SCENARIO = {
    "scheme": "golden",
    "destination": {"antennas": 2},
    "channel": {"first_hop": "ideal"},
    "snr_db": 14,
    "lanes": 512,
    "stop": {"rounds": 20},
}
LAYERS = 4


def mmse_odds(gram: Array, matched: Array, noise: float) -> Array:
    inverse = np.linalg.inv(gram + noise / 2 * np.eye(matched.shape[1]))
    odds: Array = 4 / noise * np.einsum("lab,lb->la", inverse, matched) / np.einsum("laa->la", inverse)
    return odds


def features(gram: Array, matched: Array, noise: float, odds: Array) -> Array:
    """[lane][coordinate][feature]: the odds so far, and those of MMSE once the others' soft values are taken away."""
    mean = np.tanh(odds / 2)
    doubt = 1 - mean**2 + 1e-6
    inverse = np.linalg.inv(gram * doubt[:, None, :] + noise / 2 * np.eye(matched.shape[1]))
    gain = np.einsum("lab,lba->la", inverse, gram)
    rest = np.einsum("lab,lb->la", inverse, matched - np.einsum("lab,lb->la", gram, mean))
    both: Array = np.stack([odds, 2 * (rest + gain * mean) / (1 - gain * doubt)], -1).clip(-20, 20)
    return both


def regress(inputs: Array, truths: Array) -> Array:
    """Logistic regression, by Newton's method."""
    weights = np.zeros(inputs.shape[1])
    for _ in range(12):
        p = (1 + np.tanh(inputs @ weights / 2)) / 2
        weights += np.linalg.solve(inputs.T * (p * (1 - p)) @ inputs + np.eye(len(weights)), inputs.T @ (truths - p))
    return weights


class LearnedDetector:
    def __init__(self) -> None:
        self.layers: list[Array] = []

    def train(self, gram: Array, noise: float) -> None:
        rng = np.random.default_rng(1)
        x = rng.choice([-1.0, 1.0], gram.shape[:2])
        root = np.linalg.cholesky(gram + 1e-5 * np.eye(x.shape[1])) * np.sqrt(noise / 2)
        matched = np.einsum("lab,lb->la", gram, x) + np.einsum("lab,lb->la", root, rng.normal(size=x.shape))
        odds, self.layers = mmse_odds(gram, matched, noise), []
        for _ in range(LAYERS):
            inputs = features(gram, matched, noise, odds)
            self.layers.append(regress(inputs.reshape(x.size, -1), x.ravel() > 0))
            odds = inputs @ self.layers[-1]

    def __call__(self, equations: relaylab.Equations) -> Array:
        gram, matched, noise = equations.gram, equations.matched, equations.noise
        odds = mmse_odds(gram, matched, noise)
        for weights in self.layers:
            odds = features(gram, matched, noise, odds) @ weights
        return np.where(odds > 0, 1.0, -1.0)


def trained() -> LearnedDetector:
    """It learns from the channels of a run with another seed."""
    detector, seen = LearnedDetector(), []

    def collect(equations: relaylab.Equations) -> Array:
        seen.append(equations)
        return detector(equations)

    relaylab.run(SCENARIO, set={"seed": 2, "stop.rounds": 8}, detect=collect)
    detector.train(np.concatenate([equations.gram for equations in seen]), seen[0].noise)
    return detector


if __name__ == "__main__":
    print("MMSE", relaylab.run(SCENARIO, set={"detector": "mmse"}), sep="\n")
    print("learned", relaylab.run(SCENARIO, detect=trained()), sep="\n")
    print("ML", relaylab.run(SCENARIO), sep="\n")
