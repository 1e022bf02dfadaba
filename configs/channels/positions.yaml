# Two relays between ends that are 1 km apart. `relaylab check` prints the gains that follow.
title: Relays placed on a map
forwarding: af
source: {position: [0, 0]}
destination: {position: [1000, 0]}
relays:
  - {position: [500, 0]}
  - {position: [300, 400]}
channel:
  path_loss_exponent: 3
  second_hop: {name: rayleigh, shadowing_db: 4}
snr_db: {from: -5, to: 15, step: 5}
stop: {min_errors: 5000, max_bits: 1e7}
