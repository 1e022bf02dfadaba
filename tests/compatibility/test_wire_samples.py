"""Recorded conversations of protocol version 1, which are also the fuzzer's seeds. Never record them again.

Today's daemons must still hold them, and they must be what docs/protocol.md says, by a second reading of that page
for the parts that the example relay lacks.
"""

import zlib

import lab
import numpy as np
import pytest
import zmq
from wire import bench_fixture, example, unpack  # noqa: F401

SAMPLES = lab.ROOT / "tests" / "fuzz" / "seeds" / "message"
LINKS = ["df", "af", "selective", "ofdm"]
LANES = 20


def frames_of(role, link):
    return (SAMPLES / f"v1-{role}-{link}").read_bytes().split(b"\n-next-\n")


def conversation(role, link):
    """The welcome, and each request with its reply."""
    _, welcome, _, *rest, _ = map(unpack, frames_of(role, link))
    return welcome, list(zip(rest[::2], rest[1::2], strict=True))


def values(data, *shape):
    return example.read_complex(data, 32, *(shape or [-1]))[:LANES]


def words(data):
    return example.read_rows(data, "<u4", 32, -1)[:LANES]


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("role", ["source", "relay", "destination"])
def test_a_daemon_holds_a_recorded_conversation(bench, role, link):
    router = bench.socket(zmq.ROUTER)
    router.bind(bench.address)
    daemon = bench.node(role)
    route, hello = router.recv_multipart()
    recorded_hello, *exchanges, bye = frames_of(role, link)
    assert unpack(hello)["role"] == unpack(recorded_hello)["role"]
    for request, recorded in zip(exchanges[::2], map(unpack, exchanges[1::2]), strict=True):
        router.send_multipart([route, request])
        while (reply := unpack(router.recv_multipart()[1]))["type"] in ("hello", "busy"):
            pass
        for key, value in recorded.items():
            if key == "samples":
                np.testing.assert_allclose(values(reply[key]), values(value), atol=1e-4)
            elif key in ("feedback", "errors"):  # the destination's estimates and optimisers may improve
                assert len(reply[key]) == len(value)
            elif key not in ("bit_errors", "codeword_errors"):
                assert reply[key] == value, key
    router.send_multipart([route, bye])
    daemon.ends(0)


def drawn_bits(request, count):
    """[lane][bit]"""
    lanes = []
    for lane in range(LANES):
        a, b, c, d = lane, 0, request["round"], 0
        low, high = request["data_key"] % 2**32, request["data_key"] >> 32
        for _ in range(10):
            first, second = 0xD2511F53 * a, 0xCD9E8D57 * c
            a, b, c, d = second >> 32 ^ b ^ low, second % 2**32, first >> 32 ^ d ^ high, first % 2**32
            low, high = (low + 0x9E3779B9) % 2**32, (high + 0xBB67AE85) % 2**32
        lanes.append([a >> bit & 1 for bit in range(count)])
    return np.array(lanes)


GROUPS = {"qpsk": (1, 2), "16qam": (2, 2), "64qam": (3, 2), "8psk": (3, 1)}


