title: "Faults and feedback in flight"
seed: 1
scheme: {name: alamouti}
modulation: qpsk
forwarding: af
source: {antennas: 1}
destination: {antennas: 1}
relays:
  - {antennas: 1, delay: 0, first_hop_gain_db: 0, second_hop_gain_db: 0, frequency_offset: 0, external: false}
  - {antennas: 1, delay: 1, first_hop_gain_db: 0, second_hop_gain_db: 0, frequency_offset: 0, external: false}
  - {antennas: 1, delay: 3, first_hop_gain_db: 0, second_hop_gain_db: 0, frequency_offset: 0, external: false}
channel: {first_hop: {name: rayleigh}, second_hop: {name: rayleigh}, direct_link: false, direct_gain_db: 0, coherence: 10, doppler: 0, pilots: 0}
power_split: 0.5
code_matrix: {name: sg, forgetting: 0.8}
selection: relay
feedback: {bits: 4, flip: 0.01, loss: 0.2, delay: 3, period: 2, acknowledged: false}
detector: {name: ml, max_nodes: 1000000}
guard: 1
warmup: 0
snr_db: [5, 10]
stop: {rounds: [200, 390]}
lanes: 40
faults:
  - {kind: mute, relay: 3, at_round: 20, for_rounds: 15, snr_db: 5}
  - {kind: delay, relay: 1, delay: 6, at_round: 60, for_rounds: 5000, snr_db: 5}
  - {kind: mute, relay: 3, at_round: 20, for_rounds: 15, snr_db: 10}
  - {kind: delay, relay: 1, delay: 6, at_round: 60, for_rounds: 5000, snr_db: 10}
  - {kind: crash, relay: 2, at_round: 5800, for_rounds: 50, snr_db: 10}
  - {kind: gain, relay: 2, link: second_hop, gain_db: -10, at_round: 232, for_rounds: 40, snr_db: 10}
  - {kind: crash, relay: 3, at_round: 324, for_rounds: 26, snr_db: 10}
failures: {}
expect: []
network: {deadline: 240, wait: 240, work: 600}
transfer: {packet_bytes: 16, max_attempts: 1000}
max_memory_mb: 2048
