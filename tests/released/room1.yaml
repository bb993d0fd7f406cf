version: 1
kind: room
workspace: {min: [-2.5, -2.5, 0], max: [2.5, 2.5, 2.5]}
obstacles: [{name: desk, box: {min: [2, 2, 0], max: [2.5, 2.5, 0.8]}}]
