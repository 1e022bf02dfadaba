# How many relays are worth having, with selection and without? The relays share one power, however many there are.
title: Relays, with selection and without
vary:
  design:
    all send: {}
    all that pass a CRC send: {forwarding: selective-df}
    selection: {selection: relay}
  relays: [2, 3, 4, 5, 6, 8]
channel: {coherence: 32}
snr_db: 12
stop: {precision: 0.05, max_bits: 2e7}
