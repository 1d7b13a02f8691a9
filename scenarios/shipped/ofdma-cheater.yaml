version: 1
description: An OFDMA router claims 60 subchannels for a demand of 5, and is blacklisted from 3 s to 13 s
duration: 11s
medium: {kind: ofdma}
node_defaults: {clients: 1, client_distance_m: 150}
nodes:
  - {id: cheater, x: 0, y: 0, demand: 5, claim: 60}
  - {id: steady, x: 300, y: 0, demand: 45}
  # Its claim follows from the mean load of its flow.
  - {id: bursty, x: 0, y: 300}
flows:
  - {to: bursty/1, mbps: 12, arrivals: onoff, on_time: 400ms, off_time: 400ms}
mechanisms:
  - {name: nucleolus}
