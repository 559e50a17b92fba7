"""Asking APS, and the two ways in which a command can go wrong."""

import secrets
from collections.abc import Mapping
from typing import TypeVar

from gateway.aps.messages import AnswerEvent, Rejection
from gateway.text import suggestion
from rig.bench.running import Bench
from rig.panel.log import Reason, reasons_of
from rig.traffic.desk import Desk

Item = TypeVar("Item")


class Refused(Exception):
    """It was not allowed."""

    def __init__(self, *reasons: Reason | str) -> None:
        self.reasons = tuple(Reason(each) if isinstance(each, str) else each for each in reasons)
        super().__init__("; ".join(each.words for each in self.reasons))


class Failed(Refused):
    """It was allowed, but the equipment did not do it."""


class PanelDesk(Desk):
    def new_id(self, kind: str) -> str:
        """APS may remember the ids of an earlier run."""
        return f"panel-{kind}-{secrets.token_hex(3)}"


def desk_of(bench: Bench) -> PanelDesk:
    if bench.aps is None:
        raise Refused("this needs APS, which is not running here")
    return PanelDesk(bench.aps)


def require_granted(answer: AnswerEvent) -> None:
    if isinstance(answer, Rejection):
        raise Refused(*reasons_of(answer))


def named(kind: str, name: str, known: Mapping[str, Item]) -> Item:
    if name not in known:
        advice = f"; {suggestion(name, known)}" if len(known) < 100 else ""
        raise Refused(f"there is no {kind} {name!r} here{advice}")
    return known[name]
