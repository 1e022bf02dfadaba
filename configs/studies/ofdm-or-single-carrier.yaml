# When does OFDM beat a single carrier? Both send Alamouti's code in blocks of 32 behind a prefix of 8, and the
# second hop has more and more taps of equal power. The single carrier has the usual linear equaliser.
title: OFDM against a single carrier
vary:
  design:
    OFDM: {scheme: {name: ofdm-alamouti, subcarriers: 32, prefix: 8}}
    single carrier: {scheme: {name: tr-stbc, block: 32, guard: 8}, detector: mmse}
  code:
    uncoded: {fec: {name: none, bits: 128}}
    coded: {fec: {name: conv, bits: 58}}
  taps:
    1: {}
    2: {channel.second_hop.taps_db: [0, 0]}
    4: {channel.second_hop.taps_db: [0, 0, 0, 0]}
    8: {channel.second_hop.taps_db: [0, 0, 0, 0, 0, 0, 0, 0]}
forwarding: af
relays: 2
channel: {first_hop: ideal}
ebn0_db: 8
stop: {precision: 0.05, max_bits: 3e6}
