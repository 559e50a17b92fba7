"""Warning Areas, and the commands to their warning systems (RCA.Doc.51 4.4, Doc.63 6.8.6)."""

from gateway.aps.answers import Verdict, granted, rejected, unknown
from gateway.aps.checks import run, warnings
from gateway.aps.intervention import report_violation
from gateway.aps.messages import (
    Failure,
    MpRejectCode,
    Violation,
    WarningArea,
    WarningAreaActivation,
    WarningAreaRemovalRequest,
    WarningAreaRequest,
    WarningCommand,
    WarningSystemReport,
    as_area,
)
from gateway.aps.motion import earliest_arrival
from gateway.aps.state import SITE, OperatingState, Site

_MENDED_BY_A_COMMAND = (MpRejectCode.WARNING_NOT_ACKNOWLEDGED, MpRejectCode.WARNING_TOO_LATE)


def set_up(state: OperatingState, area: WarningArea) -> Site:
    site = state.sites[area.id] = Site(area, as_area(area.extent))
    state.worked.put(site, site.extent)
    state.touch(SITE, area.id, site.extent)
    return site


def request_area(state: OperatingState, request: WarningAreaRequest) -> Verdict:
    if failures := run(warnings.CREATION, request, state):
        return rejected(request, failures)
    site = set_up(state, request.area)
    # No answer for an earlier area of this id may pass for a new one.
    site.number = site.answered = state.last_warning_number
    return granted(request)


def activate(state: OperatingState, request: WarningAreaActivation) -> Verdict:
    if (site := state.sites.get(request.area_id)) is None:
        return unknown(request, "Warning Area", request.area_id)
    if failures := run(warnings.ACTIVATION, request, state):
        return rejected(request, failures)
    site.active = request.active
    state.touch(SITE, site.area.id, site.extent)
    return granted(request)


def remove(state: OperatingState, request: WarningAreaRemovalRequest) -> Verdict:
    if (site := state.sites.get(request.area_id)) is None:
        return unknown(request, "Warning Area", request.area_id)
    if failures := run(warnings.REMOVAL, request, state):
        return rejected(request, failures)
    del state.sites[site.area.id]
    state.last_warning_number = max(state.last_warning_number, site.number + 1)
    state.worked.discard(site)
    state.timers.set((SITE, site.area.id), None)
    state.touch(SITE, site.area.id)
    return granted(request)


def prepare(state: OperatingState, train: str, failures: list[Failure]) -> None:
    """If only warnings stand in an MP's way, command them, so that it can be asked for again."""
    if all(failure.code in _MENDED_BY_A_COMMAND for failure in failures):
        for failure in failures:
            site = state.sites[failure.cause]
            site.wanted[train] = state.now + site.area.max_warning_time
            if failure.code is MpRejectCode.WARNING_TOO_LATE:
                site.warned.add(train)
            state.touch(SITE, site.area.id, site.extent)


def observe_system(state: OperatingState, report: WarningSystemReport) -> None:
    site = state.sites.get(report.area_id)
    if site is None or report.warning_system != site.area.warning_system:
        return
    if report.number != site.number:
        _send(state, site)
    if site.answered <= report.number <= site.number:
        site.answered, site.refused = report.number, not report.accepted
        site.acknowledged = report.number if report.accepted else 0
        if state.now >= site.heard_until:
            site.sounding_since = None  # It may have been quiet meanwhile.
        site.heard_until = state.now + state.settings.warning_system_timeout
        if not report.sounding or site.warn_since is None or report.number < site.warn_number:
            site.sounding_since = None
        elif site.sounding_since is None:
            site.sounding_since = state.now
    control(state, site)


def site_timer(state: OperatingState, name: str) -> None:
    control(state, state.sites[name])


def control(state: OperatingState, site: Site) -> None:
    """Tell the warning system of each train, and have it warn at the train's Warning Point."""
    due = _warning_times(state, site)
    site.wanted = {
        name: until
        for name, until in site.wanted.items()
        if site.active and until > state.now and name not in due
    }
    inside = [train.name for train in state.claims.overlapping(site.extent)] if site.active else []
    trains = [*due, *site.wanted, *(name for name in inside if name in site.warned)]
    site.warned = {name for name in trains if name in site.warned}
    site.warned.update(name for name, time in due.items() if time <= state.now)
    warn = bool(site.warned or (site.active and state.runaways.overlapping(site.extent)))
    _command(state, site, trains, warn)
    _watch_duration(state, site, arrived=bool(inside))

    confirm_by = None if site.warn_since is None else _confirm_by(state, site)
    fault = _fault(state, site, confirm_by)
    state.touch(SITE, site.area.id, site.extent if fault != site.fault else ())
    site.fault = fault
    times = [*due.values(), *site.wanted.values(), site.heard_until, confirm_by, site.too_long_at]
    later = (time for time in times if time is not None and time > state.now)
    state.timers.set((SITE, site.area.id), min(later, default=None))


def _warning_times(state: OperatingState, site: Site) -> dict[str, float]:
    times, site.approach_distances = {}, {}
    for index in (state.extents, state.buffers) if site.active else ():
        for permission in state.permissions_in(index, site.extent):
            train, near = (
                state.trains[permission.train],
                permission.path.stretches(site.extent)[0][0],
            )
            lead, distance = warnings.warning_lead(site, train, permission, near)
            times[train.name] = earliest_arrival(train, permission, near) - lead
            site.approach_distances[train.name] = distance
    return times


def _command(state: OperatingState, site: Site, trains: list[str], warn: bool) -> None:
    if site.trains.keys() == set(trains) and warn == (site.warn_since is not None):
        return
    site.number += 1
    site.trains = {name: site.trains.get(name, site.number) for name in trains}
    if not warn:
        site.warn_since = site.sounding_since = site.too_long_at = None
    elif site.warn_since is None:
        site.warn_since, site.warn_number = state.now, site.number
        site.too_long_at = state.now + site.area.max_warning_time
    _send(state, site)


def _send(state: OperatingState, site: Site) -> None:
    state.notices.append(
        WarningCommand(
            warning_system=site.area.warning_system,
            area_id=site.area.id,
            number=site.number,
            trains=tuple(site.trains),
            warn=site.warn_since is not None,
        )
    )


def _watch_duration(state: OperatingState, site: Site, *, arrived: bool) -> None:
    """Workers who wait too long may go back on the track (RCA.Doc.51 4.4.5, scenario 4)."""
    if arrived:
        site.too_long_at = None
    elif site.too_long_at is not None and site.too_long_at <= state.now:
        site.too_long_at = None
        report_violation(state, Violation.WARNING_TOO_LONG, site.area.id)


def _confirm_by(state: OperatingState, site: Site) -> float | None:
    if site.sounding_since is not None or site.warn_since is None:
        return None
    return site.warn_since + 2 * state.settings.field_delay


def _fault(state: OperatingState, site: Site, confirm_by: float | None) -> str | None:
    if state.now >= site.heard_until:
        return "is not heard"
    if site.refused:
        return "rejects the Warning Command"
    return "does not warn" if confirm_by is not None and confirm_by <= state.now else None
