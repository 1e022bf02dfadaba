# Where should a relay stand, under AF and under DF? One relay moves along the line from the source at 0 to the
# destination at 1. The destination also hears the source, at snr_db.
title: A relay's place between the ends
vary:
  forwarding: [af, df, selective-df]
  relays.1.position: {from: 0.1, to: 0.9, step: 0.1}
scheme: {name: custom, matrices: [[[1]]]}
source: {position: 0}
destination: {position: 1}
relays: 1
channel: {path_loss_exponent: 3, direct_link: true, coherence: 32}
snr_db: 10
stop: {precision: 0.05, max_bits: 1e7}
