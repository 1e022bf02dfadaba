# Which code should I use, as the delay grows? Each code keeps the guard that the delay needs, so the rates differ,
# and the points are given as Eb/N0.
title: Codes as the delay grows
vary:
  scheme: [alamouti, bdt-tir, golden, golden-dt]
  relays.2.delay: [0, 1, 2, 3]
channel: {first_hop: ideal}
ebn0_db: 15
stop: {precision: 0.05, max_bits: 1e7}
