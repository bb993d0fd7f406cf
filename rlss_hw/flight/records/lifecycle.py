"""A drone's state, and the one table by which it changes."""

from enum import Enum, StrEnum, auto


class State(StrEnum):
    GROUNDED = "grounded"
    LIFTING = "lifting off"  # told to climb, but its body has not been seen to rise
    TAKING_OFF = "taking off"
    FLYING = "flying"
    RETURNING = "returning"  # on its way to its landing place
    LANDING = "landing"  # the way down is granted
    LANDED = "landed"
    FALLING = "falling"
    DOWN = "down"  # motors off, but not by a landing that was seen
    ABSENT = "absent"
    CARRIED = "carried"


class Trigger(Enum):
    LEFT_OUT = auto()
    PICKED_UP = auto()
    CALLED_UP = auto()
    LAUNCHED = auto()
    STAYED_DOWN = auto()
    ROSE = auto()
    HOVERS = auto()
    MUST_LAND = auto()
    DESCENDS = auto()
    DESCENT_STOPPED = auto()
    TOUCHED_DOWN = auto()
    CUT = auto()
    CAME_TO_REST = auto()


S, T = State, Trigger
POWERED = frozenset({S.LIFTING, S.TAKING_OFF, S.FLYING, S.RETURNING, S.LANDING})
RESTING = frozenset({S.GROUNDED, S.LANDED, S.ABSENT})  # it stays where it was last seen
STEERED = frozenset({S.FLYING, S.RETURNING})  # by a planner

# Any other pair changes nothing. A drone that is lifting off must show whose body it is before it lands.
TRANSITIONS: dict[tuple[State, Trigger], State] = {
    (S.GROUNDED, T.LEFT_OUT): S.ABSENT,
    (S.GROUNDED, T.PICKED_UP): S.CARRIED,
    (S.GROUNDED, T.LAUNCHED): S.LIFTING,
    (S.GROUNDED, T.HOVERS): S.FLYING,  # a flight that begins in the air
    (S.GROUNDED, T.MUST_LAND): S.LANDED,
    (S.GROUNDED, T.CUT): S.DOWN,
    (S.LIFTING, T.STAYED_DOWN): S.GROUNDED,
    (S.LIFTING, T.ROSE): S.TAKING_OFF,
    (S.TAKING_OFF, T.STAYED_DOWN): S.GROUNDED,  # it was put down to be told its heading
    (S.TAKING_OFF, T.HOVERS): S.FLYING,
    (S.TAKING_OFF, T.MUST_LAND): S.RETURNING,
    (S.FLYING, T.MUST_LAND): S.RETURNING,
    (S.RETURNING, T.DESCENDS): S.LANDING,
    (S.LANDING, T.DESCENT_STOPPED): S.RETURNING,
    (S.LANDING, T.TOUCHED_DOWN): S.LANDED,
    (S.LANDED, T.CALLED_UP): S.GROUNDED,
    (S.LANDING, T.CAME_TO_REST): S.DOWN,
    **{(state, T.CUT): S.FALLING for state in POWERED},
    (S.FALLING, T.CAME_TO_REST): S.DOWN,
}


class Lifecycle:
    def __init__(self) -> None:
        self._state, self._since = State.GROUNDED, 0.0

    @property
    def state(self) -> State:
        return self._state

    @property
    def since(self) -> float:
        return self._since

    def fire(self, trigger: Trigger, now: float) -> None:
        if after := TRANSITIONS.get((self._state, trigger)):
            self._state, self._since = after, now
