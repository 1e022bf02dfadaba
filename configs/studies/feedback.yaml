# How many bits of feedback are enough, and how late may they be? The destination sends the relays new code matrices
# every 4 codewords, while the channel drifts.
title: Bits and delay of feedback
vary:
  feedback.delay: [0, 8, 16, 32]
  feedback.bits: [1, 2, 3, 6]
modulation: bpsk
relays:
  - {antennas: 2, delay: 0}
  - {antennas: 2, delay: 1}
channel: {first_hop: ideal, coherence: 128, doppler: 0.005}
code_matrix: ls
feedback: {period: 4}
warmup: 40
snr_db: 4
lanes: 256
stop: {precision: 0.05, max_bits: 4e6}
