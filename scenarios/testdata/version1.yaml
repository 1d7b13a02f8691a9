version: 1
name: example
seed: 1
warmup: 1s
duration: 10s
epoch: 1s
medium:
  kind: wifi
  standard: g
  rate_mbps: 6
  rts: false
  channels: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]
  overlap: mask
  off_channel_cca_dbm: -62
  path_loss: {exponent: 3, at_1m_db: 40.046}
  noise_dbm: -93.97
  queue_packets: 100
nodes:
  - {id: gw, x: 0, y: 0, gateway: true, radios: [{channel: 1, power_dbm: 16}, {channel: 6}]}
  - {id: a, x: 60, y: 0, radios: [{channel: 1}, {channel: 11}]}
links: [{a: gw, b: a, loss_db: 80}]
flows:
  - {from: gw, to: a, mbps: 6.5, bytes: 1472, start: 1ms, arrivals: cbr}
mechanisms:
  - {name: cocag, params: {steps: 3000}}
events:
  - {at: 5s, swap: {name: hpoca}}
  - {at: 8s, node: a, down: true}
expect:
  - {metric: goodput_mbps, min: 2}
