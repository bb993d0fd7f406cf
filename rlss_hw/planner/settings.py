"""The planner's tuning, which is also the `planner` section of a config."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Weight = Annotated[float, Field(ge=0, le=1e6)]


class PlannerSettings(BaseModel):
    """How RLSS plans. The defaults suit most missions."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    period: float = Field(0.1, ge=0.05, le=1, description="Time between replans (s).")
    pieces: int = Field(4, ge=1, le=32, description="Bézier pieces in a plan.")
    degree: int = Field(6, ge=3, le=7, description="Degree of the pieces after the first, which is cubic.")
    continuity: int = Field(2, ge=0, le=6, description="Derivatives that agree where two pieces meet.")
    horizon: float = Field(5, ge=0.5, le=60, description="How far ahead on the route to aim (s).")
    cell_size: float = Field(0.5, ge=0.02, le=10, description="Step of the search lattice (m).")
    strategy: Literal["hard", "hard-soft"] = Field(
        "hard-soft", description="`hard-soft` also retreats when something has come too close."
    )
    solver: Literal["daqp", "osqp"] = Field("daqp", description="The QP solver.")
    energy_weights: tuple[Weight, ...] = Field(
        (0, 0.02, 0.02), max_length=7, description="Cost of squared velocity, acceleration, jerk and so on."
    )
    vertical_weight: float = Field(
        5, ge=1, le=1e3, description="Factor on those costs along z, where a quadrotor's thrust lags."
    )
    endpoint_weight: Weight = Field(1, description="Cost of a piece ending away from its path segment's end.")
    tracking_weight: Weight = Field(40, description="Cost of distance from the path along the way.")
    route_weight: Weight = Field(
        15, description="Added factor on that cost on a timed route and in tight spots."
    )
    comfort_distance: float = Field(0.15, ge=0, le=5, description="Extra gap kept where there is room (m).")
    comfort_weight: Weight = Field(10, description="Cost of giving that gap up.")
    rescale_factor: float = Field(1.3, gt=1, le=4, description="Stretch of durations when a limit is broken.")
    rescale_tries: int = Field(6, ge=1, le=50, description="Most solves in one replan.")
    fixed_height: float | None = Field(None, description="Fly at this height only: the 2D case (m).")

    @model_validator(mode="after")
    def _is_solvable(self) -> Self:
        if self.continuity >= self.degree:
            raise ValueError(f"continuity must be below degree; use {self.degree - 1} or less")
        if not any(self.energy_weights[: self.degree]):
            raise ValueError("energy_weights needs a weight above zero; try [0, 0.02, 0.02]")
        if not self.endpoint_weight and not self.tracking_weight:
            raise ValueError("nothing would move a drone; raise tracking_weight or endpoint_weight above 0")
        return self
