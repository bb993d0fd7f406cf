"""Whether this computer keeps up with the fleet."""

_LATE = 0.05  # s from a frame's arrival to the flight logic
_MEMORY = 100  # frames
_MOST_LATE = 0.3  # of the frames


class Computer:
    def __init__(self) -> None:
        self.relay_load = 0.0  # share of a core
        self._late = 0.0  # share of the recent frames

    def handle(self, arrivals: list[float], now: float) -> None:
        for arrival in arrivals:
            self._late += ((now - arrival > _LATE) - self._late) / _MEMORY

    def overload(self, most_load: float = 0.95) -> str:
        """The evidence, if there is any."""
        if self._late > _MOST_LATE:
            return f"{self._late:.0%} of the frames wait for more than {1000 * _LATE:.0f} ms"
        return f"the radios take {self.relay_load:.0%} of a core" if self.relay_load > most_load else ""
