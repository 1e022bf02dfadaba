#!/usr/bin/env python3
"""A relay that decodes and forwards, but is silent when its first hop is too weak to be trusted.

As a program it is a node, for a scenario's `command` or `external`. Or import it:

    relaylab.run({"relays": 2}, relays={1: ThresholdRelay(), 2: ThresholdRelay()})
"""

import relaylab


class ThresholdRelay(relaylab.Relay):
    def __init__(self, threshold_db: float = 5) -> None:
        self.threshold = 10 ** (threshold_db / 10)

    def start(self, link: relaylab.Link) -> None:
        if link.forwarding != "df" or link.source_antennas > 1 or link.pilots:
            raise relaylab.Unsupported("the threshold relay does df from one source antenna, with no pilots")

    def forward(self, request: relaylab.Hearing) -> relaylab.Array:
        link = self.link
        gains = request.first_gains * link.source_power**0.5  # [lane][antenna][1]
        combined = (gains.conj() * request.samples).sum(1) / (abs(gains) ** 2).sum(1)
        symbols = link.modulate(link.demodulate(combined))
        samples: relaylab.Array = request.matrix @ link.relay_map(symbols)
        return samples

    def sends(self, request: relaylab.Hearing) -> relaylab.Array:
        received = self.link.source_power * (abs(request.first_gains) ** 2).sum((1, 2))
        strong: relaylab.Array = received >= self.threshold * request.noise
        return strong


if __name__ == "__main__":
    ThresholdRelay().serve()
