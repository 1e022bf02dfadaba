# The channel moves within each block, so the relay chosen at its start is soon no longer the best.
# A run warns of that, as it should. Compare with --set feedback.period=1, which chooses again for every codeword.
title: Relay selection under Doppler
relays: [{delay: 0}, {delay: 0}]
selection: relay
channel: {first_hop: ideal, coherence: 32, doppler: 0.01}
feedback: {period: 32}
snr_db: {from: 0, to: 20, step: 5}
stop: {min_errors: 20000, max_bits: 1e7}
