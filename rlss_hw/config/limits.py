"""Limits on users' files, well above real use. Past them a file is refused before it costs much."""

FILE_BYTES = 16 * 2**20
YAML_DEPTH = 32
YAML_TEXT = 4_096  # characters of one value
YAML_VALUES = 500_000
YAML_ALIASED_VALUES = 100_000
DRONES = 500
OBSTACLES = 10_000
CELLS = 1_000_000  # of all maps and voxel obstacles together
MAPS = 16
MAP_NODES = 2_000_000
TABLE_ROWS = 200_000
TABLE_COLUMNS = 1_000
ROUTE_STEPS = 20_000  # pieces or waypoints of one drone, repeats included
FLEET_STEPS = 300_000  # the same, of all drones together
ROUTE_SECONDS = 86_400
SHORTEST_PIECE = 1e-6  # s
LARGEST_SAMPLE = 1e9  # m or s
PIECE_POINTS = 32
PATTERN_MARKERS = 8
CLOUD_BYTES = 128 * 2**20  # of a recording
CLOUD_ROWS = 2_000_000
PROFILES = 1_000
COORDINATE = 32.7  # m; the radio carries positions as 16-bit millimetres
