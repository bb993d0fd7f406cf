"""A drone's state, and the one method by which it changes."""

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
    # What is asked of a drone
    CALLED_UP = auto()
    RECALLED = auto()
    RETIRED = auto()  # recalled for good
    CUT = auto()
    # What has happened to it
    LEFT_OUT = auto()
    PICKED_UP = auto()
    LAUNCHED = auto()
    STAYED_DOWN = auto()
    ROSE = auto()
    HEADING_WRONG = auto()
    HOVERS = auto()
    DESCENDS = auto()
    DESCENT_STOPPED = auto()
    TOUCHED_DOWN = auto()
    CAME_TO_REST = auto()


S, T = State, Trigger
POWERED = frozenset({S.LIFTING, S.TAKING_OFF, S.FLYING, S.RETURNING, S.LANDING})
RESTING = frozenset({S.GROUNDED, S.LANDED, S.ABSENT})  # it stays where it was last seen
STEERED = frozenset({S.FLYING, S.RETURNING})  # by a planner

TRANSITIONS: dict[tuple[State, Trigger], State] = {
    (S.GROUNDED, T.LEFT_OUT): S.ABSENT,
    (S.GROUNDED, T.PICKED_UP): S.CARRIED,
    (S.GROUNDED, T.LAUNCHED): S.LIFTING,
    (S.GROUNDED, T.HOVERS): S.FLYING,  # it was in the air before this station began
    (S.GROUNDED, T.RETIRED): S.LANDED,
    (S.GROUNDED, T.CUT): S.DOWN,
    (S.LIFTING, T.STAYED_DOWN): S.GROUNDED,
    (S.LIFTING, T.ROSE): S.TAKING_OFF,
    (S.TAKING_OFF, T.HEADING_WRONG): S.RETURNING,  # it lands to be told its heading, and takes off again
    (S.TAKING_OFF, T.HOVERS): S.FLYING,
    (S.RETURNING, T.DESCENDS): S.LANDING,
    (S.LANDING, T.DESCENT_STOPPED): S.RETURNING,
    (S.LANDING, T.TOUCHED_DOWN): S.LANDED,
    (S.LANDING, T.CAME_TO_REST): S.DOWN,
    **{(state, T.CUT): S.FALLING for state in POWERED},
    (S.FALLING, T.CAME_TO_REST): S.DOWN,
}
# These follow after any trigger. A drone that is lifting off must show whose body it is before it lands.
_IF_WANTED = {S.LANDED: S.GROUNDED}
_IF_NOT_WANTED = {S.TAKING_OFF: S.RETURNING, S.FLYING: S.RETURNING}


class Lifecycle:
    """Only `update` writes these fields, and only the supervisor calls it."""

    def __init__(self) -> None:
        self.state = State.GROUNDED
        self.since = 0.0
        self.is_wanted = False  # in the air
        self.is_retired = False

    def update(self, trigger: Trigger, now: float) -> None:
        self.is_retired |= trigger in (T.RETIRED, T.CUT)
        if trigger in (T.CALLED_UP, T.RECALLED, T.RETIRED, T.CUT):
            self.is_wanted = trigger is T.CALLED_UP and not self.is_retired
        state = TRANSITIONS.get((self.state, trigger), self.state)
        state = (_IF_WANTED if self.is_wanted else _IF_NOT_WANTED).get(state, state)
        if state is not self.state:
            self.state = state
            self.since = now
