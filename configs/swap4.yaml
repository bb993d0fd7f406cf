# Four drones on the corners of a rectangle each fly to the opposite corner.
#   rlss-hw fly configs/swap4.yaml --sim
version: 1
workspace: {min: [-2.2, -1.8, 0], max: [2.2, 1.8, 2.2]}
drones:
  - {name: cf1, uri: radio://0/80/2M/E7E7E7E701, start: [1.3, 1, 0], goal: [-1.3, -1, 1]}
  - {name: cf2, uri: radio://0/80/2M/E7E7E7E702, start: [-1.3, 1, 0], goal: [1.3, -1, 1]}
  - {name: cf3, uri: radio://0/80/2M/E7E7E7E703, start: [-1.3, -1, 0], goal: [1.3, 1, 1]}
  - {name: cf4, uri: radio://0/80/2M/E7E7E7E704, start: [1.3, -1, 0], goal: [-1.3, 1, 1]}
