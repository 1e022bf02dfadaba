# One relay is a sample late, and the fading holds for a whole frame. docs/frames.md compares this with relays in
# step, and with a code that tolerates the delay.
scheme: alamouti
relays:
  - {delay: 0}
  - {delay: 1}
channel: {first_hop: ideal}
fec: {name: ldpc}
snr_db: {from: 6, to: 18, step: 3}
stop: {min_frame_errors: 1000, max_bits: 2e7}
