version: 1
description: The relay auction in an 802.16 tree of depth 4, with 120 routers on fading channels
duration: 3s
medium: {kind: tdd}
topology:
  tree: {depth: 4, children: 3}
mechanisms:
  - {name: relay-auction}
