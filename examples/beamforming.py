#!/usr/bin/env python3
"""A matrix rule: the relays all send the codeword's first row, in phases that add up at the destination."""

import numpy as np

import relaylab

SCENARIO = {"relays": 2, "channel": {"first_hop": "ideal"}, "snr_db": [0, 5, 10], "stop": {"rounds": 50}}


def beamforming(channel: relaylab.Channel) -> relaylab.Array:
    """Maximal-ratio transmission toward the destination's first antenna. The destination scales it to the budget."""
    matrices = np.zeros((channel.lanes, *channel.link.matrix_shape), complex)  # [lane][relay antenna][column]
    matrices[:, :, 0] = channel.second_gains[:, :, 0].conj()
    return matrices


if __name__ == "__main__":
    print("Alamouti", relaylab.run(SCENARIO), sep="\n")
    print("beamforming", relaylab.run(SCENARIO, matrices=beamforming), sep="\n")
