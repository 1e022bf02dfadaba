# The work of `itpp_link conv 4`: QPSK on AWGN, at an Eb/N0 of 4 dB if the tail is not charged.
relays: 2
channel: {first_hop: ideal, second_hop: awgn}
fec: {name: conv, bits: 1024, rate: 1/2}
snr_db: [4]
stop: {min_errors: 1000000000, max_bits: 40000000}
