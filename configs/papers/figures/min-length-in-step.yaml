# A figure of docs/papers.md: Minimum-length codes.
# Draw it with `relaylab report DIR --x-axis ebn0`.
title: "2×2 codes, relays in step"
scheme: min-length
modulation: qpsk
forwarding: df
destination: {antennas: 2}
relays: [{delay: 0}, {delay: 0}]
channel: {first_hop: ideal}
snr_db: {from: 6, to: 22, step: 2}
stop: {min_errors: 6000, max_bits: 6e7}
vary:
  curve:
    minimum length: {}
    Damen-Hammons: {scheme: damen-hammons}
    Golden: {scheme: golden}
