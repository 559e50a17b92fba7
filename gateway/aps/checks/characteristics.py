"""Train characteristics against the track's restrictions (RCA.Doc.51 4.3.1, 4.3.3.4)."""

from collections.abc import Iterator

from gateway.aps.checks import Finding, Findings
from gateway.aps.checks.candidate import Candidate
from gateway.aps.map import TrackRestriction, metres
from gateway.aps.messages import MpRejectCode, TrainCharacteristics
from gateway.aps.state import OperatingState


def train_characteristics_check(candidate: Candidate, state: OperatingState) -> Findings:
    for restriction, why in unsuitable_track(candidate, state):
        yield Finding(MpRejectCode.MOB_SUITABILITY_FAILURE, restriction.name, why)


def unsuitable_track(
    candidate: Candidate, state: OperatingState
) -> Iterator[tuple[TrackRestriction, str]]:
    if known := candidate.train.characteristics:
        for restriction in state.track.restriction_index.overlapping(candidate.permission.extent):
            for why in _violations(known, restriction):
                yield restriction, why


def _violations(train: TrainCharacteristics, limit: TrackRestriction) -> Iterator[str]:
    """What is not known violates nothing."""
    if train.axle_load and limit.max_axle_load and train.axle_load > limit.max_axle_load:
        yield f"an axle load of {train.axle_load:g} t where {limit.max_axle_load:g} t is the limit"
    if train.length and limit.max_train_length and train.length > limit.max_train_length:
        yield f"{metres(train.length)} m long where {metres(limit.max_train_length)} m is the limit"
    if train.deceleration and train.deceleration < (limit.min_deceleration or 0):
        yield f"it brakes at {train.deceleration:g} m/s² where {limit.min_deceleration:g} is needed"
    gauges = limit.loading_gauges
    if train.loading_gauge and gauges is not None and train.loading_gauge not in gauges:
        yield f"loading gauge {train.loading_gauge} does not fit"
    if train.dangerous_goods and not limit.dangerous_goods:
        yield "dangerous goods are not allowed"
