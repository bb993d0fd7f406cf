"""What differs between firmware releases. Each entry is the one before it, with what that release changed."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

Cubic = tuple[float, float, float, float]  # a motor's thrust (N), in rising powers of its voltage
LEGACY_PROPELLERS: Cubic = (-0.0148307, 0.0472447, -0.0184736, 0.00596092)
PLUS_PROPELLERS: Cubic = (-0.0247654, 0.0652379, -0.0267925, 0.00677679)
BRUSHLESS_PROPELLERS: Cubic = (-0.0140589, 0.0426527, 0.00183278, 0.00205770)
DUTY, GRAMS, NEWTONS = 0.0, 1.0, 2.0  # what a motor command is a share of: the battery's voltage, 60 g, ...


class ThrustLaw(NamedTuple):
    """From a motor command to the motor's voltage. In the order of the board's columns."""

    unit: float
    least: float = 0.0  # N; a smaller command stops the motor
    most: float = 0.0  # N at a command of 65535
    curve: Cubic = (0.0, 0.0, 0.0, 0.0)  # what the firmware takes its motors to be


@dataclass(frozen=True, slots=True)
class Release:
    name: str = "2023.07"
    tag: str = ""  # what it calls itself, if not `name`
    protocol: int = 6
    trajectory_ids: int = 10
    transmit_queue: int = 120
    parameters: int = 320  # declared in its source, like the next
    variables: int = 535
    # Booting
    waits_for_boot: bool = False  # if not, the radio chip passes packets to a firmware that is half up
    has_radio_chip: bool = True  # which alone can restart it
    names_device: bool = True
    obeys_arming: bool = True  # if not, it echoes the request
    # Thrust
    mass: float = 0.027  # kg, the default of `ctrlMel.mass`
    brushed: ThrustLaw = ThrustLaw(GRAMS)  # noqa: RUF009 - a tuple
    brushless: ThrustLaw | None = None
    # Yaw
    yaw_unit: float = 10.0  # rad for each unit of a compressed trajectory, meant to be 0.1°
    swaps_attitude_error: bool = True  # which makes the filter unstable beyond 90°, given full poses
    # The supervisor
    reports_lock: bool = False
    lingers_when_landed: bool = False
    recovers_from_crash: bool = False
    locks_if_disarmed: bool = True  # in flight
    reports_commander: bool = False
    has_arming_state: bool = False
    reports_deck_fault: bool = False

    def has(self, since: str) -> bool:
        """Whether it has what came with release `since`. Names sort as their dates do."""
        return self.name >= since


_CHANGES: dict[str, dict] = {
    "2023.07": {},
    "2023.11": {"protocol": 7, "parameters": 328, "variables": 536, "reports_lock": True},
    "2024.10": {
        "protocol": 8,
        "trajectory_ids": 31,
        "transmit_queue": 200,
        "parameters": 374,
        "variables": 588,
        "brushless": ThrustLaw(DUTY),
        "lingers_when_landed": True,
        "recovers_from_crash": True,
    },
    "2024.10.1": {},
    "2024.10.2": {},
    "2025.02": {"protocol": 9, "locks_if_disarmed": False},
    "2025.09": {
        "protocol": 10,
        "variables": 592,
        "mass": 0.029,
        "brushed": ThrustLaw(NEWTONS, 0.02, 0.1125, LEGACY_PROPELLERS),
        "reports_commander": True,
    },
    "2025.09.1": {"swaps_attitude_error": False},
    "2025.12": {
        "parameters": 383,
        "variables": 604,
        "brushed": ThrustLaw(NEWTONS, 0.02, 0.1125, PLUS_PROPELLERS),
        "brushless": ThrustLaw(NEWTONS, 0.02136, 0.2, BRUSHLESS_PROPELLERS),
    },
    "2025.12.1": {"brushed": ThrustLaw(NEWTONS, 0.01282, 0.12, PLUS_PROPELLERS)},
    "2026.04": {"protocol": 12, "parameters": 393, "waits_for_boot": True},
    "2026.08": {
        "parameters": 399,
        "variables": 634,
        "yaw_unit": math.radians(0.1),
        "has_arming_state": True,
        "reports_deck_fault": True,
    },
}


def _table() -> dict[str, Release]:
    releases, release = {}, Release()
    for name, changes in _CHANGES.items():
        releases[name] = release = replace(release, name=name, **changes)
    # A fork from April 2024, which runs on a PC.
    releases["crazysim"] = replace(
        releases["2023.11"],
        name="2024.04",
        tag="NA",
        parameters=231,
        variables=361,
        brushed=ThrustLaw(NEWTONS, 0.01923, 0.18, LEGACY_PROPELLERS),  # as strong as its default model
        has_radio_chip=False,
        names_device=False,
        obeys_arming=False,
        lingers_when_landed=True,
    )
    return releases


RELEASES = _table()
NEWEST = RELEASES[max(_CHANGES)]


def speaking(protocol: int) -> Release:
    """The last release with this protocol, or else the nearest one made to report it."""
    older = [RELEASES[name] for name in _CHANGES if RELEASES[name].protocol <= protocol]
    return replace(older[-1] if older else Release(tag="2022.12"), protocol=protocol)
