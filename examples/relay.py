#!/usr/bin/python3
"""A relaylab relay in Python, written from docs/protocol.md. Copy it, and change Relay.forward.

It does df and af on the guarded codes, with every code matrix and selection, and declines any other link: see
SUPPORTED. RELAYLAB_CONNECT, RELAYLAB_SLOT and RELAYLAB_KEYS tell it where to go. Arrays here have the lane first.
"""

import collections
import concurrent.futures
import itertools
import os
import pathlib
import secrets
import sys
from typing import Any

import msgpack
import numpy as np
import zmq
from numpy.typing import NDArray

Array = NDArray[Any]
Message = collections.defaultdict[str, Any]  # an absent field is 0

TILE = 32
NOTHING = 0xFFFFFFFF
MOST_CANDIDATES = 256
TERM = np.dtype([("out", "<u4"), ("in", "<u4"), ("conjugate", "<u4"), ("spare", "<u4"), ("weight", "<c16")])


def grid(levels: int, axis: complex) -> Array:
    side = np.arange(1 - levels, levels, 2)
    points: Array = (side + axis * side[:, None]).ravel()
    return points / float(np.sqrt(np.mean(abs(points) ** 2)))


# A df relay goes from symbols to symbols, so it needs no bit labels.
CONSTELLATIONS = {
    "bpsk": np.array([-1, 1 + 0j]),
    "qpsk": grid(2, 1j),
    "8psk": np.exp(2j * np.pi * np.arange(8) / 8),
    "16qam": grid(4, 1j),
    "64qam": grid(8, 1j),
    "256qam": grid(16, 1j),
    "hex4": grid(2, np.exp(2j * np.pi / 3)),
}
SUPPORTED: dict[str, list[Any]] = {
    "modulation": list(CONSTELLATIONS),
    "forwarding": ["df", "af"],
    "framing": ["guarded"],
    "code_matrix": ["fixed", "random", "ls", "sg", "rls", "pep"],
    "selection": ["none", "relay", "source-antenna", "both"],
    "pilots": [0],
}


class Unsupported(Exception):
    """The welcome asks for something that this relay cannot do."""


