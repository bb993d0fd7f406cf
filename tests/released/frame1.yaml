version: 1
kind: frame
residual: 0.002
transform: {up: y, scale: 0.001, rotation: [0, 0, 0.1], offset: [0.5, 0, 0]}
