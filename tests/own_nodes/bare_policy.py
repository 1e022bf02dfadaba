"""A policy written from docs/protocol.md alone. Its one argument says what it does."""

import os
import sys

import msgpack
import numpy as np
import zmq

how = sys.argv[1]


def rows(request, key, *shape):
    """As [lane] and then the shape."""
    tiles = np.frombuffer(request[key], "<f4").reshape(-1, *shape, 32)
    return np.moveaxis(tiles, -1, 1).reshape(-1, *shape)


def packed(array, kind="<f4"):
    return np.moveaxis(array.reshape(-1, 32, *array.shape[1:]), 1, -1).astype(kind).tobytes()


def choose(link, request):
    relays = len(link["antennas"]) // 4
    gains = rows(request, "second_gains", relays, 2)
    if link.get("policy_matrices"):
        beam = np.zeros((len(gains), relays, link["rows"], 2))
        beam[:, :, 0] = beam[:, :, 1] = 1000 * gains * [1, -1]
        return {"matrices": packed(beam * (np.nan if how == "nan" else 1))}
    second = (gains**2).sum(2)
    best = np.minimum(rows(request, "first_power", relays), second).argmax(1) + (relays if how == "stranger" else 0)
    return {"chosen": packed(np.stack([best, np.full_like(best, 0xFFFFFFFF)], 1), "<u4")}


def detect(link, request):
    """Every QPSK candidate."""
    n = 2 * link["symbols"]
    gram, matched = (
        rows(request, "gram", link.get("block") or 1, n, n),
        rows(request, "matched", link.get("block") or 1, n),
    )
    bits = np.arange(2**n)[:, None] >> np.arange(n) & 1
    x = 2.0 * bits - 1
    metric = np.einsum("ka,lcab,kb->lck", x, gram, x) - 2 * matched @ x.T
    if how != "soft":
        return {"decisions": packed(x[metric.argmin(2)])}
    soft = [metric[..., bit == 1].min(2) - metric[..., bit == 0].min(2) for bit in bits.T]
    return {"soft": packed(np.stack(soft, 2) / request["noise"])}


with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
    socket.connect(os.environ["RELAYLAB_CONNECT"])
    socket.send(msgpack.packb({"version": 1, "type": "hello", "role": "policy"}))
    while (message := msgpack.unpackb(socket.recv()))["type"] not in ("bye", "refused"):
        if message["type"] == "welcome":
            link, answer = message, {"type": "ready"}
        elif message["type"] in ("choose", "detect"):
            if how == "dies" and message.get("round", 0) >= 20:
                os._exit(0)
            answer = {"type": "reply"} | (choose if message["type"] == "choose" else detect)(link, message)
        else:
            continue
        socket.send(msgpack.packb({"version": 1, "id": message["id"]} | answer))
