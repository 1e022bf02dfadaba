"""Channel codes for the tests of frames, and a writer of alist files."""

import random

from lab import relays

CONV = {"name": "conv", "bits": 58}  # 128 coded bits
LDPC = {"name": "ldpc", "length": 648, "rate": "1/2"}
AWGN = {"relays": relays(0, 0), "channel": {"first_hop": "ideal", "second_hop": "awgn"}}
HAMMING = [[1, 2, 3, 5], [1, 2, 4, 6], [1, 3, 4, 7]]


def gallager(length, column_weight, row_weight):
    """Rows in bands that each cover every column once. The bands have equal sums, so some rows are dependent."""
    generator = random.Random(1)
    bands = [generator.sample(range(1, length + 1), length) for _ in range(column_weight)]
    return [band[i : i + row_weight] for band in bands for i in range(0, length, row_weight)]


def alist_lines(rows, padded=False):
    columns = [[] for _ in range(max(map(max, rows)))]
    for number, row in enumerate(rows, 1):
        for column in row:
            columns[column - 1].append(number)
    sides = (columns, rows)
    widths = [max(map(len, side)) for side in sides]
    lines = [[len(side) for side in sides], widths, *([len(one) for one in side] for side in sides)]
    for side, width in zip(sides, widths, strict=True):
        lines += [one + [0] * (width - len(one)) * padded for one in side]
    return [" ".join(map(str, line)) for line in lines]


def alist(rows, padded=False):
    return "\n".join(alist_lines(rows, padded)) + "\n"


def counted(results):
    """What must be identical in every mode."""
    keys = ("snr_db", "rounds", "bits", "bit_errors", "frames", "frame_errors", "raw_ber", "fer_low", "fer_high")
    return [{key: point[key] for key in keys} for point in results["points"]]
