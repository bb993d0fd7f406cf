"""A fleet, whichever Crazyswarm described it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from rlss_hw.config.model.base import Point
from rlss_hw.config.model.fleet import PARAMETER_NAME
from rlss_hw.config.problems import Key, quote

FARTHEST_START = 30  # m; leaves room for a workspace round it
_Coordinate = Annotated[float, Field(ge=-FARTHEST_START, le=FARTHEST_START)]
Position = tuple[_Coordinate, _Coordinate, _Coordinate]
Parameters = Annotated[dict[str, Any], BeforeValidator(lambda value: value or {})]


class Foreign(BaseModel):
    """A section of another program's file. Keys that we do not know are kept, to be listed."""

    model_config = ConfigDict(extra="allow", allow_inf_nan=False, coerce_numbers_to_str=True)


@dataclass
class Robot:
    key: Key
    name: str
    kind: str
    position: Point | None
    uri: str | None
    """None for something that is tracked but not flown, such as a person."""
    params: dict[str, float]


@dataclass
class Kind:
    params: dict[str, float]
    battery_critical: float | None
    is_big: bool
    needs_point_cloud: bool
    marker_configuration: str | None  # its name
    markers: list[Point] = field(default_factory=list)


@dataclass
class Fleet:
    robots: list[Robot] = field(default_factory=list)
    kinds: dict[str, Kind] = field(default_factory=dict)
    params: dict[str, float] = field(default_factory=dict)
    tracker: str | None = None
    deck: str | None = None  # with which the drones position themselves
    hostname: str | None = None
    tracker_options: dict[str, Any] = field(default_factory=dict)
    marker_configurations: Any = None  # as the file has them
    remarks: list[str] = field(default_factory=list)
    left_out: set[str] = field(default_factory=set)

    def leave_out(self, sections: Iterable[Foreign]) -> None:
        self.left_out.update(name for section in sections for name in section.model_extra or {})

    def flatten(self, groups: dict[str, Any]) -> dict[str, float]:
        """Firmware parameters as `group.name`, leaving out what is not one."""
        params = {}
        for group, members in groups.items():
            named = (
                {f"{group}.{k}": v for k, v in members.items()}
                if isinstance(members, dict)
                else {group: members}
            )
            for name, value in named.items():
                if (number := _number(value)) is not None and PARAMETER_NAME.fullmatch(name):
                    params[name] = number
                elif value is not None:
                    self.remarks.append(f"The firmware parameter {quote(name)} = {quote(value)} is left out.")
        return params


def _number(value: Any) -> float | None:
    try:
        number = float({"true": 1, "false": 0}.get(str(value).lower(), value))
    except (TypeError, ValueError):
        return None
    if not math.isfinite(number):
        return None
    return int(number) if number.is_integer() else number