def read_rows(data: bytes, kind: str, lanes: int, *shape: int) -> Array:
    """[tile][shape][32] on the wire, as [lane][shape]. The wrong size is a ValueError."""
    tiled = np.frombuffer(data, kind).reshape(lanes // TILE, *shape, TILE)
    return np.moveaxis(tiled, -1, 1).reshape(lanes, *shape)


def read_complex(data: bytes, lanes: int, *shape: int) -> Array:
    parts = read_rows(data, "<f4", lanes, *shape, 2).astype(float)
    values: Array = parts[..., 0] + 1j * parts[..., 1]
    return values


def write_complex(values: Array) -> bytes:
    parts = np.stack([values.real, values.imag], -1).astype("<f4")
    return np.moveaxis(parts.reshape(-1, TILE, *parts.shape[1:]), 1, -1).tobytes()


def gaussians(key: int, at_round: int, lanes: Array, count: int) -> Array:
    """[lane][count], from Philox4x32-10."""
    counter = (lanes[:, None], np.arange((count + 1) // 2), np.array(at_round % 2**32), np.array(at_round >> 32 << 20))
    words: list[Array] = [word.astype(np.uint64) for word in np.broadcast_arrays(*counter)]
    a, b, c, d = words
    for step in range(10):
        key0, key1 = (key + step * 0x9E3779B9) % 2**32, ((key >> 32) + step * 0xBB67AE85) % 2**32
        first, second = a * 0xD2511F53, c * 0xCD9E8D57
        a, b, c, d = second >> 32 ^ b ^ key0, second % 2**32, first >> 32 ^ d ^ key1, first % 2**32
    p, q = (np.stack(pair, -1).reshape(len(lanes), -1)[:, :count] for pair in ((a, c), (b, d)))
    radius: Array = np.sqrt(-np.log((p + 0.5) / 2**32)) * np.where(q % 2, -1, 1)
    turn: Array = np.exp(1j * np.pi * (q.astype(np.int32) / 2**32))
    return radius * turn


class Relay:
    """All that the relay knows and remembers. Each welcome makes a new one."""

    def __init__(self, link: Message) -> None:
        for name, choices in SUPPORTED.items():
            if link[name] not in choices:
                offered = " or ".join(map(str, choices))
                raise Unsupported(f"the example relay does not support {name} {link[name]}, only {offered}")
        self.link = link
        self.amplifies = link["forwarding"] == "af"
        self.selects_antenna = link["selection"] in ("source-antenna", "both")
        self.active = 1 if self.selects_antenna else link["source_antennas"]
        self.hears_codeword = self.amplifies and self.active > 1
        self.first_slots = link["slots"] if self.hears_codeword else -(-link["heard"] // self.active)
        self.points = CONSTELLATIONS[link["modulation"]]
        if not self.amplifies and len(self.points) ** self.active > MOST_CANDIDATES:
            raise Unsupported(f"the example relay does not search more than {MOST_CANDIDATES} candidates a slot")

        # Each entry of phi, as its relay, its antenna's number over all relays, and whether `fixed` has a 1 there.
        sizes = np.frombuffer(link["antennas"], "<u4").tolist()
        entries = [
            (k, sum(sizes[:k]) + b, column == (b if self.amplifies else (sum(sizes[:k]) + b) % link["rows"]))
            for k, size in enumerate(sizes)
            for b in range(size)
            for column in range(size if self.amplifies else link["rows"])
        ]
        self.owner, antenna, self.fixed = (np.array(part) for part in zip(*entries, strict=True))
        self.relays, self.antennas = len(sizes), sizes[link["slot"] - 1]
        self.mine = self.owner == link["slot"] - 1
        self.own_rows = np.unique(antenna[self.mine]) % link["rows"]
        self.ears = link["source_antennas"] if link["ideal_first_hop"] and not self.amplifies else self.antennas
        self.terms = np.frombuffer(link["relay_map"], TERM)
        self.start = self.phi = np.zeros(0, complex)
        self.source_antenna = np.zeros(0, int)

    def encode(self, heard: Array) -> Array:
        """The relay's map: [...][heard] to [...][row][slot]."""
        codeword = np.zeros((*heard.shape[:-1], self.link["rows"] * self.link["slots"]), complex)
        for out, source, conjugate, _, weight in self.terms.tolist():
            codeword[..., out] += weight * (heard[..., source].conj() if conjugate else heard[..., source])
        return codeword.reshape(*heard.shape[:-1], self.link["rows"], self.link["slots"])

    def normalise(self, phi: Array) -> Array:
        scale: Array = np.sqrt(self.link["relay_power"] / np.sum(abs(phi) ** 2, 1, keepdims=True))
        return phi * scale

    def restart(self, request: Message, lanes: int) -> None:
        if self.link["code_matrix"] == "fixed":
            start = np.tile(self.fixed.astype(complex), (lanes, 1))
        else:
            block = request["round"] - request["round"] % self.link["coherence"]
            start = gaussians(request["matrix_key"], block, request["first_lane"] + np.arange(lanes), len(self.owner))
        self.start = self.phi = self.normalise(start)
        self.source_antenna = np.zeros(lanes, int)

    def obey(self, words: Array) -> None:
        """Takes feedback, [lane][word]."""
        relay, antenna, parts = words[:, 0], words[:, 1], words[:, 2:]
        self.source_antenna = np.where(antenna == NOTHING, self.source_antenna, antenna % self.link["source_antennas"])
        with np.errstate(all="ignore"):  # a lane that heard nothing has zeros
            bits = self.link["feedback_bits"]
            values = parts - (2**bits - 1) / 2 if bits else parts.copy().view("<f4").astype(float)
            phi = values[:, ::2] + 1j * values[:, 1::2] if parts.size else self.start
            if self.link["selection"] in ("relay", "both"):
                phi = np.where(self.owner == relay[:, None] % self.relays, phi, 0)
            energy = np.sum(abs(phi) ** 2, 1)
            usable = (relay != NOTHING) & (energy > 1e-30) & (energy < 1e30)
            self.phi = np.where(usable[:, None], self.normalise(phi), self.phi)

    def decide(self, samples: Array, gains: Array) -> Array:
        """The nearest symbols, slot by slot: [lane][symbol]."""
        if self.selects_antenna:
            gains = np.take_along_axis(gains, self.source_antenna[:, None, None], 2)
        gains = gains * np.sqrt(self.link["source_power"] / self.active)
        decided = []
        for slot in range(self.first_slots):
            senders = min(self.active, self.link["heard"] - slot * self.active)
            candidates = np.array(list(itertools.product(self.points, repeat=senders)))
            misses = samples[:, :, slot, None] - gains[:, :, :senders] @ candidates.T
            decided.append(candidates[np.argmin(np.sum(abs(misses) ** 2, 1), 1)])
        return np.hstack(decided)

    def forward(self, request: Message) -> bytes:
        """One round. Every array is read before any state changes, so a bad request leaves no mark."""
        link, lanes = self.link, -(-request["lanes"] // TILE) * TILE
        samples = read_complex(request["samples"], lanes, self.ears, self.first_slots)
        if self.amplifies or link["ideal_first_hop"]:
            gains = np.eye(self.ears)[None]
        else:
            gains = read_complex(request["first_gains"], lanes, self.ears, link["source_antennas"])
        words = 2 if link["code_matrix"] in ("fixed", "random") else 2 + 2 * len(self.owner)
        feedback = read_rows(request["feedback"], "<u4", lanes, words) if request["feedback"] else None

        if request["round"] % link["coherence"] == 0 or request["fresh"]:
            self.restart(request, lanes)
        if feedback is not None:
            self.obey(feedback)
        if self.amplifies:
            noise = 0 if link["ideal_first_hop"] else request["noise"]
            rows = samples if self.hears_codeword else self.encode(samples)[:, range(self.ears), self.own_rows]
            rows = rows / np.sqrt(link["source_power"] * link["first_hop_gain"] + noise)
        else:
            rows = self.encode(self.decide(samples, gains))
        return write_complex(self.phi[:, self.mine].reshape(lanes, self.antennas, -1) @ rows)


class Node:
    """The conversation with the emulator."""

    def __init__(self, socket: "zmq.Socket[bytes]", slot: int) -> None:
        self.socket = socket
        self.hello = {"role": "relay", "slot": slot, "instance": secrets.randbits(64)}
        self.relay: Relay | None = None
        self.worker = concurrent.futures.ThreadPoolExecutor(1)
        self.news = ""

    def say(self, kind: str, **fields: object) -> None:
        if self.socket.poll(0, zmq.POLLOUT):
            self.socket.send(msgpack.packb({"version": 1, "type": kind, **fields}))

    def tell_user(self, news: str) -> None:
        if news and news != self.news:
            print(f"relay.py: {news}", file=sys.stderr)
        self.news = news

    def answer(self, relay: Relay, request: Message) -> None:
        """Works on another thread, so that this one can say `busy`, and a slow step is not taken for a death."""
        work = self.worker.submit(relay.forward, request)
        while not concurrent.futures.wait([work], relay.link["deadline"] / 5).done:
            self.say("busy", id=request["id"])
        self.say("reply", id=request["id"], samples=work.result())

    def handle(self, frames: list[bytes]) -> None:
        (frame,) = frames
        message: Message = collections.defaultdict(int, msgpack.unpackb(frame))
        kind = message["type"]
        if message["version"] != 1:
            raise ValueError(f"it has version {message['version']}")
        if kind == "forward" and self.relay:
            self.answer(self.relay, message)
        elif kind == "welcome":
            self.relay = None
            try:
                self.relay = Relay(message)
                self.say("ready", id=message["id"])
            except Unsupported as reason:
                self.tell_user(str(reason))
                self.say("failed", id=message["id"], text=str(reason))
        elif kind == "rejoin":
            self.say("hello", **self.hello)
        elif kind == "wait":
            self.tell_user(message["text"])
        elif kind == "refused":
            sys.exit(f"relay.py: refused: {message['text']}")
        elif kind == "bye":
            sys.exit(0)
        elif kind != "ping":
            raise ValueError(f"its type is {kind}")

    def serve(self, address: str) -> None:
        self.socket.connect(address)
        self.say("hello", **self.hello)
        silence = dropped = 0
        while True:
            silence = 0 if self.socket.poll(1000) else silence + 1
            if silence % 4 == 3:
                print(f"relay.py: waiting for the emulator at {address}", file=sys.stderr)
            if silence:
                self.say("hello", **self.hello)
                continue
            try:
                self.handle(self.socket.recv_multipart())
            except (ValueError, TypeError, LookupError, ArithmeticError) as problem:
                dropped += 1
                if dropped.bit_count() == 1:
                    self.tell_user(f"dropped a message ({dropped} so far): {problem!r:.100}")


def main() -> None:
    slot = int(os.environ.get("RELAYLAB_SLOT") or 0)
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.linger = 200
        if keys := os.environ.get("RELAYLAB_KEYS"):
            own = pathlib.Path(keys, f"relay-{slot}.secret")
            secret = (own if own.exists() else pathlib.Path(keys, "relay.secret")).read_bytes().strip()
            socket.curve_secretkey, socket.curve_publickey = secret, zmq.curve_public(secret)
            socket.curve_serverkey = pathlib.Path(keys, "emulator.public").read_bytes().strip()
        Node(socket, slot).serve(os.environ.get("RELAYLAB_CONNECT") or "tcp://127.0.0.1:5757")


if __name__ == "__main__":
    main()
