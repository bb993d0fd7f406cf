"""The mission's terms and the supervisor's thresholds."""

from typing import Literal, Self

from pydantic import Field, model_validator

from rlss_hw.config.model.base import Positive, Section


class Mission(Section):
    goal_tolerance: float = Field(
        0.1, ge=0.02, description="How near a goal or waypoint counts as there (m)."
    )
    timeout: Positive | None = Field(
        None,
        description="Land this long after takeoff (s). Left out: 120 s more than twice the longest route.",
    )
    min_duration: float = Field(
        0, ge=0, description="Keep flying, at the goals, until this long after takeoff (s)."
    )
    land: Literal["below", "home"] = Field(
        "below", description="Land straight down where that is free, or where each took off."
    )
    takeoff_height: Positive = Field(0.5, description="Height above the floor at which takeoff ends (m).")


class Safety(Section):
    watchdog: bool | None = Field(
        None,
        description="Stop the motors if the relay dies. Left out: on, unless the drone would stay locked.",
    )
    allow_decks: bool = Field(
        False, description="Fly on a tracker although a Lighthouse or Loco deck is fitted."
    )
    hop_check: bool = Field(True, description="Check each drone's body and heading as it takes off.")
    heading_error: Positive = Field(0.3, description="Most that the first move may go astray (rad).")
    settle_timeout: Positive = Field(6, description="How long preflight waits for its checks to pass (s).")
    floor_tolerance: Positive = Field(0.15, description="Most that a resting drone may be off the floor (m).")
    pose_noise: Positive = Field(0.01, description="Most that a resting drone's position may wander (m).")
    pose_rate: Positive = Field(30, description="Fewest tracker frames a second.")
    link_quality: float = Field(0.5, ge=0, le=1, description="Least share of acknowledged transfers.")
    detect_frozen: bool = Field(True, description="Distrust a pose that repeats to the last digit.")
    pose_jump: Positive = Field(0.08, description="A pose this far from its prediction is rejected (m).")
    pose_gap: Positive = Field(0.1, description="Without a pose for this long, a drone holds (s).")
    pose_lost: Positive = Field(0.6, description="Without a pose for this long, it lands (s).")
    pose_dead: Positive = Field(
        8, description="Without a pose for this long and not yet landing, it is cut (s)."
    )
    link_slow: Positive = Field(0.35, description="Without an answer for this long, a drone holds (s).")
    link_lost: Positive = Field(0.8, description="Without an answer for this long, it lands when it can (s).")
    link_dead: Positive = Field(3, description="Without an answer for this long, it is given up (s).")
    drift: Positive = Field(
        0.15, description="Acceleration with which a hovering drone without poses may drift (m/s²)."
    )
    estimate_error: Positive = Field(
        0.3, description="Most that the onboard estimate may be off in flight (m)."
    )
    off_course: Positive = Field(3, description="A drone that is outside its margin for this long lands (s).")
    runaway: Positive = Field(1, description="A drone this far from its leg has its motors cut (m).")
    outer_fence: Positive = Field(0.3, description="A drone this far out of the workspace is cut (m).")
    battery_time: Positive = Field(1, description="How long the voltage must stay low before landing (s).")
    reaction_time: Positive = Field(0.4, description="A moving obstacle claims this much of its travel (s).")
    no_legs: Positive = Field(8, description="A drone that gets no new leg for this long lands (s).")
    planner_stuck: Positive = Field(5, description="If one round of planning takes this long, all land (s).")

    @model_validator(mode="after")
    def _escalates(self) -> Self:
        for keys in (("pose_gap", "pose_lost", "pose_dead"), ("link_slow", "link_lost", "link_dead")):
            first, second, third = (getattr(self, key) for key in keys)
            if not first < second < third:
                raise ValueError(f"{', '.join(keys)} are {first:g}, {second:g} and {third:g}; make them rise")
        return self
