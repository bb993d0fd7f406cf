"""What a config's timed routes will come to, without flying them."""

from firmware_bridge.release import parse_release
from rlss_hw.config.model import Config
from rlss_hw.config.shapes import shapes_of
from rlss_hw.flight.records.drone import Envelope
from rlss_hw.flight.routes.course import Course
from rlss_hw.flight.routes.pacing import Pacing, pace
from rlss_hw.geometry.index import ShapeIndex


def pacing_of(config: Config) -> Pacing:
    """On the firmware that `sim.firmware` names, which is the newest if it is left out."""
    release = parse_release(config.sim.firmware or "")
    drag_terms, turns = (release.has_drag_terms, release.flies_yaw) if release else (True, True)
    courses = [
        Course(drone.bezier, Envelope(config, drone, drag_terms), config.vehicle_of(drone).yaw_rate * turns)
        for drone in config.drones
        if drone.bezier
    ]
    fixed = [shape for obstacle in config.obstacles if not obstacle.body for shape in shapes_of(obstacle)]
    return pace(courses, ShapeIndex.of(fixed))
