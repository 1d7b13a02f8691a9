version: 1
description: The four access points of Song et al., in an equilibrium that selfish ones never leave
medium:
  standard: b
  rate_mbps: auto
  channels: [1, 6]
  # The paper's model: no contention, 2 mW of noise, and a gain of 1/d².
  carrier_sense: false
  noise_dbm: 3.0103
  path_loss: {exponent: 2, at_1m_db: 0}
  powers_mw: [100]
node_defaults: {client_distance_m: 2}
nodes:
  - {id: a, x: 0, y: 0, radios: [{role: ap, channel: 1}]}
  - {id: b, x: 2, y: 0, radios: [{role: ap, channel: 6}]}
  - {id: c, x: 6, y: 0, radios: [{role: ap, channel: 6}]}
  - {id: d, x: 8, y: 0, radios: [{role: ap, channel: 1}]}
mechanisms:
  # The paper's 10/k² is cold within a few steps, and often stays in the trap.
  - {name: netma, params: {learning: anneal}}
expect:
  - {metric: utility, mechanism: netma, min: 44, max: 44}
  - {metric: goodput_mbps, node: all, min: 8.5}
  - {metric: goodput_mbps, relative_to: ntmg, min: 1.5}
