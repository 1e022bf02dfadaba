# The same at the air's own speed: `relaylab check` prints the rate to expect.
title: Packets over two relays, at 100,000 samples a second
forwarding: selective-df
fec: {name: conv, bits: 2048}
snr_db: 20
sample_rate: 1e5
traffic: {live: true}
