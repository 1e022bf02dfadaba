# A link that runs at the air's own speed. `relaylab check` prints the rate to expect.
title: Packets over two relays, at 50,000 samples a second
relays: [{delay: 0}, {delay: 0}]
modulation: 16qam
forwarding: selective-df
fec: {name: conv, bits: 1024}
snr_db: 30
sample_rate: 5e4
traffic: {live: true}
