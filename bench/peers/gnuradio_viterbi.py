"""Baseline: GNU Radio's cc_decoder on terminated frames of 1024 bits, K = 7 at rate 1/2, at an Eb/N0 of 4 dB.

The CPU time of the same flow graph with no decoder is taken off, so what is left is the decoder's own."""

import time
from typing import Any

import numpy as np
from gnuradio import blocks, fec, gr

BITS, FRAMES, REPEATS, MEMORY = 1024, 512, 24, 6
POLYNOMIALS = [109, 79]  # 133 and 171 in octal, with the newest bit lowest


def decoder() -> Any:
    return fec.decoder(fec.cc_decoder.make(BITS, 7, 2, POLYNOMIALS, 0, -1, fec.CC_TERMINATED, False), 1, 1)


def cpu_seconds(*chain: Any) -> float:
    graph = gr.top_block()
    graph.connect(*chain)
    start = time.process_time()
    graph.run()
    return time.process_time() - start


def main() -> None:
    generator = np.random.default_rng(1)
    sent = generator.integers(0, 2, (FRAMES, BITS))
    taps = [[polynomial >> i & 1 for i in range(MEMORY + 1)] for polynomial in POLYNOMIALS]
    coded = np.array([[np.convolve(frame, own) % 2 for own in taps] for frame in sent]).transpose(0, 2, 1)
    heard = 2.0 * coded - 1 + generator.normal(0, 10**-0.2, coded.shape)
    soft = np.clip(128 + 48 * heard, 0, 255).astype(np.uint8).ravel().tolist()

    sink = blocks.vector_sink_b()
    cpu_seconds(blocks.vector_source_b(soft), decoder(), sink)
    decided = np.array(sink.data())
    ber = np.mean(decided != sent.ravel()[: decided.size])

    def source() -> list[Any]:
        return [blocks.vector_source_b(soft, True), blocks.head(1, REPEATS * len(soft))]

    seconds = cpu_seconds(*source(), decoder(), blocks.null_sink(1)) - cpu_seconds(*source(), blocks.null_sink(1))
    bits = REPEATS * FRAMES * BITS
    print(f"bits={bits} ber={ber:.3e} mbit_per_cpu_s={bits / seconds / 1e6:.4f}")


if __name__ == "__main__":
    main()
