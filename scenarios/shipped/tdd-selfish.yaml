version: 1
description: Selfish 802.16 routers under the auction; n1 reports a false rate and takes its descendants' slots, n2 drops their packets
duration: 5s
medium: {kind: tdd}
topology:
  tree: {depth: 2, children: 3}
node_defaults: {local_rate: 10, relay_rate: 5}
nodes:
  - {id: n1, reported_rate: 20, relaying: keep}
  - {id: n2, relaying: drop}
mechanisms:
  - {name: relay-auction}
expect:
  # n1 gains only the slots that it should have paid; under pf it gains more.
  - {metric: goodput_mbps, node: n1, relative_to: pf, max: 0.9}
  - {metric: goodput_mbps, node: n4, max: 0}
  - {metric: goodput_mbps, node: n7, max: 0}
  - {metric: goodput_mbps, node: n10, min: 0.04}
  - {metric: goodput_mbps, relative_to: pf, min: 1.3}
