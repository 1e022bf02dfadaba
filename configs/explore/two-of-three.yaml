# Relays 1 and 2 can each carry the link alone, and relay 3 is too far away to. Try:
#   relaylab explore configs/explore/two-of-three.yaml --kinds crash,mute
title: Two good relays and a distant one
selection: relay
relays:
  - {delay: 0}
  - {delay: 0}
  - {delay: 0, second_hop_gain_db: -25}
channel: {first_hop: ideal, coherence: 8}
snr_db: 20
lanes: 256
stop: {rounds: 64}
expect:
  - {ber_below: 3e-2}
