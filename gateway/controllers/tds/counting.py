"""The states of an axle counter section, and what moves it between them."""

from enum import Enum, auto


class State(Enum):
    """In and out give the direction of the last counted axle."""

    VACANT = auto()
    OCCUPIED_IN = auto()
    OCCUPIED_OUT = auto()
    WAITING_FOR_AVAILABILITY = auto()
    UNRELIABLE_IN = auto()
    UNRELIABLE_OUT = auto()


UNRELIABLE = (State.UNRELIABLE_IN, State.UNRELIABLE_OUT)
EMPTY = (State.VACANT, State.WAITING_FOR_AVAILABILITY)

AFTER_BOOTING = {"A": State.UNRELIABLE_OUT, "B": State.UNRELIABLE_IN}

CLEARABLE = {
    "A": (State.OCCUPIED_OUT, State.UNRELIABLE_OUT, State.UNRELIABLE_IN),
    "B": (State.OCCUPIED_OUT, State.UNRELIABLE_OUT),
}

AFTER_AXLE_IN = {
    State.VACANT: State.OCCUPIED_IN,
    State.OCCUPIED_IN: State.OCCUPIED_IN,
    State.OCCUPIED_OUT: State.OCCUPIED_IN,
    State.WAITING_FOR_AVAILABILITY: State.OCCUPIED_IN,
    State.UNRELIABLE_IN: State.UNRELIABLE_IN,
    State.UNRELIABLE_OUT: State.UNRELIABLE_IN,
}

AFTER_AXLE_OUT = {
    State.VACANT: State.UNRELIABLE_OUT,
    State.OCCUPIED_IN: State.OCCUPIED_OUT,
    State.OCCUPIED_OUT: State.OCCUPIED_OUT,
    State.WAITING_FOR_AVAILABILITY: State.UNRELIABLE_OUT,
    State.UNRELIABLE_IN: State.UNRELIABLE_OUT,
    State.UNRELIABLE_OUT: State.UNRELIABLE_OUT,
}

AFTER_DRFC = {State.OCCUPIED_IN: State.OCCUPIED_OUT, State.UNRELIABLE_IN: State.UNRELIABLE_OUT}