def modulate(link, bits):
    width, groups = GROUPS[link["modulation"]]
    gray = bits.reshape(len(bits), -1, groups, width) @ (1 << np.arange(width))
    k = np.argsort([k ^ k // 2 for k in range(2**width)])[gray]
    if link["modulation"] == "8psk":
        return np.exp(2j * np.pi * k[..., 0] / 8)
    return (2 * k + 1 - 2**width) @ [1, 1j] / np.sqrt({1: 2, 2: 10, 3: 42}[width])


def sent_bits(link, sends):
    count = (link["block"] or 1) * link["symbols"] * int(np.prod(GROUPS[link["modulation"]]))
    bits = np.hstack([drawn_bits(request, count) for request in sends])
    for lane in bits if link["forwarding"] == "selective-df" else []:
        lane[-32:] = zlib.crc32(np.packbits(lane[:-32], bitorder="little").tobytes()) >> np.arange(32) & 1
    return np.hsplit(bits, len(sends))


def burst(link):
    t = np.arange(link["pilots"])
    return np.exp(1j * np.pi * t * (t + link["pilots"] % 2) / link["pilots"])


@pytest.mark.parametrize("name", LINKS)
def test_the_source_is_as_the_page_says(name):
    link, exchanges = conversation("source", name)
    sends = [pair for pair in exchanges if pair[0]["type"] == "send"]
    antenna = np.zeros(LANES, int)
    for (request, reply), bits in zip(sends, sent_bits(link, [request for request, _ in sends]), strict=True):
        samples = modulate(link, bits)
        if link["framing"] == "ofdm":
            symbols = np.fft.ifft(samples.reshape(LANES, link["block"], -1).swapaxes(1, 2), norm="ortho")
            samples = np.dstack([symbols[..., -link["prefix"] :], symbols]).reshape(LANES, -1)
        if request["feedback"]:
            named = words(request["feedback"])[:, 1]
            antenna = np.where(named == example.NOTHING, antenna, named)
        due = np.eye(link["source_antennas"])[antenna][..., None] * samples[:, None]
        np.testing.assert_allclose(values(reply["samples"], link["source_antennas"], -1), due, atol=1e-5)
    if link["pilots"]:
        np.testing.assert_allclose(values(exchanges[0][1]["samples"]), [burst(link)] * LANES, atol=1e-5)


def test_an_ofdm_relay_and_its_beacon_are_as_the_page_says():
    link, ((train, _), (_, beacon), (forward, reply)) = conversation("relay", "ofdm")
    gain = 1 / np.sqrt(1 + train["noise"])
    due = np.hstack([[burst(link)] * LANES, gain * values(train["samples"])])
    np.testing.assert_allclose(values(beacon["samples"]), due, atol=1e-5)
    reversed_symbols = values(forward["samples"], 2, -1)[..., ::-1].conj()
    due = np.hstack([-reversed_symbols[:, 1], reversed_symbols[:, 0]]) * gain / np.sqrt(2)
    np.testing.assert_allclose(values(reply["samples"]), due, atol=1e-5)


def test_a_selective_relay_is_as_the_page_says():
    link, exchanges = conversation("relay", "selective")
    of = {kind: [pair for pair in exchanges if pair[0]["type"] == kind] for kind in ("train", "hear", "forward")}
    gain = values(of["train"][0][0]["samples"]) @ burst(link).conj() / link["pilots"]
    points = example.CONSTELLATIONS["64qam"]
    sends = [request for request, _ in conversation("source", "selective")[1] if request["type"] == "send"]
    sent = np.stack([modulate(link, bits) for bits in sent_bits(link, sends)])
    heard = np.stack([values(request["samples"]) for request, _ in of["hear"]]) / gain[:, None]
    intact = np.isclose(points[abs(heard[..., None] - points).argmin(-1)], sent).all((0, 2))
    assert 0 < intact.sum() < LANES
    assert (int.from_bytes(of["hear"][-1][1]["decoded"], "little") >> np.arange(LANES) & 1 == intact).all()
    for (_, reply), symbols in zip(of["forward"], sent, strict=True):
        due = symbols[:, ::-1].conj() * [-1, 1] * intact[:, None] / np.sqrt(2)
        np.testing.assert_allclose(values(reply["samples"]), due, atol=1e-5)


def test_the_destination_is_as_the_page_says():
    """It gets the relays' samples through the gains and delays, and noise."""
    link, exchanges = conversation("destination", "af")
    (_, plan), (receive, reply) = exchanges
    assert plan["feedback"] == receive["feedback"]
    phi = words(plan["feedback"])[:, 2:].copy().view("<c8")
    phi = phi / np.linalg.norm(phi, axis=1, keepdims=True)
    first, second = values(receive["first_gains"]), values(receive["second_gains"])
    assert np.frombuffer(receive["delays"], "<f4").tolist() == [0, 1]
    bits = drawn_bits(receive, 6)
    y = first[..., None] * modulate(link, bits)[:, None]
    paths = second * phi / np.sqrt(1 + receive["noise"])
    due = np.zeros((LANES, 3), complex)
    due[:, :2] += paths[:, :1] * y[:, 0]
    due[:, 1:] += paths[:, 1:] * y[:, 1, ::-1].conj() * [-1, 1]
    assert np.mean(abs(values(receive["samples"]) - due) ** 2) < 3 * receive["noise"]
    errors = words(reply["errors"])
    assert (errors.sum(), np.count_nonzero(errors)) == (reply["bit_errors"], reply["codeword_errors"])
