# A figure of docs/papers.md: Adjustable code matrices.
title: "The LDC on two two-antenna DF relays (MAS), QPSK"
scheme: ldc
modulation: qpsk
forwarding: df
destination: {antennas: 2}
relays: [{antennas: 2, delay: 0}, {antennas: 2, delay: 0}]
channel: {first_hop: ideal}
stop: {min_errors: 30000, max_bits: 3e6}
vary:
  curve:
    "random, in step": {code_matrix: random, snr_db: {from: 4, to: 19, step: 3}}
    "random, delays 0, 1": {code_matrix: random, relays.2.delay: 1, snr_db: {from: 4, to: 16, step: 3}}
    "RLS, in step": {code_matrix: rls, channel.coherence: 128, warmup: 32, snr_db: {from: 4, to: 13, step: 3}}
    "RLS, delays 0, 1":
      code_matrix: rls
      channel.coherence: 128
      warmup: 32
      relays.2.delay: 1
      snr_db: {from: 4, to: 13, step: 3}
