version: 1
description: The two bidders of Kong et al., with local rates of 10 and 9, each relaying for three routers
duration: 5s
medium: {kind: tdd}
node_defaults: {local_rate: 10, relay_rate: 5}
nodes:
  - {id: gw, gateway: true}
  - {id: a, parent: gw}
  - {id: b, parent: gw, local_rate: 9}
  - {id: a1, parent: a}
  - {id: a2, parent: a}
  - {id: a3, parent: a}
  - {id: b1, parent: b}
  - {id: b2, parent: b}
  - {id: b3, parent: b}
mechanisms:
  - {name: relay-auction}
expect:
  - {metric: lowest_bid, mechanism: relay-auction, min: 7.72, max: 7.73}
  - {metric: highest_bid, mechanism: relay-auction, min: 7.80, max: 7.82}
  # 911 packets of 4 bytes in each frame of 5 ms.
  - {metric: goodput_mbps, min: 5.77, max: 5.89}
  - {metric: loss, max: 0}
