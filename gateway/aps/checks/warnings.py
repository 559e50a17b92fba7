"""Checks of Warning Areas, and of MPs over them (RCA.Doc.51 4.4, Doc.63 6.8.6)."""

import math
from collections.abc import Iterator

from gateway.aps.checks import Check, Finding, Findings
from gateway.aps.checks.candidate import Candidate
from gateway.aps.messages import (
    MpRejectCode,
    RejectCode,
    WarningAreaActivation,
    WarningAreaRemovalRequest,
    WarningAreaRequest,
    as_area,
)
from gateway.aps.motion import MM_PER_S, braking_rate, earliest_arrival, front_of
from gateway.aps.permission import Permission
from gateway.aps.state import OperatingState, Site, Train


def sites_on(permission: Permission, state: OperatingState) -> Iterator[tuple[Site, int]]:
    """The active Warning Areas in an MP or its Risk Buffer, and where it enters each."""
    for site in state.worked.overlapping(permission.path) if state.sites else ():
        if site.active:
            yield site, permission.path.stretches(site.extent)[0][0]


def warning_lead(site: Site, train: Train, permission: Permission, near: int) -> tuple[float, int]:
    """The Warning Point, as seconds and as millimetres before the area, at the permitted speed.

    It leaves time for the least warning, and room to stop if the warning is not confirmed.
    """
    settings, front = permission.settings, min(front_of(train, permission), near)
    speed, braking = permission.highest_speed(front, near) * MM_PER_S, braking_rate(permission, 0)
    to_warn = site.area.min_warning_time + settings.field_delay
    to_stop = speed / (2 * braking) if braking > 0 else math.inf
    lead = max(to_warn, 2 * settings.field_delay + settings.report_delay + to_stop)
    return lead, round(min(lead, site.area.max_warning_time) * speed)


def warning_acknowledgement_check(candidate: Candidate, state: OperatingState) -> Findings:
    for site, _ in sites_on(candidate.permission, state):
        if site.fault or site.trains.get(candidate.train.name, math.inf) > site.acknowledged:
            detail = f"{site.area.warning_system} {site.fault or 'has not acknowledged it yet'}"
            yield Finding(MpRejectCode.WARNING_NOT_ACKNOWLEDGED, site.area.id, detail)


def minimum_warning_time_check(candidate: Candidate, state: OperatingState) -> Findings:
    for site, near in sites_on(candidate.permission, state):
        arrival = max(earliest_arrival(candidate.train, candidate.permission, near), state.now)
        if site.sounding_since is not None:
            ready = site.sounding_since + site.area.min_warning_time
        else:
            # Until the warning is confirmed, the train must also be able to stop.
            lead, _ = warning_lead(site, candidate.train, candidate.permission, near)
            ready = (state.now if site.warn_since is None else site.warn_since) + lead
        if (early := ready - arrival) > 0:
            detail = f"the train could be there {early:.1f} s too soon"
            yield Finding(MpRejectCode.WARNING_TOO_LATE, site.area.id, detail)


def maximum_warning_time_check(candidate: Candidate, state: OperatingState) -> Findings:
    for site, near in sites_on(candidate.permission, state):
        lead, _ = warning_lead(site, candidate.train, candidate.permission, near)
        if (lead := lead + state.settings.report_delay) > site.area.max_warning_time:
            detail = f"at this speed the warning must start {lead:.1f} s before the train"
            yield Finding(MpRejectCode.WARNING_TOO_EARLY, site.area.id, detail)


def warning_area_identity_check(request: WarningAreaRequest, state: OperatingState) -> Findings:
    if request.area.id in state.sites:
        yield Finding(RejectCode.ID_IN_USE, request.area.id, "a Warning Area has this id")


def warning_area_topology_check(request: WarningAreaRequest, state: OperatingState) -> Findings:
    if fault := state.track.span_fault(as_area(request.area.extent)):
        yield Finding(RejectCode.INVALID_TOPOLOGY, request.area.id, fault)


def warning_area_overlap_check(request: WarningAreaRequest, state: OperatingState) -> Findings:
    for site in state.worked.overlapping(as_area(request.area.extent)):
        yield Finding(RejectCode.WA_OVERLAP, site.area.id, "two systems would warn of one place")


def warning_area_responsibility_check(
    request: WarningAreaActivation | WarningAreaRemovalRequest, state: OperatingState
) -> Findings:
    if request.by != (responsible := state.sites[request.area_id].area.responsible):
        yield Finding(RejectCode.NOT_RESPONSIBLE, request.by, f"it is for {responsible}")


def conflict_check_wa_in_mp(request: WarningAreaActivation, state: OperatingState) -> Findings:
    """Nobody was warned of a train that was on its way before."""
    site = state.sites[request.area_id]
    if request.active and not site.active:
        for index in (state.extents, state.buffers):
            for permission in state.permissions_in(index, site.extent):
                yield Finding(RejectCode.WA_IN_MP, permission.id, f"granted to {permission.train}")


def warning_area_inactive_check(
    request: WarningAreaRemovalRequest, state: OperatingState
) -> Findings:
    if state.sites[request.area_id].active:
        yield Finding(RejectCode.WA_ACTIVE, request.area_id, "deactivate it first")


CREATION: tuple[Check[WarningAreaRequest], ...] = (
    warning_area_identity_check,
    warning_area_topology_check,
    warning_area_overlap_check,
)
ACTIVATION: tuple[Check[WarningAreaActivation], ...] = (
    warning_area_responsibility_check,
    conflict_check_wa_in_mp,
)
REMOVAL: tuple[Check[WarningAreaRemovalRequest], ...] = (
    warning_area_responsibility_check,
    warning_area_inactive_check,
)
