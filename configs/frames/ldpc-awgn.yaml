# With the relays in step and no fading, Alamouti is a plain AWGN channel whose Es/N0 is snr_db.
# The points are at an Eb/N0 of 3.25, 3.75 and 4.25 dB, where AFF3CT's curve has FERs of 0.22, 0.023 and 0.0011.
title: The 802.11n (648, 540) code on AWGN
relays:
  - {delay: 0}
  - {delay: 0}
channel: {first_hop: ideal, second_hop: awgn}
fec: {name: ldpc, length: 648, rate: 5/6}
snr_db: [5.47, 5.97, 6.47]
stop: {min_frame_errors: 200, max_bits: 2e7}
