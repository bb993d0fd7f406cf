# Two drones on CrazySim's real firmware, with its MuJoCo back end and default model. See docs/crazysim.md.
#   rlss-hw fly configs/crazysim.yaml
version: 1
workspace: {min: [-1.5, -2, 0], max: [2.5, 2, 2.2]}
mocap: {type: onboard}  # the simulator feeds poses to the firmware itself
safety: {hop_check: false}  # slow physics would look like a wrong heading, which it cannot have
vehicles:
  # Its physics runs slower than its firmware's clock, so it lags more than a real drone.
  t350: {mass: 0.0379, max_velocity: 0.6, max_acceleration: 1, margin: 0.16}
firmware_params:
  ctrlMel.massThrust: 91000  # for the T350's stronger motors
  ctrlMel.kR_z: 20000  # with the stock yaw gains, its heading diverges
  ctrlMel.ki_m_z: 0
drones:
  # Each goes round the other and comes back, so the mission can be flown again at once.
  - name: cf1
    vehicle: t350
    uri: udp://127.0.0.1:19850
    start: [0, 0, 0]
    waypoints: [[1.5, 0, 1], [0, 0, 1]]
  - name: cf2
    vehicle: t350
    uri: udp://127.0.0.1:19851
    start: [1, 0, 0]
    waypoints: [[-0.5, 0, 1], [1, 0, 1]]
sim: {firmware: crazysim}
