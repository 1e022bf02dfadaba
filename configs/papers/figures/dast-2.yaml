# A figure of docs/papers.md: DAST codes over OFDM.
# Draw it with `relaylab report DIR --x-axis total-power`.
title: Two relays
scheme: {name: dast-ofdm, subcarriers: 64, prefix: 16}
modulation: qpsk
forwarding: af
relays: [{delay: 0}, {delay: {from: 0, to: 15}}]
stop: {min_errors: 60000, max_bits: 2e7}
vary:
  curve:
    "DAST, unrotated": {scheme.rotation: false, snr_db: {from: 7, to: 32, step: 5}}
    DAST: {snr_db: {from: 7, to: 32, step: 5}}
    Alamouti: {scheme.name: ofdm-alamouti, snr_db: {from: 7, to: 32, step: 5}}
    "DAST, co-located 2×1 MIMO": {channel.first_hop: ideal, snr_db: {from: 5, to: 25, step: 5}}
