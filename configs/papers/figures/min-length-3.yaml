# A figure of docs/papers.md: Minimum-length codes.
# Draw it with `relaylab report DIR --x-axis ebn0`.
title: The 3×3 minimum-length code
scheme: min-length
modulation: hex4
forwarding: df
destination: {antennas: 2}
relays: [{delay: 0}, {delay: 0}, {delay: 0}]
channel: {first_hop: ideal}
stop: {min_errors: 2000, max_bits: 1e7}
vary:
  curve:
    in step: {snr_db: {from: 12, to: 22, step: 2}}
    "delays 1, 2, 0": {relays.1.delay: 1, relays.2.delay: 2, snr_db: {from: 8, to: 20, step: 2}}
    "relay 3 silent, in step": {faults: [{relay: 3, kind: mute}], snr_db: {from: 15, to: 27, step: 3}}
    "relay 3 silent, delays 0, 1":
      faults: [{relay: 3, kind: mute}]
      relays.2.delay: 1
      snr_db: {from: 12, to: 27, step: 3}
