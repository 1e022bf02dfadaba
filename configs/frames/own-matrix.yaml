# The matrix is a path from this file's folder. A run keeps a copy, so it replays after the file is gone.
title: A Hamming code from an alist file, in fast fading
channel: {first_hop: ideal, coherence: 1}
fec: {name: ldpc, matrix: hamming.alist, iterations: 10}
snr_db: [0, 5, 10]
stop: {min_frame_errors: 500, max_bits: 1e7}
