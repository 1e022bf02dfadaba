# 3GPP's TDL-C on both hops. OFDM makes each subcarrier flat, and the channel code gathers the taps' diversity.
title: Coded OFDM over TDL-C
scheme: {name: ofdm-alamouti, subcarriers: 64, prefix: 16}
forwarding: af
relays: [{delay: 0}, {delay: 5}]
fec: {name: conv, bits: 250}
channel:
  first_hop: {name: tdl-c, delay_spread: 1.15}   # 300 ns at 3.84 million samples a second
  second_hop: {name: tdl-c, delay_spread: 1.15}
  outage_rate: 0.78
snr_db: {from: 0, to: 15, step: 3}
stop: {min_frame_errors: 200, max_bits: 4e6}
