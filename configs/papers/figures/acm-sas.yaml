# A figure of docs/papers.md: Adjustable code matrices.
title: Alamouti on two single-antenna DF relays (SAS)
scheme: alamouti
modulation: bpsk
forwarding: df
destination: {antennas: 2}
relays: [{antennas: 1, delay: 0}, {antennas: 1, delay: 0}]
channel: {first_hop: ideal}
stop: {min_errors: 6000, max_bits: 1e7}
vary:
  curve:
    "fixed, in step": {snr_db: {from: 0, to: 12, step: 2}}
    "fixed, delays 0, 1": {relays.2.delay: 1, snr_db: {from: 0, to: 14, step: 2}}
    "random, in step": {code_matrix: random, snr_db: {from: 0, to: 14, step: 2}}
    "random, delays 0, 1": {code_matrix: random, relays.2.delay: 1, snr_db: {from: 0, to: 12, step: 2}}
    "RLS, in step": {code_matrix: rls, channel.coherence: 128, warmup: 32, snr_db: {from: 0, to: 8, step: 2}}
    "RLS, delays 0, 1":
      code_matrix: rls
      channel.coherence: 128
      warmup: 32
      relays.2.delay: 1
      snr_db: {from: 0, to: 8, step: 2}
