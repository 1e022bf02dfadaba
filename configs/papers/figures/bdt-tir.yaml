# A figure of docs/papers.md: Bounded-delay Alamouti (BDT-TIR).
title: "Codes built for a delay difference of 2, QPSK"
scheme: {name: bdt-tir, max_delay: 2}
modulation: qpsk
forwarding: df
relays: [{delay: 0}, {delay: 0}]
channel: {first_hop: ideal}
stop: {min_errors: 20000, max_bits: 5e8}
vary:
  curve:
    "Alamouti, in step": {scheme: alamouti, snr_db: {from: 0, to: 28, step: 4}}
    "BDT-TIR, in step": {snr_db: {from: 0, to: 20, step: 4}}
    "BDT-TIR, delay 1": {relays.2.delay: 1, snr_db: {from: 0, to: 28, step: 4}}
    "BDT-TIR, delay 2": {relays.2.delay: 2, snr_db: {from: 0, to: 28, step: 4}}
    "BDT-AC, delay 1": {scheme.name: bdt-ac, relays.2.delay: 1, snr_db: {from: 0, to: 28, step: 4}}
