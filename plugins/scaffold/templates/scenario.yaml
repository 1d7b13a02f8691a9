version: 1
name: "example"
duration: 2s
nodes:
  - {id: gw, x: 0, y: 0, gateway: true, radios: [{channel: 1}, {channel: 1}]}
  - {id: a, x: 50, y: 0, radios: [{channel: 1}, {channel: 1}]}
  - {id: b, x: 100, y: 0, radios: [{channel: 1}, {channel: 1}]}
flows:
  - {from: gw, to: b, mbps: 1}
mechanisms:
  - {name: "example", params: {spacing: 5}}
expect:
  - {metric: goodput_mbps, min: 0.9}
