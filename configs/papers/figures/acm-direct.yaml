# A figure of docs/papers.md: Adjustable code matrices.
# Draw it with `relaylab report DIR --x-axis total-power`.
title: "The direct link, AF relays in step"
scheme: alamouti
modulation: bpsk
forwarding: af
source: {antennas: 2}
destination: {antennas: 2}
relays: [{antennas: 1, delay: 0}, {antennas: 1, delay: 0}]
stop: {min_errors: 3000, max_bits: 6e6}
vary:
  curve:
    "SAS, one antenna at every node": {source.antennas: 1, destination.antennas: 1, snr_db: {from: 0, to: 28, step: 4}}
    "SAS, one antenna, direct link":
      source.antennas: 1
      destination.antennas: 1
      channel.direct_link: true
      snr_db: {from: 0, to: 16, step: 2}
    "SAS, two antennas at each end": {snr_db: {from: 0, to: 18, step: 3}}
    "SAS, two antennas, direct link": {channel.direct_link: true, snr_db: {from: -2, to: 8, step: 2}}
    "MAS, one two-antenna relay": {relays: [{antennas: 2}], snr_db: {from: 0, to: 18, step: 3}}
    "MAS, direct link": {relays: [{antennas: 2}], channel.direct_link: true, snr_db: {from: -2, to: 8, step: 2}}
