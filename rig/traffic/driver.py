"""The driver and the on-board unit: they obey the Movement Authority, and report."""

import asyncio
import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from gateway.alarm import Alarm
from gateway.aps.map import TrackMap
from gateway.aps.messages import (
    EmergencyStopEvent,
    Event,
    Integrity,
    MovementAuthority,
    MpCreatedEvent,
    MpRemovalEvent,
    MpUpdatedEvent,
    PositionReport,
    TrainCharacteristics,
    as_extent,
)
from rig.traffic.stock import Stock, millimetres
from rig.traffic.train import STEP, Train

KMH = 1 / 3.6
STOPS_SHORT_BY = 3.0
"""Metres before the end of its authority."""

_REPORT_INTERVAL = 3.0
_NOT_WORTH_MOVING = 0.5
_ROUNDING = 1e-9
_GRAVITY = 9.81
_WEAKEST_BRAKE = 0.1


class Limit(NamedTuple):
    """Between two readings of the odometer."""

    near: float
    far: float
    speed: float
    fall: float
    """What the steepest fall on the way takes from the brake, in m/s²."""


def characteristics_of(stock: Stock) -> TrainCharacteristics:
    return TrainCharacteristics(
        axle_load=stock.axle_load,
        length=millimetres(stock.length),
        deceleration=stock.service_brake,
        dangerous_goods=False,
    )


def limits_of(authority: MovementAuthority, start: float) -> list[Limit]:
    """The last is the End of Authority, with a speed of zero."""
    end = math.inf if authority.open_end else start + authority.end_of_authority / 1000
    fall = max(0.0, *(-step.gradient for step in authority.gradient_profile)) * _GRAVITY / 1000
    steps = [(start + step.at / 1000, step.speed * KMH) for step in authority.speed_profile]
    pieces = pairwise([*steps, (end, 0.0)])
    limits = [Limit(near, far, speed, fall) for (near, speed), (far, _) in pieces]
    return [*limits, Limit(end - STOPS_SHORT_BY, math.inf, 0.0, fall)]


class Driver:
    def __init__(
        self, train: Train, track: TrackMap, send: Callable[[PositionReport], object]
    ) -> None:
        self._train = train
        self._track = track
        self._send = send
        self._limits: list[Limit] = []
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
                    characteristics=characteristics_of(train.stock),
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

    def _read(self, event: MpCreatedEvent | MpUpdatedEvent) -> list[Limit]:
        start = self._train.reading_at_start_of(event.permission.path)
        return [] if start is None else limits_of(event.authority, start)

    def _in_force(self) -> list[Limit]:
        return self._limits

    def _acceleration(self, front: float, speed: float) -> float:
        stock, limits = self._train.stock, self._in_force()
        if speed == 0:
            self._in_emergency = False
            if self._reported_moving:
                self._reports.set(0.0)
        if self._in_emergency or not limits:
            return -stock.emergency_brake
        room = min(limit.near for limit in limits if not limit.speed) - front
        if room <= 0 or (speed == 0 and room < _NOT_WORTH_MOVING):
            return -stock.emergency_brake
        wanted = min(speed + stock.acceleration * STEP, stock.top_speed * KMH)
        for near, far, limit, fall in limits:
            if near > front:
                brake = max(stock.service_brake - fall, _WEAKEST_BRAKE)
                curve = _on_braking_curve(speed, near - front, limit, brake)
                wanted = min(wanted, max(curve, limit) if speed <= limit + _ROUNDING else curve)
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
