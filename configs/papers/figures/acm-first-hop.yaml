# A figure of docs/papers.md: Adjustable code matrices.
title: "A Rayleigh first hop (MAS, delays 0, 1)"
scheme: alamouti
modulation: bpsk
forwarding: df
destination: {antennas: 2}
relays: [{antennas: 2, delay: 0}, {antennas: 2, delay: 1}]
channel: {first_hop: rayleigh}
source: {antennas: 2}
stop: {min_errors: 20000, max_bits: 2e7}
vary:
  curve:
    "DF, fixed": {snr_db: {from: 4, to: 16, step: 3}}
    "DF, random": {code_matrix: random, snr_db: {from: 4, to: 16, step: 3}}
    "DF, RLS on the second hop alone":
      code_matrix: rls
      channel.coherence: 128
      warmup: 32
      selection_rule: second-hop
      snr_db: {from: 4, to: 16, step: 3}
    "DF, RLS that weighs the first hop":
      code_matrix: rls
      channel.coherence: 128
      warmup: 32
      snr_db: {from: 1, to: 13, step: 3}
    "DF with a CRC, fixed":
      forwarding: selective-df
      channel.coherence: 128
      warmup: 32
      snr_db: {from: 7, to: 16, step: 3}
    "DF with a CRC, RLS":
      forwarding: selective-df
      channel.coherence: 128
      warmup: 32
      code_matrix: rls
      snr_db: {from: 7, to: 16, step: 3}
