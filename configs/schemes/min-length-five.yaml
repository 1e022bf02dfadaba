# The minimum-length code on five relays: 25 symbols in five samples, detected together.
# With fewer receive antennas, or at a lower SNR, the search is far slower. This is near ML at a fixed cost:
#   --set detector=ep
title: Minimum-length code, five relays
scheme: min-length
modulation: qpsk
destination: {antennas: 5}
relays:
  - {delay: 0}
  - {delay: 1}
  - {delay: 2}
  - {delay: 0}
  - {delay: 1}
channel: {first_hop: ideal}
snr_db: {from: 8, to: 12, step: 2}
stop: {min_errors: 500, max_bits: 2e5}
