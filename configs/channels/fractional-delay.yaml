# The second relay is 16.3 samples late. The time-reversal receiver takes the pulse's other taps as noise.
# That leaves an error floor, of which a run warns. Compare with --set relays.2.delay=16.1 and 16.5.
title: Time reversal with a fractional delay
scheme: {name: tr-affix, block: 64, guard: 32}
modulation: bpsk
forwarding: af
relays: [{delay: 0}, {delay: 16.3}]
channel: {rolloff: 0.35}
snr_db: [10, 20, 30, 40]
stop: {min_errors: 50000, max_bits: 2e7}
