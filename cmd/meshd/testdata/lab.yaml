version: 1
state_dir: state
router:
  id: gw
  identity: certs/gw.pem
  gateway: true
  gateway_address: 10.0.0.1
  radios:
    - {interface: mesh0, mesh_id: "007", channels: [1, 6, 11]}
    - interface: ap0
      powers_dbm: [10, 20]
  shaping:
    interface: bat0
    capacity_mbps: 20.5
controller:
  identity: certs/controller.pem
  epoch: 5s
  min_gain: 0.1
  agents:
    - {id: gw, address: 10.0.0.1}
    - {id: roof, address: "[fd00::2]:7000"}
  mechanisms:
    - name: cocag
      params: {steps: 3000}
    - netma
