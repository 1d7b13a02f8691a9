version: 1
description: The relay auction in an 802.16 tree of depth 2, with 12 routers on fading channels
duration: 3s
medium: {kind: tdd}
topology:
  tree: {depth: 2, children: 3}
mechanisms:
  - {name: relay-auction}
