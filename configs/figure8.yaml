# One drone flies a figure of eight from a file, twice, while another cuts across it.
#   rlss-hw fly configs/figure8.yaml --sim
version: 1
workspace: {min: [-2.2, -2.2, 0], max: [2.2, 2.2, 2.2]}
drones:
  - name: cf1
    uri: radio://0/80/2M/E7E7E7E701
    start: [0, 0, 0]
    trajectory: figure8.csv
    offset: [0, 0, 1]  # the file is drawn at z = 0
    repeats: 2
  - name: cf2
    uri: radio://0/80/2M/E7E7E7E702
    start: [0.8, -1.5, 0]
    waypoints: [[0.8, 1.5, 1], [-0.8, -1.5, 1], [-0.8, 1.5, 1]]
