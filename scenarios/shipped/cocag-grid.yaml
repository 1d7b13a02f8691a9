version: 1
description: The 3×3 backbone grid of Duarte et al., with 10 Mbps offered from the gateway
medium:
  # This exponent gives the paper's range of 132.6 m.
  path_loss: {exponent: 2.73}
topology:
  grid: {rows: 3, columns: 3, step_m: 120}
flows:
  - {from: gateway, to: all, total_mbps: 10}
mechanisms:
  - {name: cocag}
expect:
  - {metric: goodput_mbps, min: 3}
  - {metric: goodput_mbps, relative_to: common-channel, min: 1.5}
  - {metric: utility, mechanism: cocag, min: 60, max: 75}
  - {metric: goodput_mbps, flow: {from: n8}, min: 0.05}
