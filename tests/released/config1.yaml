# A version 1 config that every later release must open. Never edit the files in this folder.
version: 1
calibration: [frame1.yaml, body1.yaml, room1.yaml, link1.yaml, tracking1.yaml, vehicle1.yaml]
vehicles:
  light: {size: [0.2, 0.2, 0.4], max_velocity: 0.8, max_acceleration: 2, max_derivatives: {3: 30}}
drones:
  - {name: cf1, vehicle: light, uri: "radio://0/80/2M/E7E7E7E701", start: [1, 0, 0], goal: [-1, 0.5, 1]}
  - name: cf2
    body: second
    vehicle: heavy
    uri: radio://0/80/2M/E7E7E7E702
    start: [-1, -1, 0]
    bezier: [{duration: 4, points: [[0, 0, 0], [0, 0, 0], [1, 0, 0], [1, 0, 0]]}]
    offset: [-1, -1, 1]
    planner: {pieces: 3}
    firmware_params: {locSrv.extPosStdDev: 1e-3}
  - {name: cf3, start: [1, 1.5, 0], waypoints: [[0, 1.5, 1], [1, 1.5, 1.5]], virtual: true}
obstacles:
  - {name: post, cylinder: {base: [1.8, -1.5, 0], radius: 0.2, height: 2}}
  - voxels: {size: 0.25, cells: [[-9, 8, 0]]}
planner: {period: 0.2, degree: 5, strategy: hard-soft, solver: daqp}
mission: {goal_tolerance: 0.1, timeout: 60, takeoff_height: 0.6}
safety: {watchdog: true, pose_lost: 0.5}
mocap: {type: vicon, hostname: 127.0.0.1}
sim:
  model: quadrotor
  radio: {dongle: inline, loss: 0.02}
  faults: [{at: 4, kind: mocap_dropout, drone: cf2, duration: 0.15}]
