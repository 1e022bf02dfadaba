title: "Stopped by SIGKILL"
seed: 1
scheme: {name: bdt-tir, max_delay: 1}
modulation: qpsk
forwarding: df
source: {antennas: 1}
destination: {antennas: 1}
relays:
  - {antennas: 1, delay: 0, first_hop_gain_db: 0, second_hop_gain_db: 0, frequency_offset: 0, external: false}
  - {antennas: 1, delay: 1, first_hop_gain_db: 0, second_hop_gain_db: 0, frequency_offset: 0, external: false}
channel: {first_hop: {name: rayleigh}, second_hop: {name: rayleigh}, direct_link: false, direct_gain_db: 0, coherence: 4, doppler: 0, pilots: 0}
power_split: 0.5
code_matrix: {name: fixed}
selection: none
feedback: {bits: 0, flip: 0, loss: 0, delay: 0, acknowledged: false}
detector: {name: ml, max_nodes: 1000000}
guard: 1
warmup: 0
snr_db: [5, 10, 15]
stop: {rounds: [200, 6000, 200]}
lanes: 40
faults: []
failures: {}
expect: []
network: {deadline: 240, wait: 240, work: 600}
transfer: {packet_bytes: 16, max_attempts: 1000}
max_memory_mb: 2048
