# bench/run gives it 64 subcarriers and 2048.
scheme: {name: ofdm-alamouti, subcarriers: 64, prefix: 16}
forwarding: af
relays:
  - {delay: 0}
  - {delay: 3}
snr_db: [10]
stop: {min_errors: 1000000000, max_bits: 10000000}
