"""The mission's terms and the supervisor's thresholds."""

from pydantic import Field

from rlss_hw.config.model.base import Positive, Section


class Mission(Section):
    goal_tolerance: float = Field(
        0.1, ge=0.02, description="How near a goal or waypoint counts as there (m)."
    )
    timeout: Positive | None = Field(
        None, description="Land this long after takeoff (s). Left out: 120 s more than the routes need."
    )
    takeoff_height: Positive = Field(0.5, description="Height above the floor at which takeoff ends (m).")


class Safety(Section):
    watchdog: bool = Field(True, description="Have the firmware stop the motors if the station dies.")
