import pytest

from rlss_hw.config.load import load_config

ROS2 = """
robots:
  left: {enabled: true, uri: "radio://0/60/2M/E7E7E7E70A", initial_position: [1, 2., 0], type: cf21bl,
         firmware_params: {ring: {effect: 7}, deck: {gain: 2}}}
  right: {enabled: true, uri: "radio://0/60/2M/E7E7E7E70B", initial_position: [1, 2, 0], type: cf21bl}
  broken: {enabled: false, uri: "radio://0/60/2M/E7E7E7E70B", type: gone}
  visitor: {enabled: true, initial_position: [-1, 0, 0], type: hat}
robot_types:
  cf21bl:
    motion_capture: {tracking: vendor}
    battery: {voltage_critical: 3.75}
    firmware_params: {ring: {effect: 1, solidRed: 9}}
  hat: {connection: none}
all:
  firmware_logging: {enabled: true}
  firmware_params: {locSrv: {extPosStdDev: 1e-3}, sound: {effect: loud}}
"""
ROS1 = """
crazyflies:
  - {id: 11, channel: 90, initialPosition: [0, 0, 0], type: light}
  - {id: 2, channel: 70, initialPosition: [1, 0, 0], type: light}
"""
LAUNCH = """<launch><node><rosparam>
    motion_capture_type: "vicon"
    vicon_host_name: "127.0.0.1"
    object_tracking_type: "motionCapture"
    firmwareParams: {stabilizer: {controller: 1}}
</rosparam></node></launch>"""


@pytest.fixture
def convert(run, write, tmp_path):
    return lambda text, *flags: run(
        "import", write("fleet.yaml", text), "--out", tmp_path / "out.yaml", *flags
    )


def test_crazyswarm2(convert, write, tmp_path):
    write(
        "motion_capture.yaml", "/node: {ros__parameters: {type: qualisys, hostname: localhost, port: 22223}}"
    )
    said = convert(ROS2).output
    config = load_config(tmp_path / "out.yaml", simulated=True)
    left, right = config.drones
    assert (left.name, left.uri, left.start) == ("left", "radio://0/60/2M/E7E7E7E70A", (1, 2, 0))
    assert right.start != left.start
    assert left.firmware_params == {"ring.effect": 7, "ring.solidRed": 9, "deck.gain": 2}
    assert config.sim.extra_params == ["deck.gain"]
    assert config.firmware_params == {"locSrv.extPosStdDev": 0.001}
    assert (config.vehicle_of(left).airframe, config.vehicle_of(left).battery_takeoff) == ("cf21bl", 3.75)
    assert (config.mocap.type, config.mocap.options) == ("qualisys", {"port": 22223})
    assert [obstacle.body for obstacle in config.obstacles] == ["visitor"]
    for words in ("left out: broken", "simulation only: right", "firmware_logging", "sound.effect"):
        assert words in said
    assert "named rigid body" not in said


@pytest.mark.parametrize("tracking", ["tracking: librigidbodytracker", "enabled: true"])
@pytest.mark.parametrize(
    ("points", "markers", "words"),
    [
        ("{p0: [0.01, 0, 0.06]}", [(0.01, 0, 0.02)], "subtracts it"),
        ("{a: [0, 0, 0.04], b: [0.05, 0, 0.04]}", [], "on one line"),
        ("7", [], "named rigid body"),
    ],
)
def test_markers_are_carried_over_or_the_reason_is_given(
    convert, write, tmp_path, tracking, points, markers, words
):
    table = f"{{mine: {{offset: [0, 0, -0.04], points: {points}}}}}"
    write(
        "motion_capture.yaml", f"/node: {{ros__parameters: {{type: vicon, marker_configurations: {table}}}}}"
    )
    said = convert(ROS2.replace("tracking: vendor", f"{tracking}, marker: mine")).output
    config = load_config(tmp_path / "out.yaml")
    assert config.markers_of(config.drones[0]) == markers and words in said


def test_fleets_that_position_themselves(convert, write, tmp_path):
    assert "left out: visitor" in convert(ROS2, "--deck", "loco").output
    assert load_config(tmp_path / "out.yaml", simulated=False).mocap.deck == "loco"
    write("hover_swarm.launch", LAUNCH.replace('"vicon"', '"none"').replace("stabilizer", "lighthouse"))
    convert(ROS1, "--force")
    mocap = load_config(tmp_path / "out.yaml", simulated=False).mocap
    assert (mocap.type, mocap.deck) == ("onboard", "lighthouse")


def test_crazyswarm(convert, write, tmp_path):
    write("crazyflieTypes.yaml", "crazyflieTypes: {light: {firmwareParams: {ctrlMel: {mass: 0.03}}}}")
    write("hover_swarm.launch", LAUNCH)
    said = convert(ROS1).output
    config = load_config(tmp_path / "out.yaml", simulated=False)
    assert {drone.name: drone.uri for drone in config.drones} == {
        "cf11": "radio://1/90/2M/E7E7E7E70B",
        "cf2": "radio://0/70/2M/E7E7E7E702",
    }
    assert (config.mocap.type, config.vehicles["light"].mass) == ("vicon", 0.03)
    assert "selects PID" in said


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ROS1.replace("id: 2,", "id: 11,"), "fleet.yaml:4: crazyflies[1].id: duplicate drone 'cf11'"),
        (ROS1.replace("channel: 70,", ""), "crazyflies[1].channel: missing"),
        (ROS2.replace("E70A", "E70B"), "fleet.yaml:5: robots.right.uri"),
        (ROS2.replace("type: hat", "type: hatt"), "Did you mean 'hat'?"),
        (ROS2.replace("enabled: true", "enabled: false"), "no enabled drone"),
        ("version: 1", "neither `robots` nor `crazyflies`"),
    ],
    ids=range(6),
)
def test_a_bad_fleet_writes_nothing(convert, tmp_path, text, expected):
    result = convert(text)
    assert (result.exit_code, (tmp_path / "out.yaml").exists()) == (2, False)
    assert expected in result.stderr


def test_it_overwrites_only_when_forced(convert, write):
    out = write("out.yaml", "mine")
    assert (convert(ROS1).exit_code, out.read_text()) == (2, "mine")
    assert convert(ROS1, "--force").exit_code == 0
    assert len(load_config(out).drones) == 2
