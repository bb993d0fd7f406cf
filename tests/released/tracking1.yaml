version: 1
kind: tracking
vehicle: light
margin: 0.09
max_velocity: 1
