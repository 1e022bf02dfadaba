# A figure of docs/papers.md: DAST codes over OFDM.
# Draw it with `relaylab report DIR --x-axis total-power`.
title: "Two relays, by the source's share of the power"
scheme: {name: dast-ofdm, subcarriers: 64, prefix: 16}
modulation: qpsk
forwarding: af
relays: [{delay: 0}, {delay: {from: 0, to: 15}}]
snr_db: {from: 12, to: 24, step: 4}
stop: {min_errors: 60000, max_bits: 1e7}
vary:
  curve:
    a quarter: {power_split: 0.25}
    a half: {}
    three quarters: {power_split: 0.75}
