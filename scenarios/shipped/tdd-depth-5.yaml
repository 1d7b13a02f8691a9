version: 1
description: The relay auction in an 802.16 tree of depth 5, with 363 routers on fading channels
duration: 3s
medium: {kind: tdd}
topology:
  tree: {depth: 5, children: 3}
mechanisms:
  - {name: relay-auction}
