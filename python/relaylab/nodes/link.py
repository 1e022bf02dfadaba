"""What a welcome tells a node of its link. The constellation and the code come as data, so none is written here."""

from typing import Any

import numpy as np

from ..errors import Unsupported
from .wire import Array, Message, Shape, field

TERM = np.dtype([("to", "<u4"), ("of", "<u4"), ("conjugate", "<u4"), ("spare", "<u4"), ("weight", "<c16")])


def choice(welcome: Message, key: str, known: str) -> str:
    if (name := field(welcome, key, "")) not in known.split():
        raise Unsupported(f"this version of the relaylab module does not know {key}: {name}")
    return name


def apply_map(terms: Array, values: Array, length: int) -> Array:
    out = np.zeros((*values.shape[:-1], length), complex)
    for term in terms:
        value = values[..., term["of"]]
        out[..., term["to"]] += term["weight"] * (value.conj() if term["conjugate"] else value)
    return out


class Link:
    """The names are those of docs/protocol.md. link["name"] is any field of the welcome, or 0 if it is absent."""

    def __init__(self, welcome: Message) -> None:
        self._welcome = welcome
        self.slot = field(welcome, "slot", 0)
        self.forwarding = choice(welcome, "forwarding", "df selective-df af")
        self.selection = choice(welcome, "selection", "none relay source-antenna both")
        self.framing = choice(welcome, "framing", "guarded ofdm prefixed affixed")
        self.selects_relay = self.selection in ("relay", "both")
        self.selects_antenna = self.selection in ("source-antenna", "both")
        self.source_power, self.relay_power = field(welcome, "source_power", 0.0), field(welcome, "relay_power", 0.0)
        self.coherence, self.pilots = field(welcome, "coherence", 0), field(welcome, "pilots", 0)
        self.symbols, self.rows, self.slots = (field(welcome, key, 0) for key in ("symbols", "rows", "slots"))
        self.source_antennas = field(welcome, "source_antennas", 0)
        self.destination_antennas = field(welcome, "destination_antennas", 0)
        self.antennas: list[int] = self._array("antennas", "<u4").tolist()  # [relay]
        self.relays = len(self.antennas)
        self.relay_of: Array = np.repeat(np.arange(self.relays), self.antennas)  # [relay antenna]
        self.first_taps, self.second_taps = (field(welcome, f"{hop}_taps", 0) or 1 for hop in ("first", "second"))
        self._read_constellation()

        amplifies, ofdm = self.forwarding == "af", self.framing == "ofdm"
        self.active = 1 if self.selects_antenna else self.source_antennas
        self.carriers, span = (self["block"], self["block"] + self["prefix"]) if ofdm else (1, 1)
        self.first_length: int = span * (
            self.slots if amplifies and self.active > 1 else -(-self["heard"] // self.active)
        )
        self.length: int = span * self.slots
        self.period: int = self.length + self["guard"]
        self.bits: int = self.carriers * self.symbols * self.symbol_bits
        self.frame_rounds: int = -(-self["fec_coded_bits"] // self.bits) or 1
        self.payload_bits: int = self["fec_info_bits"] or self.bits
        self.pilot_length = self.source_antennas * self.pilots
        self.shares_first_hop = amplifies or self.selects_antenna
        self.beacon_length = self.pilots + self.pilot_length * self.shares_first_hop
        self.separate_streams = bool(self["ideal_first_hop"]) and not amplifies
        self.rx = [self.source_antennas] * self.relays if self.separate_streams else self.antennas
        self.columns = self.antennas if amplifies else [self.rows] * self.relays
        self.entries = sum(a * c for a, c in zip(self.antennas, self.columns, strict=True))
        even = len(set(self.columns)) == 1
        self.matrix_shape: Shape = (sum(self.antennas), self.columns[0]) if even else (self.entries,)
        self.optimises = self["code_matrix"] not in ("fixed", "random")
        self.feedback_words = 2 + 2 * self.entries * self.optimises

    def __getitem__(self, key: str) -> Any:
        return self._welcome.get(key, 0)

    def _array(self, key: str, kind: Any) -> Array:
        return np.frombuffer(field(self._welcome, key, b""), kind)

    def _read_constellation(self) -> None:
        digits, self.basis = self._array("digit_points", "<f4").reshape(-1, 2), self._array("basis", "<c16")
        self.levels: Array = np.unique(digits if digits[:, 1].any() else digits[:, 0])  # of one coordinate
        self.coordinates = self.symbols * len(self.basis)
        by_label = digits[np.argsort(self._array("digit_labels", "<u4"))]
        if digits[:, 1].any() or len(self.basis) == 1:
            self.points: Array = by_label[:, : len(self.basis)] @ self.basis  # by their bits, the first lowest
        else:
            self.points = np.add.outer(by_label[:, 0] * self.basis[1], by_label[:, 0] * self.basis[0]).ravel()
        self.symbol_bits = len(self.points).bit_length() - 1

    def modulate(self, bits: Array) -> Array:
        """Bits [...][bit] as symbols [...][symbol]."""
        groups = np.reshape(bits, (*np.shape(bits)[:-1], -1, self.symbol_bits))
        symbols: Array = self.points[groups @ (1 << np.arange(self.symbol_bits))]
        return symbols

    def demodulate(self, symbols: Array) -> Array:
        """The bits [...][bit] of the points that are nearest to [...][symbol]."""
        labels = abs(symbols[..., None] - self.points).argmin(-1)
        bits: Array = labels[..., None] >> np.arange(self.symbol_bits) & 1
        return bits.reshape(*symbols.shape[:-1], -1)

    def source_map(self, symbols: Array) -> Array:
        """Symbols [...][symbol] as the values [...][heard] that the source sends."""
        return apply_map(self._array("source_map", TERM), symbols, self["heard"])

    def relay_map(self, heard: Array) -> Array:
        """Those values as the codeword [...][row][slot]."""
        codeword = apply_map(self._array("relay_map", TERM), heard, self.rows * self.slots)
        return codeword.reshape(*heard.shape[:-1], self.rows, self.slots)
