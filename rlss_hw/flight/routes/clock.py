"""The clock of a timed route, or the one that a formation shares."""

from rlss_hw.flight.routes.pacing import TimedRoute

_SLACK, _FAR_BEHIND = 0.1, 0.25  # m of lag at which a formation begins to slow down, and stands
_EASING = 1.5  # most change of its pace in a second


class RouteClock:
    def __init__(self, route: TimedRoute, is_shared: bool, now: float) -> None:
        self.is_shared = is_shared
        self.time = 0.0  # along the route, as flown
        self._due = route.lateness  # as it should be by now
        self._read_at = self._paced_at = now  # the station's times
        self._headroom, self._pace, self._is_running = route.headroom, 1.0, True
        # Beyond this the drone has been braking, not following.
        self._longest_step = 2 * route.course.robot.settings.period

    def read(self, t: float) -> tuple[float, float]:
        """The route's time at the station's time `t`, and how fast it runs."""
        rate = self._pace * (1 + min(self._headroom, max(0.0, self._due - self.time)))
        step = min(max(0.0, t - self._read_at), self._longest_step) if self._is_running else 0.0
        return self.time + rate * step, rate

    def commit(self, t: float, keeping_up: bool) -> None:
        """A leg along the route started at `t`."""
        self._is_running = keeping_up or self.is_shared
        if t > self._read_at:
            self.time, _ = self.read(t)
            self._due += t - self._read_at
            self._read_at = t

    def pause(self, now: float) -> None:
        self._read_at = max(self._read_at, now)

    def wait_for(self, lag: float, now: float) -> None:
        """Ease a formation's pace to suit the drone that is farthest from its place."""
        wanted = min(1.0, max(0.0, (_FAR_BEHIND - lag) / (_FAR_BEHIND - _SLACK)))
        most, self._paced_at = _EASING * (now - self._paced_at), now
        self._pace += min(most, max(-most, wanted - self._pace))
