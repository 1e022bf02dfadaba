# Each relay decodes a whole frame, and forwards it only if its CRC holds.
title: Convolutional frames through selective relays
forwarding: selective-df
relays:
  - {delay: 0}
  - {delay: 1}
fec: {name: conv, bits: 250, rate: 1/2}
snr_db: [5, 10, 15, 20]
stop: {min_frame_errors: 200, max_bits: 1e7}
