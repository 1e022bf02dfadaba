# A figure of docs/papers.md: Adjustable code matrices.
title: "The SG update as printed, by its step (MAS, delays 0, 1)"
scheme: alamouti
modulation: bpsk
forwarding: df
destination: {antennas: 2}
relays: [{antennas: 2, delay: 0}, {antennas: 2, delay: 1}]
channel: {first_hop: ideal}
stop: {min_errors: 8000, max_bits: 6e6}
vary:
  curve:
    fixed: {snr_db: {from: 0, to: 8, step: 2}}
    step 0.01:
      code_matrix: {name: sg, multiplier: 0}
      channel.coherence: 128
      warmup: 32
      snr_db: {from: 0, to: 8, step: 2}
    step 0.03:
      code_matrix: {name: sg, multiplier: 0, step: 0.03}
      channel.coherence: 128
      warmup: 32
      snr_db: {from: 0, to: 8, step: 2}
    step 0.1:
      code_matrix: {name: sg, multiplier: 0, step: 0.1}
      channel.coherence: 128
      warmup: 32
      snr_db: {from: 0, to: 6, step: 2}
    step 0.3:
      code_matrix: {name: sg, multiplier: 0, step: 0.3}
      channel.coherence: 128
      warmup: 32
      snr_db: {from: 0, to: 6, step: 2}
    step 3:
      code_matrix: {name: sg, multiplier: 0, step: 3}
      channel.coherence: 128
      warmup: 32
      snr_db: {from: 0, to: 6, step: 2}
