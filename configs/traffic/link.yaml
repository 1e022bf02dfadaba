# A link for --udp-in and --tun, as fast as the host can run it. Either relay alone can carry it.
# The host's work goes with the samples, so the link puts many bits in each.
title: Packets over two relays
relays: [{delay: 0}, {delay: 0}]
modulation: 64qam
forwarding: selective-df
fec: {name: conv, bits: 1792, rate: 3/4}
snr_db: 35
traffic: {live: true}
