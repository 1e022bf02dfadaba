# Runs until Ctrl-C: something to steer with `relaylab ctl`, and to kill.
title: A testbed to break
relays: [{delay: 0}, {delay: 1}, {delay: 2}]
selection: relay
channel: {first_hop: ideal}
snr_db: 10
lanes: 256
stop: {until_stopped: true}
