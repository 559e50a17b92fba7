"""How suites and cases are declared, found and chosen."""

import importlib
import inspect
import pkgutil
import re
from collections.abc import Awaitable, Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache

from gateway.errors import BadInput
from gateway.text import suggestion
from protocols.sci import Dialect
from rig.bench.file import Side
from rig.conformance import suites
from rig.testing.known_state import establish
from rig.testing.needs import Need, resolve, why_not
from rig.testing.subject import Subject
from rig.testing.trial import Trial

Procedure = Callable[[Trial], Awaitable[None]]

BASELINE_4 = frozenset(dialect for dialect in Dialect if dialect.baseline == 4)
BASELINE_3 = frozenset(Dialect) - BASELINE_4


@dataclass(frozen=True)
class Case:
    id: str
    title: str
    cites: str
    advisory: str | None
    needs: tuple[Need, ...]
    dialects: frozenset[Dialect]
    suite: "Suite"
    run: Procedure

    def why_not(self, subject: Subject) -> str | None:
        if subject.subsystem.dialect not in self.dialects:
            return f"does not apply to dialect {subject.subsystem.dialect}"
        return why_not(self.needs, subject)


@dataclass(eq=False)
class Suite:
    name: str
    kind: str | None = None
    """The kind of subsystem that it judges. None is any."""
    judges: tuple[Side, ...] = ("controller",)
    per_link: bool = False
    connect: Procedure = establish
    """Runs before the known state."""
    prepare: Procedure | None = None
    cases: list[Case] = field(default_factory=list)

    def known_state(self, prepare: Procedure) -> Procedure:
        """Declares what runs before each case, and before each user's test of this kind."""
        self.prepare = prepare
        return prepare

    def case(
        self,
        name: str,
        *,
        cites: str,
        needs: Iterable[str | Need] = (),
        dialects: Collection[Dialect | str] = tuple(Dialect),
        advisory: str | None = None,
    ) -> Callable[[Procedure], Procedure]:
        """The docstring's first paragraph is the title. `advisory` names the unconfirmed fact."""

        def declare(run: Procedure) -> Procedure:
            id = f"{self.name}.{name}"
            title = " ".join((inspect.getdoc(run) or "").split("\n\n")[0].split())
            if not (re.fullmatch(r"[a-z0-9]+([-.][a-z0-9]+)*", name) and cites and title):
                raise ValueError(f"{id} needs an id in lower case, a source and a docstring")
            if any(case.id == id for case in self.cases):
                raise ValueError(f"{id} is declared twice")
            spoken = frozenset(map(Dialect, dialects))
            self.cases.append(Case(id, title, cites, advisory, resolve(needs), spoken, self, run))
            return run

        return declare


@cache
def all_suites() -> tuple[Suite, ...]:
    """From the wire upwards, which is the order in which failures explain each other."""
    found: dict[Suite, None] = {}
    for module in pkgutil.walk_packages(suites.__path__, f"{suites.__name__}."):
        if isinstance(suite := getattr(importlib.import_module(module.name), "suite", None), Suite):
            found[suite] = None
    return tuple(
        sorted(found, key=lambda s: ("controller" not in s.judges, not s.per_link, bool(s.kind)))
    )


def choose_cases(only: Sequence[str] = (), without: Sequence[str] = ()) -> list[Case]:
    """Each pattern is an id, a suite's name, or either with * in it."""
    cases = [case for suite in all_suites() for case in suite.cases]

    def fits(case: Case, pattern: str) -> bool:
        return fnmatchcase(case.id, pattern) or case.suite.name == pattern

    for pattern in (*only, *without):
        if not any(fits(case, pattern) for case in cases):
            names = [*(suite.name for suite in all_suites()), *(case.id for case in cases)]
            raise BadInput(f"no case fits {pattern!r}; {suggestion(pattern, names)}")
    return [
        case
        for case in cases
        if (not only or any(fits(case, pattern) for pattern in only))
        and not any(fits(case, pattern) for pattern in without)
    ]
