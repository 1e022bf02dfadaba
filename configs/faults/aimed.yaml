# Faults that aim. The relay that most lanes have selected crashes. Soon after its return, the relay that is then
# selected is muted, and when that is over the destination restarts.
title: Faults that follow the selection
relays: [{delay: 0}, {delay: 1, second_hop_gain_db: 3}, {delay: 2}]
selection: relay
channel: {coherence: 20}
snr_db: 10
lanes: 64
faults:
  - {kind: crash, relay: selected, at_round: 320, for_rounds: 30}
  - {kind: mute, relay: selected, after_fault: 1, at_round: 5, for_rounds: 20}
  - {kind: destination-crash, after_fault: 2}
stop: {rounds: 600}
