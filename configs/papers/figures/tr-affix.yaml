# A figure of docs/papers.md: Time reversal with an affix.
title: "Time-reversal Alamouti, BPSK, N = 64, L = 32"
scheme: {name: tr-affix, block: 64, guard: 32}
modulation: bpsk
forwarding: af
relays: [{delay: 0}, {delay: {from: 0, to: 32}}]
lanes: 256 # the same for every scheme, so that one seed gives them all the same fading
snr_db: {from: 0, to: 25, step: 5}
stop: {min_errors: 20000, max_bits: 6e6}
vary:
  curve:
    a prefix for each block (tr-stbc): {scheme.name: tr-stbc}
    "one affix, ML": {}
    "one affix, SIC": {detector: sic}
