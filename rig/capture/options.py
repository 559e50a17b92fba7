"""Turns the command line's options, and a bench file, into expectations."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from gateway.errors import BadInput
from gateway.text import suggestion
from protocols.rasta.md4 import Words, parse_md4_iv
from protocols.sci import Codec, Dialect
from rig.capture.expectations import Expectations, KnownLink, KnownSubsystem, Limits

if TYPE_CHECKING:
    from rig.bench.plan import BenchPlan


def expectations_from(
    bench: str | None, md4_iv: str | None, dialect: str | None, **limits: float | None
) -> Expectations:
    """What the command line gives outright goes before what the bench file says."""
    given = {name: seconds for name, seconds in limits.items() if seconds is not None}
    for name, seconds in given.items():
        if not 0 < seconds < math.inf:
            raise BadInput(f"--max-{name} must be more than 0 seconds, not {seconds:g}")
    expectations = Expectations(words_of(md4_iv), codec_of(dialect), Limits(**given))
    if bench is None:
        return expectations
    from rig.bench.loading import load_bench  # slow to import

    return with_bench(expectations, load_bench(bench), given)


def with_bench(
    expectations: Expectations, plan: "BenchPlan", limits: Mapping[str, float]
) -> Expectations:
    links = {
        frozenset(link.ids.values()): KnownLink(name, link.parameters)
        for name, link in plan.links.items()
    }
    subsystems: dict[str, KnownSubsystem] = {}
    for subsystem in plan.subsystems.values():
        entry, pdi = subsystem.entry, subsystem.pdi
        own = Limits(
            throw=getattr(entry, "tmax_point_operation", Limits.throw),
            pdi=pdi.tmax_pdi_connection,
            closure=getattr(entry, "tmax_closure", None),
        )
        known = KnownSubsystem(pdi.codec, replace(own, **limits), pdi.checksum)
        subsystems |= dict.fromkeys((pdi.subsystem, *pdi.elements), known)
    return replace(expectations, links=links, subsystems=subsystems)


def words_of(md4_iv: str | None) -> Words | None:
    try:
        return None if md4_iv is None else parse_md4_iv(md4_iv)
    except ValueError as error:
        raise BadInput(f"--md4-iv: {error}") from None


def codec_of(dialect: str | None) -> Codec | None:
    if dialect is None:
        return None
    if dialect.lower() not in list(Dialect):
        raise BadInput(f"--dialect {dialect!r} is unknown; {suggestion(dialect, Dialect)}")
    return Codec(Dialect(dialect.lower()))
