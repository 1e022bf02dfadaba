"""What the user's code is handed. Sizes are checked at once, and an array is unpacked when it is first read."""

from functools import cached_property

import numpy as np

from ..errors import warn
from . import wire
from .link import Link
from .wire import COMPLEX, REAL, WORDS, Array, Message, Shape, field


class Request:
    """One round, on all lanes at once."""

    def __init__(self, link: Link, message: Message) -> None:
        self.link = link
        self.message = message
        self.type = field(message, "type", "")
        self.round, self.lanes = field(message, "round", 0), field(message, "lanes", 0)
        self.noise = field(message, "noise", 0.0)  # the variance at one antenna
        self.position = self.round % link.coherence
        self._keys = {key: field(message, key, 0) for key in ("first_lane", "data_key", "matrix_key")}
        self._shapes: dict[str, tuple[str, Shape]] = {}
        if not 0 < self.lanes <= link["lanes"]:
            raise ValueError("its lanes are out of range")
        self._expect("feedback", WORDS, link.feedback_words, needed=False)
        self._expect_arrays()

    def _expect_arrays(self) -> None:
        """Each kind of request names its own."""

    def _expect(self, key: str, kind: str, *shape: int, needed: bool = True) -> None:
        found = len(field(self.message, key, b""))
        if (found or needed) and found != wire.size(kind, self.lanes, shape):
            raise ValueError(f"its '{key}' has the wrong size")
        if found:
            self._shapes[key] = kind, shape

    def _expect_gains(self, hop: str, taps: int, receivers: int, senders: int, needed: bool) -> None:
        if taps > 1:
            self._expect(f"{hop}_tap_gains", COMPLEX, receivers, senders, taps, needed=needed)
        else:
            self._expect(f"{hop}_gains", COMPLEX, receivers, senders, needed=needed)

    def _read(self, key: str) -> Array:
        if (tapped := key.replace("_gains", "_tap_gains")) != key and tapped in self._shapes:
            raise LookupError(f"this hop has multipath, so read {tapped} in place of {key}")
        if key not in self._shapes:
            raise LookupError(f"on this link, a '{self.type}' request has no {key}; see docs/protocol.md")
        kind, shape = self._shapes[key]
        return wire.unpack(self.message[key], kind, self.lanes, shape)

    def _draw(self, key: str, at_round: int, count: int) -> Array:
        return wire.draw(self._keys[key], at_round, self._keys["first_lane"], self.lanes, count)

    @cached_property
    def first_tap_gains(self) -> Array:
        """`first_gains` with one more axis, [tap]; only on a hop with multipath."""
        return self._read("first_tap_gains")

    @cached_property
    def feedback(self) -> Array | None:
        """The words [lane][word] that arrive in this round, if any do."""
        return self._read("feedback") if "feedback" in self._shapes else None


class Sending(Request):
    """To a source."""

    source_antenna: Array  # [lane]: the one to use, where it is selected

    def _expect_arrays(self) -> None:
        carries = self.type == "send" and field(self.message, "carries_data", False)
        self._expect("payload", WORDS, wire.tiles(self.link.payload_bits), needed=carries)

    @cached_property
    def bits(self) -> Array:
        """[lane][bit]: the codeword's bits, or with a channel code the frame's information bits."""
        count = self.link.payload_bits
        words = self._draw("data_key", self.round - self.round % self.link.frame_rounds, wire.tiles(count))
        return wire.to_bits(words ^ self._read("payload") if "payload" in self._shapes else words, count)


class Hearing(Request):
    """To a relay."""

    matrix: Array  # complex [lane][antenna][column]: its code matrix, which holds its share of the power
    source_antenna: Array  # [lane]: the one that sends, where it is selected

    def _expect_arrays(self) -> None:
        link, rx = self.link, self.link.rx[self.link.slot - 1]
        hears = self.type == ("hear" if hears_ahead(link) else "forward")
        told = not link.pilots and not link["ideal_first_hop"] and link.forwarding != "af"
        length = link.pilot_length if self.type == "train" else link.first_length
        self._expect("samples", COMPLEX, rx, length, needed=hears or self.type == "train")
        self._expect_gains("first", link.first_taps, rx, link.source_antennas, needed=hears and told)

    @cached_property
    def samples(self) -> Array:
        """Complex [lane][rx][sample]: what it heard."""
        return self._read("samples")

    @cached_property
    def first_gains(self) -> Array:
        """Complex [lane][rx][source antenna]."""
        if self.link.separate_streams:
            return np.tile(np.eye(self.link.source_antennas, dtype=COMPLEX), (self.lanes, 1, 1))
        return self._read("first_gains")


def hears_ahead(link: Link) -> bool:
    decodes_frames = link["fec_info_bits"] and link.forwarding == "df" and not link["ideal_first_hop"]
    return link.forwarding == "selective-df" or bool(decodes_frames)


