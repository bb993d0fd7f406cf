"""One drone's emergency stop, which is repeated until its telemetry shows it locked."""

from firmware_bridge.link.lanes import NEVER
from firmware_bridge.link.profile import Profile
from firmware_bridge.wire import packets

GAPS = (0.0, 0.02, 0.02, 0.02, 0.02, 0.1)  # s after each acknowledged stop; the last one repeats
STOPS_BEFORE_DISARMING = 5  # after these, every other one is a disarm


class Stop:
    def __init__(self, now: float) -> None:
        self.due = now
        self._delivered = 0

    @property
    def confirmed(self) -> bool:
        return self.due == NEVER

    def packet(self, profile: Profile | None) -> bytes:
        if profile is None:
            return packets.emergency_stop()
        if self._delivered >= STOPS_BEFORE_DISARMING and self._delivered % 2:
            # One that has just landed ignores a stop for 3 s, its propellers idling, unless disarmed.
            return packets.arm(profile.protocol, False)
        return packets.emergency_stop(profile.protocol)

    def delivered(self, now: float) -> None:
        if not self.confirmed:
            self.due = now + GAPS[min(self._delivered, len(GAPS) - 1)]
            self._delivered += 1

    def confirm(self) -> None:
        self.due = NEVER
