# Three drones with one unlabelled marker each, and one with a pattern: rlss-hw fly configs/markers.yaml --sim
version: 1
workspace: {min: [-2, -2, 0], max: [2, 2, 2.2]}
mocap: {type: optitrack, hostname: 127.0.0.1, tracking: markers}
vehicles:
  one: {markers: [[0, 0, 0.02]]}
  deck: {markers: [[0.03, 0, 0], [0, -0.03, 0], [-0.015, 0, 0], [0, 0.03, 0]]}
drones:
  - {name: cf1, vehicle: one, start: [1, 0, 0], goal: [-1, 0, 1]}
  - {name: cf2, vehicle: one, start: [0, 1, 0], goal: [0, -1, 1]}
  - {name: cf3, vehicle: one, start: [-1, 0, 0], goal: [1, 0, 1]}
  - {name: cf4, vehicle: deck, start: [0, -1, 0], goal: [0, 1, 1]}
sim:
  faults:
    - {kind: misplaced, drone: cf1, offset: [0.2, 0.1, 0]}
    - {kind: turned, drone: cf2, angle: 2.5}
    - {kind: marker_stray, offset: [1.5, -1.5, 0.8]}
    - {kind: mocap_dropout, at: 12, duration: 0.2}