class Channel(Request):
    """What the destination knows of the channel. Relay antennas are counted over all relays in order."""

    def _expect_arrays(self) -> None:
        link, sources, sinks = self.link, self.link.source_antennas, self.link.destination_antennas
        told = self.type == "choose" or not link.pilots
        self._expect_gains("second", link.second_taps, sum(link.antennas), sinks, needed=told)
        self._expect_gains("first", link.first_taps, sum(link.rx), sources, needed=told and link.shares_first_hop)
        self._expect("first_power", REAL, link.relays, sources, needed=False)
        self._expect("direct_gains", COMPLEX, sinks, sources, needed=told and bool(link["direct_link"]))
        self._expect("lane_delays", REAL, link.relays, needed=told and link.pilots > 0)
        if not link.pilots and len(field(self.message, "delays", b"")) != 4 * link.relays * wire.tiles(self.lanes):
            raise ValueError("its 'delays' has the wrong size")
        self._silent = field(self.message, "silent", 0)

    def _by_relay(self, values: Array) -> Array:
        return np.add.reduceat(values, np.cumsum([0, *self.link.antennas[:-1]]), 1)

    @cached_property
    def first_gains(self) -> Array:
        """Complex [lane][relay antenna][source antenna].

        Where only `first_power` is known, as under df, these are its square root, spread evenly over the relay's
        antennas, with no phase. Where nothing is known they are ones.
        """
        link = self.link
        if self._shapes.keys() & {"first_gains", "first_tap_gains"} and not link.separate_streams:
            return self._read("first_gains")
        if "first_power" in self._shapes:
            power = self._read("first_power")
            if len(link.relay_of) > link.relays:
                power = (power / np.array(link.antennas, REAL)[:, None])[:, link.relay_of]
            gains: Array = np.sqrt(power).astype(COMPLEX)
            return gains
        why = "is ideal" if link["ideal_first_hop"] else "is not reported to the destination on this link"
        warn(f"the first hop {why}, so first_gains holds only ones, which say nothing of a relay's worth")
        return np.ones((self.lanes, sum(link.antennas), link.source_antennas), COMPLEX)

    @cached_property
    def second_gains(self) -> Array:
        """Complex [lane][relay antenna][destination antenna]; zero where the relay cannot be heard."""
        return self._read("second_gains")

    @cached_property
    def first_power(self) -> Array:
        """[lane][relay][source antenna]: |gain|^2, summed over the relay's antennas."""
        if "first_power" in self._shapes:
            return self._read("first_power")
        if "first_tap_gains" in self._shapes:
            return self._by_relay((abs(self.first_tap_gains) ** 2).sum(3))
        return self._by_relay(abs(self.first_gains) ** 2)

    @cached_property
    def second_power(self) -> Array:
        """[lane][relay]: |gain|^2, summed over the antennas at both ends."""
        gains = self.second_tap_gains if self.link.second_taps > 1 else self.second_gains[..., None]
        return self._by_relay((abs(gains) ** 2).sum((2, 3)))

    @cached_property
    def second_tap_gains(self) -> Array:
        """Complex [lane][relay antenna][destination antenna][tap]; only on a hop with multipath."""
        return self._read("second_tap_gains")

    @cached_property
    def direct_gains(self) -> Array:
        """Complex [lane][destination antenna][source antenna]; only with a direct link."""
        return self._read("direct_gains")

    @cached_property
    def delays(self) -> Array:
        """[lane][relay], in samples. With pilots, NaN where the relay's beacon was not heard."""
        if self.link.pilots:
            return self._read("lane_delays")
        by_tile = np.frombuffer(self.message["delays"], REAL).reshape(-1, self.link.relays)
        return np.repeat(by_tile, wire.TILE, 0)[: self.lanes]

    @cached_property
    def silent(self) -> Array:
        """Booleans [relay]: those that are known to be down or mute."""
        return np.array([self._silent >> relay & 1 for relay in range(self.link.relays)], bool)


class Reception(Channel):
    """To a destination. With pilots it is told no channel, and must estimate it in `train`."""

    matrices: Array  # complex [lane] and then link.matrix_shape: what the relays use, as far as it can know
    source_antenna: Array  # [lane]: the one that sends, where it is selected

    def _expect_arrays(self) -> None:
        super()._expect_arrays()
        link, sinks, trains = self.link, self.link.destination_antennas, self.type == "train"
        if self.type != "plan":
            shape = (sum(link.antennas), sinks, link.beacon_length + link["pilot_guard"])
            self._expect("samples", COMPLEX, *(shape if trains else (sinks, link.period)))
            length = link.pilot_length if trains else link.first_length
            self._expect("direct", COMPLEX, sinks, length, needed=bool(link["direct_link"]))

    @cached_property
    def samples(self) -> Array:
        """Complex [lane][destination antenna][period]."""
        return self._read("samples")

    @cached_property
    def direct(self) -> Array:
        """Complex [lane][destination antenna][first_length]; only with a direct link."""
        return self._read("direct")


class Equations(Request):
    """To a detector. The likeliest coordinates x have the least x'Gx - 2z'x. Under OFDM each subcarrier is a row."""

    def _expect_arrays(self) -> None:
        link = self.link
        self._expect("gram", REAL, link.carriers, link.coordinates, link.coordinates)
        self._expect("matched", REAL, link.carriers, link.coordinates)

    @cached_property
    def gram(self) -> Array:
        """G: [lane][coordinate][coordinate]."""
        return self._read("gram").reshape(-1, self.link.coordinates, self.link.coordinates).astype(float, "C")

    @cached_property
    def matched(self) -> Array:
        """z: [lane][coordinate]."""
        return self._read("matched").reshape(-1, self.link.coordinates).astype(float, "C")
