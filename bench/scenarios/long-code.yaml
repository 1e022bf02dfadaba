# What bench/detection.py varies: plain bdt-tir on two relays.
scheme: {name: bdt-tir, max_delay: 8}
modulation: qpsk
forwarding: df
relays:
  - {antennas: 1, delay: 0}
  - {antennas: 1, delay: 3}
channel: {first_hop: ideal}
snr_db: [10]
lanes: 256
