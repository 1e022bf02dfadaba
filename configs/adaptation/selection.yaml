# The best amplifying relay gets all the power, and pep matches its matrix to both hops.
# Try --set code_matrix=fixed for selection alone, or --set selection=both.
title: Relay selection with pep, on AF
modulation: bpsk
forwarding: af
amplification: variable
source: {antennas: 2}
destination: {antennas: 2}
relays:
  - {antennas: 2, delay: 0}
  - {antennas: 2, delay: 1}
channel: {coherence: 8}
selection: relay
code_matrix: pep
snr_db: {from: 2, to: 8, step: 2}
stop: {min_errors: 1000, max_bits: 1e6}
