"""From the options of `railrig commission` to its folder of evidence."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from gateway.boards.claims import BoardBusy, Claim
from gateway.errors import BadInput, RigError
from protocols.sci import Protocol
from rig.bench.named_files import checksums
from rig.bench.plan import BenchPlan
from rig.bench.stopping import run_until_stopped
from rig.commissioning.catalogue import catalogue_of
from rig.commissioning.checks.network import EULYNX_MEASURING_TIME
from rig.commissioning.logbook import CommissioningRecord, Logbook, Particulars, Sitting, record_for
from rig.commissioning.report import report_html
from rig.commissioning.running import Run
from rig.commissioning.scope import require_commissionable
from rig.commissioning.steps import Attendance
from rig.evidence import CaseResult, Outcome
from rig.testing.operator import Operator


@dataclass(frozen=True)
class Options:
    allow_motion: bool = False
    virtual_time: bool = False
    site: str = ""
    engineer: str = ""
    notes: Sequence[str] = ()
    overridden: Sequence[str] = ()
    measuring_time: float = 3.0
    network: str = "wired"


def commission(
    plan: BenchPlan,
    folder: Path,
    options: Options,
    operator: Operator | None = None,
    say: Callable[[str], None] = lambda _: None,
) -> CommissioningRecord:
    """Without an `operator` the run is unattended."""
    require_commissionable(plan, options.overridden)
    if options.virtual_time and (real := plan.real_parts):
        raise BadInput(f"{plan.name} cannot run on virtual time, because {real[0]} is real")
    catalogue = catalogue_of(plan, options.measuring_time, options.network)
    with ExitStack() as stack:
        try:
            stack.callback(Claim(f"the folder {folder.resolve()}").release)
        except BoardBusy as error:
            raise BadInput(str(error)) from None
        record = record_for(
            plan, folder, allow_motion=options.allow_motion, virtual_time=options.virtual_time
        )
        _describe(record, plan, options)
        particulars = _particulars(record, plan, folder, options, attended=operator is not None)
        pending = [s.result(Outcome.ABORTED, "the run ended before it") for s in catalogue.steps]
        logbook = Logbook(folder, record, particulars, pending, report_html)
        if len(particulars.sittings) > 1:
            say(f"Resuming: {logbook.kept} of {len(pending)} steps are done.")
        run = Run(plan, catalogue, logbook, Attendance(operator), lambda c: _show(c, say))
        _carry_out(run, logbook, folder, options)
    return record


def _carry_out(run: Run, logbook: Logbook, folder: Path, options: Options) -> None:
    async def to_its_end() -> bool:
        await run.carry_out(folder / logbook.sitting.capture)
        return True

    ended = None
    try:
        ended = run_until_stopped(to_its_end(), virtual_time=options.virtual_time)
    except (RigError, OSError) as error:
        logbook.record.problems.append(str(error))
        raise
    finally:
        logbook.finish(aborted=not ended)


def _particulars(
    record: CommissioningRecord, plan: BenchPlan, folder: Path, options: Options, *, attended: bool
) -> Particulars:
    particulars = record.particulars
    earlier = particulars.sittings
    particulars.site = options.site or particulars.site
    particulars.notes = list(dict.fromkeys([*particulars.notes, *options.notes]))
    particulars.emulated = [n for n, each in plan.subsystems.items() if each.plant == "model"]
    particulars.files = checksums(plan)
    sitting = Sitting(
        engineer=options.engineer or (earlier[-1].engineer if earlier else ""),
        attended=attended,
        capture=_unused_capture(folder),
        overridden=list(options.overridden),
    )
    earlier.append(sitting)
    return particulars


def _unused_capture(folder: Path) -> str:
    name, number = "capture.pcapng", 1
    while (folder / name).exists():
        number += 1
        name = f"capture-{number}.pcapng"
    return name


def _describe(record: CommissioningRecord, plan: BenchPlan, options: Options) -> None:
    subsystems = plan.subsystems.values()
    record.provisional_crossing_codes = any(each.pdi.provisional for each in subsystems)
    for each in subsystems:
        record.devices.setdefault(each.name, {}).update(
            protocol=each.pdi.protocol,
            technical_name=each.pdi.subsystem,
            dialect=each.dialect,
            link=each.link,
            controller=each.entry.controller,
            plant=each.plant,
        )

    def named(what: str, names: list[str]) -> list[str]:
        return [f"{what}: {', '.join(names)}."] if names else []

    others = [each.name for each in subsystems if each.pdi.protocol in (Protocol.LS, Protocol.IO)]
    single = [name for name, link in plan.links.items() if link.channels == 1]
    unplanned = [each.name for each in subsystems if each.pdi.checksum is None]
    limits = [
        *named("No checksum is planned, so none is compared", unplanned),
        *named("Lamps and channels of signals and generic IO are not worked", others),
        *named("Links with one channel have no redundancy to check", single),
    ]
    if options.measuring_time < EULYNX_MEASURING_TIME:
        limits.append("Packet loss is measured for less than the 5 minutes of Eu.PoS.102.")
    record.not_checked = list(dict.fromkeys([*record.not_checked, *limits]))


def _show(case: CaseResult, say: Callable[[str], None]) -> None:
    say(f"{case.outcome.upper():8}{case.suite} {case.subject}: {case.title}")
    for line in [*map(str, case.measurements), *filter(None, case.message.split("\n"))]:
        say(f"{'':10}{line}")
