# Four drones cross a room that holds one obstacle of every shape.
#   rlss-hw fly configs/cluttered.yaml --sim
version: 1
workspace: {min: [-3.2, -2.4, 0], max: [3.2, 2.4, 2.6]}
drones:
  - {name: cf1, uri: radio://0/80/2M/E7E7E7E701, start: [-2.6, -1.2, 0], goal: [2.6, 1.6, 1.2]}
  - {name: cf2, uri: radio://0/80/2M/E7E7E7E702, start: [-2.6, 0.4, 0], goal: [2.6, -1.6, 1]}
  - {name: cf3, uri: radio://0/80/2M/E7E7E7E703, start: [2.6, -0.4, 0], goal: [-2.6, 1.6, 1]}
  - {name: cf4, uri: radio://0/80/2M/E7E7E7E704, start: [2.6, 0.8, 0], goal: [-2.6, -0.4, 1.4]}
obstacles:
  - name: desk
    box: {min: [-1.7, -1.6, 0], max: [-1, -0.6, 0.75]}
  - name: pillar
    cylinder: {base: [0, 0, 0], radius: 0.2, height: 2.6}
  - name: lamp
    sphere: {center: [-1.3, 1, 1.6], radius: 0.3}
  - name: balloon
    ellipsoid: {center: [1.3, 1.1, 1.3], radii: [0.25, 0.25, 0.45]}
  - name: tripod
    hull:
      points: [[1, -1.5, 0], [1.7, -1.4, 0], [1.3, -0.8, 0], [1.35, -1.2, 1.5]]
  - name: crates
    voxels:
      size: 0.4
      cells: [[-1, 5, 0], [0, 5, 0], [0, 5, 1], [0, 4, 0]]
