#!/usr/bin/env python3
"""A selection rule: the relay with the best harmonic mean of its two hops, beside the built-in max-min rule."""

import relaylab

SCENARIO = {"relays": 4, "selection": "relay", "snr_db": [0, 5, 10], "stop": {"rounds": 50}}


def harmonic_mean(channel: relaylab.Channel) -> relaylab.Array:
    first, second = channel.first_power[:, :, 0], channel.second_power  # [lane][relay]
    best: relaylab.Array = (first * second / (first + second)).argmax(1)
    return best


if __name__ == "__main__":
    print("max-min", relaylab.run(SCENARIO), sep="\n")
    print("harmonic mean", relaylab.run(SCENARIO, select=harmonic_mean), sep="\n")
