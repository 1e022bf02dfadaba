# When does OFDM beat a single carrier? Both send Alamouti's code in blocks of 32 behind a prefix of 8, over TDL-A.
# The single carrier has the usual linear equaliser.
title: OFDM against a single carrier
vary:
  design:
    OFDM: {scheme: {name: ofdm-alamouti, subcarriers: 32, prefix: 8}}
    single carrier: {scheme: {name: tr-stbc, block: 32, guard: 8}, detector: mmse}
  code:
    uncoded: {fec: {name: none, bits: 128}}
    coded: {fec: {name: conv, bits: 58}}
  channel.second_hop.delay_spread: [0.2, 0.4, 0.8]
forwarding: af
relays: 2
channel: {first_hop: ideal, second_hop: {name: tdl-a}}
ebn0_db: 8
stop: {precision: 0.1, max_bits: 1e6}
