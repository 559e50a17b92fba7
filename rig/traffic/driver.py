"""The driver and the on-board unit: they obey the MP, and report where the train is."""

import asyncio
import math
from collections.abc import Callable
from itertools import pairwise

from gateway.alarm import Alarm
from gateway.aps.map import NodeKind, TrackMap
from gateway.aps.messages import (
    EmergencyStopEvent,
    Event,
    Integrity,
    MpCreatedEvent,
    MpRemovalEvent,
    MpUpdatedEvent,
    PositionReport,
    as_extent,
)
from rig.traffic.train import STEP, Train

KMH = 1 / 3.6
STOPS_SHORT_BY = 3.0
"""Metres before the end of its authority."""

_REPORT_INTERVAL = 3.0
_NOT_WORTH_MOVING = 0.5


class Driver:
    def __init__(
        self, train: Train, track: TrackMap, send: Callable[[PositionReport], object]
    ) -> None:
        self._train = train
        self._track = track
        self._send = send
        self._limits: list[tuple[float, float, float]] = []
        """From, to and speed. The last is the end of the authority, with a speed of zero."""
        self._in_emergency = False
        self._reported_moving = False
        self._reports = Alarm(lambda _: self.report())
        train.drive = self._acceleration

    def report(self) -> None:
        """Reports now, and from now on at intervals."""
        train = self._train
        if train.on_track and (body := train.body):
            speed = train.speed / KMH
            self._reported_moving = speed > 0
            self._reports.set(asyncio.get_running_loop().time() + _REPORT_INTERVAL)
            self._send(
                PositionReport(
                    train=train.name,
                    extent=as_extent(body),
                    speed=speed,
                    integrity=Integrity.CONFIRMED,
                )
            )

    def close_desk(self) -> None:
        self._reports.cancel()

    def receive(self, event: Event) -> None:
        if isinstance(event, MpCreatedEvent | MpUpdatedEvent):
            self._limits = self._read(event)
            self._train.intended = event.permission.path
        elif isinstance(event, MpRemovalEvent):
            self._limits = []
        elif isinstance(event, EmergencyStopEvent):
            self._in_emergency = True
        else:
            return
        self._train.decide()

    def _read(self, event: MpCreatedEvent | MpUpdatedEvent) -> list[tuple[float, float, float]]:
        path = event.permission.path
        start = self._train.reading_at_start_of(path)
        if start is None:
            return []
        end = start + (path.length if event.stop_at is None else event.stop_at) / 1000
        node = self._track.node_ahead(path.end.edge, path.end.direction)
        at_border = node.kind is NodeKind.BORDER and not self._track.ahead(path.end).length
        if at_border and event.stop_at is None:
            end = math.inf
        steps = [(start + s.at / 1000, s.speed * KMH) for s in event.permission.speed_profile]
        limits = [(near, far, speed) for (near, speed), (far, _) in pairwise([*steps, (end, 0.0)])]
        return [*limits, (end - STOPS_SHORT_BY, math.inf, 0.0)]

    def _acceleration(self, front: float, speed: float) -> float:
        stock = self._train.stock
        if speed == 0:
            self._in_emergency = False
            if self._reported_moving:
                self._reports.set(0.0)
        if self._in_emergency or not self._limits:
            return -stock.emergency_brake
        room = self._limits[-1][0] - front
        if room <= 0 or (speed == 0 and room < _NOT_WORTH_MOVING):
            return -stock.emergency_brake
        wanted = min(speed + stock.acceleration * STEP, stock.top_speed * KMH)
        for near, far, limit in self._limits:
            if near > front:
                wanted = min(
                    wanted, _on_braking_curve(speed, near - front, limit, stock.service_brake)
                )
            elif far > front - stock.length:
                wanted = min(wanted, limit)
        acceleration = (wanted - speed) / STEP if wanted > 0 else -(speed**2) / (2 * room)
        return max(acceleration, -stock.emergency_brake)


def _on_braking_curve(speed: float, distance: float, limit: float, brake: float) -> float:
    """The highest speed one step from now that still lets the train slow to the limit in time."""
    if distance == math.inf:
        return math.inf
    spare = limit**2 + 2 * brake * distance - brake * speed * STEP
    return (math.sqrt(max((brake * STEP) ** 2 + 4 * spare, 0.0)) - brake * STEP) / 2
