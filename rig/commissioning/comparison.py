"""What has changed between two commissioning records."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from rig.bench.summary import table
from rig.commissioning.logbook import SETTLED, CommissioningRecord
from rig.evidence import CaseResult, Outcome

_NOISE = 0.1
"""Seconds. Polling and the network blur a time by about this much."""


@dataclass(frozen=True)
class Difference:
    id: str
    what: str
    earlier: float | str
    later: float | str
    unit: str = ""
    remark: str = ""
    worse: bool = False


@dataclass(frozen=True)
class Comparison:
    differences: list[Difference]
    cautions: list[str]
    times_compared: int

    @property
    def worse(self) -> list[Difference]:
        return [each for each in self.differences if each.worse]

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"worse": bool(self.worse)}

    def lines(self) -> Iterator[str]:
        if self.differences:
            yield from table([_row(each) for each in self.differences])
            yield ""
        yield from (f"Note: {caution}." for caution in self.cautions)
        if subjects := dict.fromkeys(each.id for each in self.worse):
            yield f"Worse than before: {', '.join(subjects)}."
        else:
            yield f"Nothing is worse than before; {self.times_compared} times were compared."


def compare(earlier: CommissioningRecord, later: CommissioningRecord, percent: float) -> Comparison:
    before, after = ({case.id: case for case in record.cases} for record in (earlier, later))
    differences = list(_devices(earlier, later))
    for step in dict.fromkeys([*before, *after]):
        differences += _outcomes(step, before.get(step), after.get(step))
        if step in before and step in after:
            differences += _measurements(before[step], after[step], percent)
    times = sum(each.unit == "s" for each in differences)
    return Comparison(differences, list(_cautions(earlier, later)), times)


def _outcomes(step: str, old: CaseResult | None, new: CaseResult | None) -> Iterator[Difference]:
    was, now = (case.outcome if case else "absent" for case in (old, new))
    if was == now:
        return
    lapsed = was in SETTLED and now not in SETTLED
    remark = "FAILS NOW" if now is Outcome.FAILED else "NO LONGER CHECKED" if lapsed else ""
    yield Difference(step, "outcome", was, now, remark=remark, worse=bool(remark))


def _measurements(old: CaseResult, new: CaseResult, percent: float) -> Iterator[Difference]:
    values = {each.name: each.value for each in old.measurements}
    for each in new.measurements:
        if (was := values.get(each.name)) is None:
            continue
        change = each.value - was
        marked = each.unit == "s" and abs(change) > max(_NOISE, was * percent / 100)
        share = f" by {abs(change) / was:.0%}" if was >= _NOISE else ""
        remark = ("SLOWER" if change > 0 else "faster") + share if marked else ""
        yield Difference(
            new.id, each.name, was, each.value, each.unit, remark, marked and change > 0
        )


def _devices(earlier: CommissioningRecord, later: CommissioningRecord) -> Iterator[Difference]:
    for name, now in later.devices.items():
        for key, was in earlier.devices.get(name, {}).items():
            if now.get(key, was) != was:
                yield Difference(name, key.replace("_", " "), was, now[key], remark="changed")


def _cautions(earlier: CommissioningRecord, later: CommissioningRecord) -> Iterator[str]:
    if earlier.bench_sha256 != later.bench_sha256:
        yield "the two runs had different bench files"
    for name in earlier.particulars.files_unlike(later.particulars.files):
        yield f"{name} differs between the two runs"
    if earlier.clock != later.clock:
        yield "one run was on virtual time"
    if earlier.started > later.started:
        yield "the record that was named first is the newer one"
    if earlier.aborted or later.aborted:
        yield "a run was cut short"


def _row(difference: Difference) -> dict[str, str]:
    def shown(value: float | str) -> str:
        if isinstance(value, str):
            return value
        return f"{value:.2f} s" if difference.unit == "s" else f"{value:g} {difference.unit}"

    return {
        "step": difference.id,
        "what": difference.what,
        "earlier": shown(difference.earlier),
        "later": shown(difference.later),
        "remark": difference.remark,
    }
