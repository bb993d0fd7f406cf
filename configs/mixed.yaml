# Three kinds of drone, with their own limits and planner settings, share a room.
#   rlss-hw fly configs/mixed.yaml --sim
version: 1
workspace: {min: [-2.8, -2.8, 0], max: [2.8, 2.8, 2.6]}
vehicles:
  quick:
    airframe: cf21bl
    max_velocity: 1.3
    max_acceleration: 3
  camera:  # heavier, wider and gentle
    airframe: cf21plus
    size: [0.3, 0.3, 0.6]
    mass: 0.035
    max_velocity: 0.6
    max_acceleration: 1.5
planner: {horizon: 4}
drones:
  - name: scout
    vehicle: quick
    uri: radio://0/80/2M/E7E7E7E701
    start: [-1.9, -1.5, 0]
    waypoints: [[1.5, -1.5, 1.5], [1.5, 1.5, 1.5], [-1.7, 1.7, 1]]
    planner: {pieces: 5, degree: 7}
  - name: filmer
    vehicle: camera
    uri: radio://0/80/2M/E7E7E7E702
    start: [1.9, 0, 0]
    goal: [-1.9, 0, 1.2]
    planner: {degree: 5, comfort_distance: 0.3}
  - name: cf3
    uri: radio://0/80/2M/E7E7E7E703
    start: [0, 1.9, 0]
    goal: [0.4, -1.9, 0.9]
  - name: cf4
    uri: radio://0/80/2M/E7E7E7E704
    start: [-0.5, -1.9, 0]
    goal: [0.8, 2, 1.1]
    planner: {solver: osqp}
