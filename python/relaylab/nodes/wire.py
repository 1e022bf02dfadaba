"""Messages and arrays as they travel, and the protocol's random draws. On this side, arrays have the lane first."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import ReplyError

Array = NDArray[Any]
Message = dict[str, Any]
Shape = tuple[int, ...]
T = TypeVar("T")

TILE = 32
NOTHING = 0xFFFFFFFF  # a word of feedback that names no choice
COMPLEX, REAL, WORDS = "<c8", "<f4", "<u4"


def field(message: Message, key: str, zero: T) -> T:
    """A value of the kind of `zero`, which also stands for an absent one. Another kind is a ValueError."""
    value: Any = message.get(key, zero)
    if type(value) is int and value >= 0 and type(zero) is float:
        value = float(value)
    if not isinstance(value, type(zero)) or type(value) is not type(zero) or (type(value) is int and value < 0):
        raise ValueError(f"its '{key}' is of the wrong kind")
    return value


def tiles(lanes: int) -> int:
    return -(-lanes // TILE)


def size(kind: str, lanes: int, shape: Shape) -> int:
    return tiles(lanes) * TILE * math.prod(shape) * np.dtype(kind).itemsize


def unpack(data: bytes, kind: str, lanes: int, shape: Shape) -> Array:
    """[tile][shape][32] as [lane][shape], without the spare lanes. A row's lanes stay side by side in memory."""
    rows = np.empty((math.prod(shape), tiles(lanes), TILE), kind)
    if kind == COMPLEX:
        parts = np.frombuffer(data, REAL).reshape(tiles(lanes), -1, 2, TILE).transpose(2, 1, 0, 3)
        rows.real, rows.imag = parts
    else:
        rows[:] = np.frombuffer(data, kind).reshape(tiles(lanes), -1, TILE).transpose(1, 0, 2)
    return rows.reshape(len(rows), -1)[:, :lanes].T.reshape(lanes, *shape)


def pack(values: Array, kind: str) -> bytes:
    """The reverse, with zeros in the spare lanes."""
    lanes = len(values)
    padded = np.zeros((tiles(lanes) * TILE, values.size // lanes), kind)
    padded[:lanes] = values.reshape(lanes, -1)
    rows = padded.view(REAL) if kind == COMPLEX else padded
    return rows.reshape(tiles(lanes), TILE, -1).transpose(0, 2, 1).tobytes()


def to_words(bits: Array) -> Array:
    """[lane][bit] as [lane][word], lowest bit first."""
    padded = np.zeros((len(bits), tiles(bits.shape[1]) * 32), np.uint8)
    padded[:, : bits.shape[1]] = bits
    return np.packbits(padded, 1, "little").view(WORDS)


def to_bits(words: Array, count: int) -> Array:
    return np.unpackbits(np.ascontiguousarray(words, WORDS).view(np.uint8), 1, count, "little").astype(int)


def to_mask(lanes: Array) -> bytes:
    """Truths [lane] as a word for each tile."""
    return to_words(lanes[None]).tobytes()


def checked(value: object, who: str, axes: str, shapes: list[Shape], kinds: str, largest: float = math.inf) -> Array:
    """What `who` returned, if it has one of the shapes, is of one of NumPy's `kinds`, and is finite."""
    noun = {"b": "booleans", "iu": "integers", "biu": "integers", "iuf": "real numbers", "iufc": "numbers"}[kinds]

    def refusal(found: str) -> ReplyError:
        return ReplyError(f"{who} returned {found}; expected {noun} {axes}, of shape {' or '.join(map(str, shapes))}")

    try:
        array = np.asarray(value)
    except ValueError:
        raise refusal("parts of unequal shapes") from None
    if array.shape not in shapes:
        raise refusal("None" if value is None else f"shape {array.shape}")
    if array.dtype.kind in "fc" and not np.isfinite(array).all():
        raise refusal(f"NaN or infinity in lane {np.argwhere(~np.isfinite(array))[0, 0]}, where all must be finite")
    if array.dtype.kind not in kinds:
        raise refusal(f"values of type {array.dtype}")
    if largest < math.inf and abs(array).max() > largest:
        raise refusal(f"a value of size {abs(array).max():g}, where the most is {largest:g}")
    return array


def draw(key: int, at_round: int, first_lane: int, lanes: int, count: int) -> Array:
    """Words [lane][count] of Philox4x32-10, as under "Random draws" in docs/protocol.md."""
    state = np.empty((4, lanes, -(-count // 4)), np.uint64)
    state[0], state[1] = np.arange(first_lane, first_lane + lanes)[:, None], np.arange(state.shape[2])
    state[2], state[3] = at_round & NOTHING, at_round >> 32 << 20
    multipliers = np.array([0xCD9E8D57, 0xD2511F53], np.uint64)[:, None, None]
    keys = np.array([key & NOTHING, key >> 32], np.uint32)[:, None, None]
    steps = np.array([0x9E3779B9, 0xBB67AE85], np.uint32)[:, None, None]
    for _ in range(10):
        products = state[2::-2] * multipliers
        state[::2] = (products >> np.uint64(32)) ^ state[1::2] ^ keys
        state[1::2] = products.astype(np.uint32)
        keys += steps
    return state.transpose(1, 2, 0).reshape(lanes, -1)[:, :count].astype(np.uint32)
