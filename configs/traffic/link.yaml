# A link for --udp-in and --tun, as fast as the host can run it. Either relay alone can carry it.
title: Packets over two relays
forwarding: selective-df
fec: {name: conv, bits: 2048}
snr_db: 20
traffic: {live: true}
