# Crazyflie 2.1+: typical figures, not measured in your lab.
version: 1
kind: vehicle
nominal: true
name: cf21plus
vehicle:
  airframe: cf21plus
  size: [0.24, 0.24, 0.6]  # m, downwash included
  max_velocity: 1.0  # m/s
  max_acceleration: 2.5  # m/s²
  mass: 0.032  # kg
  battery_takeoff: 3.7  # V, at rest
  battery_land: 3.05  # V, under load; a healthy pack sags by about 0.5 V
