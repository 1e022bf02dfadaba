"""Follows the code matrices and the source's antenna: "Code matrices" and "Feedback" in docs/protocol.md."""

import numpy as np

from .link import Link, choice
from .requests import Request
from .wire import NOTHING, REAL, Array, field


class Follower:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.is_fixed = choice(link._welcome, "code_matrix", "fixed random ls sg rls pep") == "fixed"
        self.owner: Array = np.repeat(np.arange(link.relays), np.multiply(link.antennas, link.columns))  # [entry]
        self.start = self.phi = self.antenna = np.zeros(0)

    def _scaled(self, phi: Array) -> Array:
        scaled: Array = phi * (self.link.relay_power**0.5 / np.linalg.norm(phi, axis=1, keepdims=True))
        return scaled

    def _starting(self, request: Request) -> Array:
        link = self.link
        if self.is_fixed:
            if link.forwarding == "af":
                ones = np.concatenate([np.eye(count).ravel() for count in link.antennas])
            else:
                ones = np.eye(link.rows)[np.arange(sum(link.antennas)) % link.rows].ravel()
            return self._scaled(np.tile(ones + 0j, (request.lanes, 1)))
        words = request._draw("matrix_key", request.round - request.position, 2 * link.entries)
        p, q = words[:, ::2], words[:, 1::2].astype(np.int32)
        return self._scaled(
            (-1.0) ** (q & 1) * np.sqrt(-np.log((p + 0.5) / 2**32) + 0j) * np.exp(q * 1j * np.pi / 2**32)
        )

    def _among(self, request: Request, key: str) -> Array:
        """The entries that belong to a set of relays."""
        relays = field(request.message, key, 0)
        return np.isin(self.owner, [relay for relay in range(self.link.relays) if relays >> relay & 1])

    def _begins(self, request: Request, held: Array) -> bool:
        return not request.position or bool(request.message.get("fresh")) or len(held) != request.lanes

    def source_antenna(self, request: Request) -> Array:
        if self._begins(request, self.antenna):
            self.antenna = np.zeros(request.lanes, int)
        if request.feedback is not None and not request.message.get("source_deaf"):
            named = request.feedback[:, 1]
            self.antenna = np.where(named == NOTHING, self.antenna, named % self.link.source_antennas)
        return self.antenna.copy()

    def matrices(self, request: Request) -> Array:
        """phi, [lane][entry]."""
        link, words = self.link, request.feedback
        if self._begins(request, self.phi):
            self.start = self.phi = self._starting(request)
        if request.message.get("restarted"):
            self.phi = np.where(self._among(request, "restarted"), self.start, self.phi)
        if words is not None:
            with np.errstate(all="ignore"):  # flipped bits can make any float
                sent, bits = self.start, link["feedback_bits"]
                if link.optimises:
                    parts = words[:, 2:] - (2**bits - 1) / 2 if bits else words[:, 2:].copy().view(REAL)
                    sent = parts.astype(float, "C").view(complex)
                if link.selects_relay:
                    sent = np.where(words[:, :1] % link.relays == self.owner, sent, 0)
                size = np.linalg.norm(sent, axis=1, keepdims=True)
                heard = (words[:, :1] != NOTHING) & (size > 1e-15) & (size < 1e15) & ~self._among(request, "deaf")
                self.phi = np.where(heard, self._scaled(sent), self.phi)
        return self.phi.copy()
