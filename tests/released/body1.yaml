version: 1
kind: body
bodies:
  second: {body_yaw: 0.5, body_offset: [0, 0, -0.02], rest_height: 0.01}
