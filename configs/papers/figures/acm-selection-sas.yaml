# A figure of docs/papers.md: Adjustable code matrices.
# Draw it with `relaylab report DIR --x-axis total-power`.
title: "Selection on two single-antenna AF relays, delays 0, 1"
scheme: alamouti
modulation: bpsk
forwarding: af
source: {antennas: 2}
destination: {antennas: 2}
relays: [{antennas: 1, delay: 0}, {antennas: 1, delay: 0}]
amplification: variable # a fixed gain lets a well-chosen relay send more than its share
stop: {min_errors: 8000, max_bits: 5e6}
vary:
  curve:
    no selection: {relays.2.delay: 1, snr_db: {from: 3, to: 21, step: 3}}
    best relay (OR): {relays.2.delay: 1, selection: relay, snr_db: {from: 3, to: 15, step: 3}}
    best source antenna (OS):
      relays.2.delay: 1
      selection: source-antenna
      selection_rule: opportunistic-source
      snr_db: {from: 3, to: 18, step: 3}
    both (FO): {relays.2.delay: 1, selection: both, snr_db: {from: 3, to: 15, step: 3}}
    "OR, with SG":
      relays.2.delay: 1
      selection: relay
      selection_rule: opportunistic-relay
      code_matrix: sg
      channel.coherence: 128
      warmup: 32
      snr_db: {from: 3, to: 15, step: 3}
    "OS, with SG":
      relays.2.delay: 1
      selection: source-antenna
      selection_rule: opportunistic-source
      code_matrix: sg
      channel.coherence: 128
      warmup: 32
      snr_db: {from: 3, to: 15, step: 3}
    "FO, with SG":
      relays.2.delay: 1
      selection: both
      selection_rule: fully-opportunistic
      code_matrix: sg
      channel.coherence: 128
      warmup: 32
      snr_db: {from: 3, to: 15, step: 3}
