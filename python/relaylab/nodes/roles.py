"""Base classes for a source, a relay and a destination. A method has the name of its request in docs/protocol.md."""

from typing import Any, ClassVar

from numpy.typing import ArrayLike

from ..errors import ReplyError, Unsupported
from . import wire
from .following import Follower
from .link import Link
from .node import Node
from .requests import Hearing, Reception, Request, Sending, hears_ahead
from .wire import Message

LARGEST_SAMPLE = 1e7


class Role(Node):
    _request: ClassVar[type[Request]]

    def _requests(self, link: Link) -> dict[str, str]:
        """Each request that this link makes, with the reason."""
        raise NotImplementedError

    def _join(self, link: Link) -> None:
        self._asked = self._requests(link)
        for method, reason in self._asked.items():
            if not hasattr(self, method):
                raise Unsupported(f"{self.name} has no method {method}(request), which {reason} needs")
        self._follower = Follower(link)
        super()._join(link)

    def _read(self, message: Message) -> Request:
        if message["type"] not in self._asked:
            raise ValueError(f"its type is {message['type']}")
        return self._request(self.link, message)

    def _call(self, request: Request) -> Any:
        return getattr(self, request.type)(request)

    def _checked(self, value: object, request: Request, axes: str, shape: wire.Shape, kinds: str) -> wire.Array:
        largest = LARGEST_SAMPLE if "c" in kinds else float("inf")
        return wire.checked(value, f"{self.name}.{request.type}", axes, [(request.lanes, *shape)], kinds, largest)

    def _samples(self, request: Request, antennas: int, length: int) -> Message:
        samples = self._checked(self._call(request), request, "[lane][antenna][sample]", (antennas, length), "iufc")
        return {"samples": wire.pack(samples, wire.COMPLEX)}


class Source(Role):
    """Write send(request: Sending), which returns samples [lane][antenna][first_length]. Pilots need sound() too."""

    role = "source"
    _request = Sending

    def _requests(self, link: Link) -> dict[str, str]:
        if link.forwarding == "selective-df" and not link["fec_info_bits"]:
            raise Unsupported("relaylab.Source does not make the block's CRC that selective-df needs")
        return {"send": "every link"} | ({"sound": "a link with pilots"} if link.pilots else {})

    def _answer(self, request: Sending) -> Message:
        link = self.link
        request.source_antenna = self._follower.source_antenna(request)
        length = link.first_length if request.type == "send" else link.pilot_length
        return self._samples(request, link.source_antennas, length)


class Relay(Role):
    """Write forward(request: Hearing), which returns samples [lane][antenna][length].

    Pilots need train() and beacon() too. A relay that hears ahead needs hear().
    """

    role = "relay"
    _request = Hearing

    def sends(self, request: Hearing) -> ArrayLike:
        """Booleans [lane]: where the relay is not silent in this round. It is asked after forward()."""
        return [True] * request.lanes

    def _may_be_silent(self) -> bool:
        return type(self).sends is not Relay.sends

    def _all_features(self) -> str:
        return f"{self.features} {'silence' * self._may_be_silent()}".strip()

    def _requests(self, link: Link) -> dict[str, str]:
        asked = {"forward": "every link"}
        asked |= {"hear": "selective-df or a channel code"} if hears_ahead(link) else {}
        return asked | (dict.fromkeys(("train", "beacon"), "a link with pilots") if link.pilots else {})

    def _answer(self, request: Hearing) -> Message:
        link, follower = self.link, self._follower
        antennas = link.antennas[link.slot - 1]
        request.source_antenna = follower.source_antenna(request)
        mine = follower.matrices(request)[:, follower.owner == link.slot - 1]
        request.matrix = mine.reshape(request.lanes, antennas, -1)
        if request.type in ("forward", "beacon"):
            reply = self._samples(request, antennas, link.length if request.type == "forward" else link.beacon_length)
            if request.type == "forward" and self._may_be_silent():
                sending = wire.checked(self.sends(request), f"{self.name}.sends", "[lane]", [(request.lanes,)], "b")
                reply["sending"] = wire.to_mask(sending)
            return reply
        value = self._call(request)
        ahead = link.frame_rounds if link["fec_info_bits"] else link.coherence
        if request.type == "hear" and link.forwarding == "selective-df" and (request.round + 1) % ahead == 0:
            return {"decoded": wire.to_mask(self._checked(value, request, "[lane]", (), "b"))}
        if request.type == "train" and value is not None:
            power = self._checked(value, request, "[lane][source antenna]", (link.source_antennas,), "iuf")
            return {"first_power": wire.pack(power, wire.REAL)}
        return {}


class Destination(Role):
    """Write receive(request: Reception), which returns the bits [lane][bit] that it decided.

    It never sees the test bits: the emulator counts its errors. Pilots need train() too, and feedback needs plan(),
    which returns the words [lane][word].
    """

    role = "destination"
    _request = Reception

    def _all_features(self) -> str:
        return f"{self.features} hand-over".strip()

    def _requests(self, link: Link) -> dict[str, str]:
        asked = {"receive": "every link"}
        asked |= {"plan": "a link with feedback"} if link.optimises or link.selection != "none" else {}
        return asked | ({"train": "a link with pilots"} if link.pilots else {})

    def _answer(self, request: Reception) -> Message:
        link = self.link
        request.source_antenna = self._follower.source_antenna(request)
        request.matrices = self._follower.matrices(request).reshape(request.lanes, *link.matrix_shape)
        value = self._call(request)
        if request.type == "plan":
            words = self._checked(value, request, "[lane][word]", (link.feedback_words,), "iu")
            return {"feedback": wire.pack(words, wire.WORDS)}
        if request.type == "train" or (request.round + 1) % link.frame_rounds:
            return {}
        bits = self._checked(value, request, "[lane][bit]", (link.payload_bits,), "biu")
        if bits.min() < 0 or bits.max() > 1:
            raise ReplyError(f"{self.name}.receive returned values from {bits.min()} to {bits.max()}; expected 0 or 1")
        return {"payload": wire.pack(wire.to_words(bits), wire.WORDS)}
