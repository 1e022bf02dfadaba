# With the relays in step and no fading, Alamouti is a plain AWGN channel. 6.22 dB is an Eb/N0 of 4 dB.
relays: 2
channel: {first_hop: ideal, second_hop: awgn}
fec: {name: ldpc, length: 648, rate: 5/6}
snr_db: [6.22]
stop: {min_errors: 1000000000, max_bits: 60000000}
