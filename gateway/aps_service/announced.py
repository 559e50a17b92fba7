"""The operating state as far as it has been announced: for each object, its last event.

The kinds of object are the fields of `Snapshot`. An event's first own field names its object,
and `XRemovalEvent` ends what `XUpdate...` described.
"""

import functools
from typing import NamedTuple, get_args

from gateway.aps import messages as m


class StateChange(NamedTuple):
    kind: str
    """The field of the snapshot."""
    name: str
    event: m.Message | None
    """None when the object is gone."""


def state_change(event: m.Event) -> StateChange | None:
    if isinstance(event, m.MpEvent):
        event = m.MpUpdatedEvent(**dict(event) | {"request_id": None, "type": "MpUpdatedEvent"})
    kind = _kinds().get(type(event))
    if kind is None:
        return None
    subject = next(value for field, value in event if field not in ("type", "request_id"))
    name = subject if isinstance(subject, str) else subject.id
    return StateChange(kind, name, None if event.type.endswith("RemovalEvent") else event)


@functools.cache
def _kinds() -> dict[type, str]:
    kinds = {get_args(f.annotation)[1]: kind for kind, f in m.Snapshot.model_fields.items()}
    for removal in get_args(m.Event):
        subject, removes, _ = removal.__name__.partition("RemovalEvent")
        if removes:
            described = next(e for e in kinds if e.__name__.startswith(subject))
            kinds[removal] = kinds[described]
    return kinds
