# Three drones take off, cross the room round a pillar and land.
#   In simulation:  rlss-hw fly config.yaml --sim
#   In your lab:    set the workspace, the addresses and the tracker, then: rlss-hw check config.yaml
# Units are metres, seconds and radians; z is up.
version: 1

workspace:  # the drones' bodies stay inside; the lowest z is the floor
  min: [-2, -2, 0]
  max: [2, 2, 2]

vehicles:
  cf21:  # changes to a built-in profile: cf21, cf21plus or cf21bl
    max_velocity: 0.8

drones:
  - name: cf1  # also its rigid body's name in the tracker
    uri: radio://0/80/2M/E7E7E7E701
    start: [-1.2, -0.9, 0]  # for the simulator; in a lab it is measured
    goal: [1.2, 0.9, 1]  # or `waypoints: [[x, y, z], ...]`, or `trajectory: route.csv`
  - name: cf2
    uri: radio://0/80/2M/E7E7E7E702
    start: [-1.2, 0.9, 0]
    goal: [1.2, -0.9, 1]
  - name: cf3
    uri: radio://0/80/2M/E7E7E7E703
    start: [1.2, 0, 0]
    goal: [-1.2, 0, 1]

obstacles:
  - cylinder: {base: [0, 0, 0], radius: 0.15, height: 2}

mocap:
  type: optitrack  # or vicon, qualisys, vrpn
  hostname: 127.0.0.1  # the computer that runs the tracker
