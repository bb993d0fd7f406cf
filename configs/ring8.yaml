# Eight drones on one radio cross a ring, past a pillar. A good mission for `rlss-hw campaign`.
version: 1
workspace: {min: [-2.8, -2.8, 0], max: [2.8, 2.8, 2.5]}
vehicles:
  small: {size: [0.2, 0.2, 0.4]}
drones:
  - {name: cf1, vehicle: small, uri: "radio://0/80/2M/E7E7E7E701", start: [1.8, 0.7, 0], goal: [-1.8, -0.7, 1]}
  - {name: cf2, vehicle: small, uri: "radio://0/80/2M/E7E7E7E702", start: [0.7, 1.8, 0], goal: [-0.7, -1.8, 1.4]}
  - {name: cf3, vehicle: small, uri: "radio://0/80/2M/E7E7E7E703", start: [-0.7, 1.8, 0], goal: [0.7, -1.8, 1]}
  - {name: cf4, vehicle: small, uri: "radio://0/80/2M/E7E7E7E704", start: [-1.8, 0.7, 0], goal: [1.8, -0.7, 1.4]}
  - {name: cf5, vehicle: small, uri: "radio://0/80/2M/E7E7E7E705", start: [-1.8, -0.7, 0], goal: [1.8, 0.7, 1]}
  - {name: cf6, vehicle: small, uri: "radio://0/80/2M/E7E7E7E706", start: [-0.7, -1.8, 0], goal: [0.7, 1.8, 1.4]}
  - {name: cf7, vehicle: small, uri: "radio://0/80/2M/E7E7E7E707", start: [0.7, -1.8, 0], goal: [-0.7, 1.8, 1]}
  - {name: cf8, vehicle: small, uri: "radio://0/80/2M/E7E7E7E708", start: [1.8, -0.7, 0], goal: [-1.8, 0.7, 1.4]}
obstacles:
  - cylinder: {base: [0.4, 0.2, 0], radius: 0.12, height: 2.5}
