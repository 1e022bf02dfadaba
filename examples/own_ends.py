#!/usr/bin/env python3
"""A source and a destination of your own. `own_ends.py source` and `own_ends.py destination` are their programs."""

import sys

import numpy as np

import relaylab


class PlainSource(relaylab.Source):
    def start(self, link: relaylab.Link) -> None:
        if link.source_antennas > 1 or link.framing == "ofdm":
            raise relaylab.Unsupported("this source has one antenna, and no OFDM")

    def send(self, request: relaylab.Sending) -> relaylab.Array:
        values = self.link.source_map(self.link.modulate(request.bits))
        samples: relaylab.Array = self.link.source_power**0.5 * values[:, None, :]
        return samples


class SearchingDestination(relaylab.Destination):
    """Tries every codeword. It takes the relays to have decoded well, and their delays to be whole samples."""

    def start(self, link: relaylab.Link) -> None:
        if link.forwarding == "af" or link.bits > 8 or link["direct_link"]:
            raise relaylab.Unsupported("this destination searches up to 8 bits, under df and with no direct link")
        self.bits = np.arange(2**link.bits)[:, None] >> np.arange(link.bits) & 1  # [candidate][bit]
        self.codewords = link.relay_map(link.modulate(self.bits))  # [candidate][row][slot]

    def receive(self, request: relaylab.Reception) -> relaylab.Array:
        link = self.link
        starts = request.delays[:, link.relay_of].round()  # [lane][relay antenna]
        lands = starts[:, :, None, None] + np.arange(link.slots)[:, None] == np.arange(link.period)
        paths = np.einsum("lad,lar,last->lrsdt", request.second_gains, request.matrices, lands)
        expected = np.einsum("crs,lrsdt->lcdt", self.codewords, paths)
        distances = (abs(request.samples[:, None] - expected) ** 2).sum((2, 3))
        decided: relaylab.Array = self.bits[distances.argmin(1)]
        return decided


if __name__ == "__main__":
    nodes = {"source": PlainSource(), "destination": SearchingDestination()}
    if len(sys.argv) != 2 or sys.argv[1] not in nodes:
        sys.exit("usage: own_ends.py source|destination")
    nodes[sys.argv[1]].serve()
