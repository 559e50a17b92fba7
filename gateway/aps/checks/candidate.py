"""A Movement Permission under check: a requested one, or a granted one under supervision."""

from dataclasses import dataclass
from functools import cached_property

from gateway.aps.flank import Found, RiskPathSearch
from gateway.aps.permission import Permission
from gateway.aps.state import Train


@dataclass(frozen=True)
class Candidate:
    permission: Permission
    """As requested, less what the train has already left behind."""
    train: Train
    present: Permission | None
    search: RiskPathSearch

    @cached_property
    def needed_risk_paths(self) -> dict[str, Found]:
        """What APS's own search finds, by the Allocation Section at which it starts."""
        return {
            name: self.search.build(fouled, self.permission)
            for name, fouled in self.permission.fouled.items()
            if self.search.needed(fouled)
        }
