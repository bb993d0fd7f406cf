"""What keeps a drone in the air: the poses that are believed, and the watchdog's food."""

import math
from collections.abc import Iterator

from firmware_bridge.messages import Command, KeepAlive, Poses
from rlss_hw.config.model import Config
from rlss_hw.flight.drone import Drone, State
from rlss_hw.mocap.tracking import Tracking, Verdict

_WATCHDOG_INTERVAL = 0.195  # s; the firmware allows 1 s


class Lifelines:
    def __init__(self, config: Config, drones: list[Drone], tracking: Tracking) -> None:
        self._config, self._drones, self._tracking = config, drones, tracking
        self._forwarded_at = self._fed_at = -math.inf

    def commands(self, now: float, in_flight: bool) -> Iterator[Command]:
        tracking = self._tracking
        fresh = (tracking.seen_at > self._forwarded_at).tolist()
        good = [drone.index for drone in self._drones if fresh[drone.index] and drone.connection]
        if good and not self._config.mocap.is_onboard:
            self._forwarded_at = tracking.frame_times[-1]
            attitudes = tracking.attitudes[good]
            if self._config.mocap.send == "position":
                attitudes[:] = math.nan
            elif tracking.verdicts.any():
                attitudes[tracking.verdicts[good] != Verdict.GOOD] = math.nan
            yield Poses(tuple(self._drones[k].name for k in good), tracking.positions[good], attitudes)
        if (
            in_flight
            and self._config.safety.watchdog is not False
            and now - self._fed_at >= _WATCHDOG_INTERVAL
        ):
            self._fed_at = now
            yield KeepAlive(
                tuple(d.name for d in self._drones if d.state is not State.ABSENT and self._is_watched(d))
            )

    def _is_watched(self, drone: Drone) -> bool:
        """The watchdog cannot be disarmed, so it locks every drone once its flight is over."""
        return drone.connection is not None and (
            self._config.safety.watchdog or not drone.connection.stays_locked
        )
