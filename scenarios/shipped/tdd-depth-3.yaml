version: 1
description: The relay auction in an 802.16 tree of depth 3, with 39 routers on fading channels
duration: 3s
medium: {kind: tdd}
topology:
  tree: {depth: 3, children: 3}
mechanisms:
  - {name: relay-auction}
