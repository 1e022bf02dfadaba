"""Functions that decide in the destination's place: "A policy" in docs/protocol.md."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ReplyError, Unsupported
from . import wire
from .link import Link
from .node import Node
from .requests import Channel, Equations, Request
from .wire import Array, Message

LARGEST = 1e15  # that the emulator takes


@dataclasses.dataclass(frozen=True)
class Soft:
    """What a detector returns for log-likelihood ratios [lane][bit], which are positive for a 0."""

    values: ArrayLike


SelectionRule = Callable[[Channel], ArrayLike | tuple[ArrayLike | None, ArrayLike | None]]
MatrixRule = Callable[[Channel], ArrayLike]
Detector = Callable[[Equations], ArrayLike | Soft]


def indices(value: object, lanes: int, noun: str, count: int) -> Array:
    array = wire.checked(value, "select", f"[lane], each a {noun} from 0 to {count - 1}", [(lanes,)], "iu")
    if array.min() < 0 or array.max() >= count:
        lane = np.flatnonzero((array < 0) | (array >= count))[0]
        raise ReplyError(f"select chose {noun} {array[lane]} in lane {lane}; expected a {noun} from 0 to {count - 1}")
    return array


def pack_choices(value: Any, channel: Channel) -> bytes:
    link = channel.link
    chosen = np.full((channel.lanes, 2), wire.NOTHING, wire.WORDS)
    both = link.selection == "both"
    if both and not (isinstance(value, tuple) and len(value) == 2):
        raise ReplyError(
            "under selection: both, select must return a tuple (relays, source antennas), each [lane], or None for the"
            " one that the destination is to choose"
        )
    relay, antenna = value if both else (value, value)
    if link.selects_relay and not (both and relay is None):
        chosen[:, 0] = indices(relay, channel.lanes, "relay", link.relays)
    if link.selects_antenna and not (both and antenna is None):
        chosen[:, 1] = indices(antenna, channel.lanes, "source antenna", link.source_antennas)
    return wire.pack(chosen, wire.WORDS)


def pack_matrices(value: object, channel: Channel) -> bytes:
    """Only a lane's direction counts, so each is brought into the range of a float32."""
    link, lanes = channel.link, channel.lanes
    shapes = list(dict.fromkeys([(lanes, *link.matrix_shape), (lanes, link.entries)]))
    axes = "[lane][relay antenna][column] or [lane][entry]" if len(shapes) > 1 else "[lane][entry]"
    phi = wire.checked(value, "matrices", axes, shapes, "iufc").reshape(lanes, -1)
    peak = abs(phi).max(1, keepdims=True)
    return wire.pack(phi / np.where(peak, peak, 1), wire.COMPLEX)


def pack_decisions(value: object, equations: Equations) -> Message:
    link = equations.link
    rows = equations.lanes * link.carriers
    if isinstance(value, Soft):
        key, axes, width, value = "soft", "[lane][bit]", link.bits // link.carriers, value.values
    else:
        key, axes, width = "decisions", "[lane][coordinate]", link.coordinates
    array = wire.checked(value, "detect", axes, [(rows, width)], "iuf", LARGEST)
    return {key: wire.pack(array.reshape(equations.lanes, -1), wire.REAL)}


class Policy(Node):
    role = "policy"
    features = "multipath"

    def __init__(self, select: SelectionRule | None, matrices: MatrixRule | None, detect: Detector | None) -> None:
        given: dict[str, Any] = {"select": select, "matrices": matrices, "detect": detect}
        self.rules = {job: rule for job, rule in given.items() if rule is not None}
        for job, rule in self.rules.items():
            if not callable(rule):
                raise TypeError(f"{job}= takes a function, and this is {rule!r:.80}")

    @property
    def name(self) -> str:
        names = {job: getattr(rule, "__name__", type(rule).__name__) for job, rule in self.rules.items()}
        return ", ".join(f"own {job}" if name in ("<lambda>", "partial") else name for job, name in names.items())

    def _scenario_keys(self) -> dict[str, Any]:
        return {f"policy.{job}": True for job in self.rules}

    def start(self, link: Link) -> None:
        for job in ("select", "matrices", "detect"):
            if link[f"policy_{job}"] and job not in self.rules:
                raise Unsupported(f"the scenario has policy.{job}: true, and no function was given as {job}=")
            if job in self.rules and not link[f"policy_{job}"]:
                raise Unsupported(f"the function given as {job}= would never be called; set policy.{job}: true")

    def _read(self, message: Message) -> Request:
        return {"choose": Channel, "detect": Equations}[message["type"]](self.link, message)

    def _answer(self, request: Any) -> Message:
        if isinstance(request, Equations):
            return pack_decisions(self.rules["detect"](request), request)
        reply = {}
        if "select" in self.rules:
            reply["chosen"] = pack_choices(self.rules["select"](request), request)
        if "matrices" in self.rules:
            channel = Channel(self.link, request.message) if reply else request  # select may have changed its arrays
            reply["matrices"] = pack_matrices(self.rules["matrices"](channel), channel)
        return reply


def serve(
    *,
    select: SelectionRule | None = None,
    matrices: MatrixRule | None = None,
    detect: Detector | None = None,
    connect: str | None = None,
    keys: str | None = None,
) -> None:
    """Serves functions as a program of its own, for a scenario's `policy`, until the run ends."""
    Policy(select, matrices, detect).serve(connect, keys)
