# Crazyflie 2.1 Brushless: typical figures, not measured in your lab.
version: 1
kind: vehicle
nominal: true
name: cf21bl
vehicle:
  airframe: cf21bl
  size: [0.26, 0.26, 0.7]  # m, downwash included; the 2.1's, enlarged for longer arms and more thrust
  max_velocity: 1.0  # m/s
  max_acceleration: 2.5  # m/s²
  mass: 0.043  # kg
  battery_takeoff: 3.7  # V, at rest
  battery_land: 3.15  # V, under load; a healthy pack sags by about 0.5 V
