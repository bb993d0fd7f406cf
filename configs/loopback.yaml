# A whole lab on this computer, in real time and over sockets. In two terminals:
#   rlss-hw emulate configs/loopback.yaml
#   rlss-hw fly configs/loopback.yaml
version: 1
workspace: {min: [-2, -2, 0], max: [2, 2, 2.2]}
mocap:
  type: optitrack
  hostname: 127.0.0.1
  options: {port_command: 15610}
drones:
  - {name: cf1, uri: "udp://127.0.0.1:19950", start: [1.2, 0, 0], goal: [-1.2, 0, 1]}
  - {name: cf2, uri: "udp://127.0.0.1:19951", start: [-0.6, 1, 0], goal: [0.6, -1, 1]}
  - {name: cf3, uri: "udp://127.0.0.1:19952", start: [-0.6, -1, 0], goal: [0.6, 1, 1]}
