# A figure of docs/papers.md: Minimum-length codes.
# Draw it with `relaylab report DIR --x-axis ebn0`.
title: "2×2 codes, the second relay one symbol late"
scheme: min-length
modulation: qpsk
forwarding: df
destination: {antennas: 2}
relays: [{delay: 0}, {delay: 0}]
channel: {first_hop: ideal}
stop: {min_errors: 6000, max_bits: 6e7}
vary:
  curve:
    minimum length: {relays.2.delay: 1, snr_db: {from: 6, to: 20, step: 2}}
    Damen-Hammons: {scheme: damen-hammons, relays.2.delay: 1, snr_db: {from: 6, to: 20, step: 2}}
    Golden: {scheme: golden, relays.2.delay: 1, snr_db: {from: 6, to: 26, step: 2}}
