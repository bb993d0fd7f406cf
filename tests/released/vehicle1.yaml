version: 1
kind: vehicle
name: heavy
vehicle: {airframe: cf21bl, mass: 0.045}
