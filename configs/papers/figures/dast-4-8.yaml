# A figure of docs/papers.md: DAST codes over OFDM.
# Draw it with `relaylab report DIR --x-axis total-power`.
title: "Four and eight relays, by total power"
scheme: {name: dast-ofdm, subcarriers: 64, prefix: 16}
modulation: qpsk
forwarding: af
relays: [{delay: 0}, {delay: {from: 0, to: 15}}, {delay: {from: 0, to: 15}}, {delay: {from: 0, to: 15}}]
stop: {min_errors: 40000, max_bits: 1e7}
vary:
  curve:
    "4 relays, unrotated": {scheme.rotation: false, snr_db: {from: 9, to: 25, step: 4}}
    4 relays: {snr_db: {from: 9, to: 25, step: 4}}
    8 relays:
      relays:
        - {delay: 0}
        - {delay: {from: 0, to: 15}}
        - {delay: {from: 0, to: 15}}
        - {delay: {from: 0, to: 15}}
        - {delay: {from: 0, to: 15}}
        - {delay: {from: 0, to: 15}}
        - {delay: {from: 0, to: 15}}
        - {delay: {from: 0, to: 15}}
      snr_db: {from: 9, to: 21, step: 3}
    co-located 4×1 MIMO: {channel.first_hop: ideal, snr_db: {from: 6, to: 18, step: 3}}
    co-located 8×1 MIMO:
      relays:
        - {delay: 0}
        - {delay: {from: 0, to: 15}}
        - {delay: {from: 0, to: 15}}
        - {delay: {from: 0, to: 15}}
        - {delay: {from: 0, to: 15}}
        - {delay: {from: 0, to: 15}}
        - {delay: {from: 0, to: 15}}
        - {delay: {from: 0, to: 15}}
      channel.first_hop: ideal
      snr_db: {from: 5, to: 15, step: 2}
