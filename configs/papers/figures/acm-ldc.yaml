# A figure of docs/papers.md: Adjustable code matrices.
title: "The LDC on two single-antenna DF relays (SAS), QPSK"
scheme: alamouti
modulation: bpsk
forwarding: df
destination: {antennas: 2}
relays: [{antennas: 1, delay: 0}, {antennas: 1, delay: 0}]
channel: {first_hop: ideal}
stop: {min_errors: 30000, max_bits: 4e6}
vary:
  curve:
    "random, in step": {scheme: ldc, modulation: qpsk, code_matrix: random, snr_db: {from: 4, to: 28, step: 4}}
    "random, delays 0, 1":
      scheme: ldc
      modulation: qpsk
      code_matrix: random
      relays.2.delay: 1
      snr_db: {from: 4, to: 24, step: 4}
    "RLS, in step":
      scheme: ldc
      modulation: qpsk
      code_matrix: rls
      channel.coherence: 128
      warmup: 32
      snr_db: {from: 4, to: 16, step: 4}
    "RLS, delays 0, 1":
      scheme: ldc
      modulation: qpsk
      code_matrix: rls
      channel.coherence: 128
      warmup: 32
      relays.2.delay: 1
      snr_db: {from: 4, to: 16, step: 4}
    "pep (not in the paper), delays 0, 1":
      scheme: ldc
      modulation: qpsk
      code_matrix: pep
      channel.coherence: 16
      relays.2.delay: 1
      snr_db: {from: 4, to: 16, step: 4}
