# A figure of docs/papers.md: Adjustable code matrices.
title: Alamouti on two two-antenna DF relays (MAS)
scheme: alamouti
modulation: bpsk
forwarding: df
destination: {antennas: 2}
relays: [{antennas: 1, delay: 0}, {antennas: 1, delay: 0}]
channel: {first_hop: ideal}
stop: {min_errors: 8000, max_bits: 6e6}
vary:
  curve:
    "fixed, in step": {relays.1.antennas: 2, relays.2.antennas: 2, snr_db: {from: -4, to: 10, step: 2}}
    "fixed, delays 0, 1":
      relays.1.antennas: 2
      relays.2.antennas: 2
      relays.2.delay: 1
      snr_db: {from: -4, to: 8, step: 2}
    "random, in step":
      relays.1.antennas: 2
      relays.2.antennas: 2
      code_matrix: random
      snr_db: {from: -4, to: 10, step: 2}
    "random, delays 0, 1":
      relays.1.antennas: 2
      relays.2.antennas: 2
      code_matrix: random
      relays.2.delay: 1
      snr_db: {from: -4, to: 10, step: 2}
    "RLS, in step":
      relays.1.antennas: 2
      relays.2.antennas: 2
      code_matrix: rls
      channel.coherence: 128
      warmup: 32
      snr_db: {from: -4, to: 2, step: 2}
    "RLS, delays 0, 1":
      relays.1.antennas: 2
      relays.2.antennas: 2
      code_matrix: rls
      channel.coherence: 128
      warmup: 32
      relays.2.delay: 1
      snr_db: {from: -4, to: 4, step: 2}
