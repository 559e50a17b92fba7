"""A small railway on which tests place trains by hand and ask APS for things themselves.

                                          D1
                              s   ,--------x--------[ y
                         ,-------W2-----------------[ z (a Prohibition Zone)
A ----------------------W1-------------|LX|----- - - - - - B
            a                 b                 no detection
"""

import asyncio
import contextlib
import tempfile
from pathlib import Path

from gateway.aps.map import TrackPath
from gateway.aps.messages import MpExtendRequest, MpRequest
from rig import open_bench
from rig.traffic import GeneratedBench
from rig.traffic.driver import Driver
from rig.traffic.simulation import Traffic
from rig.traffic.stock import REGIONAL, Stock
from rig.traffic.train import Train

SECTIONS = {
    "TA1": "a ..500",
    "TA2": "a 500..980",
    "T1": ["a 980..", "b ..55", "s ..55"],
    "TB1": "b 55..500",
    "TB2": "b 500..1500",
    "TS": "s 55..100",
    "T2": ["s 100..", "y ..10", "z ..10"],
    "TY1": "y 10..65",
    "TY2": "y 65..",
    "TZ1": "z 10..60",
    "TZ2": "z 60..",
}
MAP = {
    "version": 1,
    "speed": 100,
    "nodes": {
        "A": {"type": "border"},
        "B": {"type": "border"},
        "W1": {"type": "point"},
        "W2": {"type": "point"},
        "Y": {"type": "buffer_stop"},
        "Z": {"type": "buffer_stop"},
    },
    "edges": {
        "a": {"from": "A", "to": "W1.tip", "length": 1000},
        "b": {"from": "W1.right", "to": "B", "length": 2500},
        "s": {"from": "W1.left", "to": "W2.tip", "length": 120},
        "y": {"from": "W2.left", "to": "Y", "length": 200},
        "z": {"from": "W2.right", "to": "Z", "length": 200},
    },
    "derailers": {"D1": {"track": "y 60..63", "derails": "down", "on_rail": "right"}},
    "crossings": {"LX": {"class": "b", "tracks": "b 1000..1010", "protect_time": 12}},
    "sections": SECTIONS,
    "restrictions": {"bridge": {"track": "b 2300..2350", "max_axle_load": 20}},
    "uncontrolled_areas": {"yard": ["y 10..", "z 60.."]},
    "prohibition_zones": {"zone": {"track": "z 60..", "forbids": "stabling", "active": True}},
}
BENCH = {
    "version": 1,
    "name": "scene",
    "map": "maps/scene.yaml",
    "links": {"L": {"channels": 1}},
    "points": {name: {"link": "L"} for name in ("W1", "W2", "D1")},
    "crossings": {"LX": {"link": "L"}},
    "train_detection": {
        "TDS": {"link": "L", "sections": {s: {"track_circuit": f"C{s}"} for s in SECTIONS}}
    },
}
WAGON = Stock(vehicles=1, top_speed=10)


class Scene:
    def __init__(self, bench):
        self.bench = bench
        self.traffic = Traffic(bench)
        self.desk, self.track = self.traffic.desk, self.traffic.desk.track
        self.railway, self.hazards = self.traffic.railway, self.traffic.hazards

    def vehicle(self, rear, stock=WAGON):
        """It stands there, facing the location's way, and nobody drives it."""
        vehicle = Train(f"{'wagon' if stock is WAGON else 'train'} {rear}", stock, self.railway)
        vehicle.put_on(self.track.location(rear), stock.length)
        return vehicle

    async def train(self, rear, *, slides=False, stock=REGIONAL):
        """One that slides overruns the end of an MP at 100 km/h by about 40 m."""
        train = self.vehicle(rear, stock)
        driver = Driver(train, self.track, self.desk.aps.observe)
        self.desk.aps.events.subscribe(
            lambda event: getattr(event, "train", None) == train.name and driver.receive(event)
        )
        if slides:
            drive = train.drive
            train.drive = lambda front, speed: max(drive(front, speed), -0.65)
        driver.report()
        await asyncio.sleep(1)
        return train

    async def roll(self, vehicle, metres, speed=5.0):
        """Push it so far, whatever is in its way."""
        end = vehicle.front + metres
        vehicle.drive = lambda front, now: (speed - now) if front < end - speed else -speed
        vehicle.decide()
        await asyncio.sleep(metres / speed + 3)

    async def throw(self, point, position):
        await self.desk.throw(point, position)
        await asyncio.sleep(5)

    def draft(self, train, *onward, buffer=None, **changes):
        """From the train's rear over these spans, with the Risk Paths that APS proposes."""
        held = self.desk.state.permission(train.name)
        rear = held.permission.path.start if held else train.body.start
        way = self.track.path(*onward)
        extent = way.part(way.distance_to(rear))
        beyond = self.track.path(*buffer) if buffer else TrackPath([self.track.ahead(extent.end)])
        permission = self.desk.draft(train.name, extent, beyond)
        proposal = self.desk.state.flank_protection(train.name, permission)
        return permission.model_copy(update={"risk_paths": proposal.risk_paths, **changes})

    async def permit(self, train, *onward, kind=None, **changes):
        kind = kind or (MpExtendRequest if self.desk.state.permission(train.name) else MpRequest)
        permission = self.draft(train, *onward, **changes)
        return await self.desk.ask(kind, train=train.name, permission=permission)

    async def until_at(self, train, place):
        location = self.track.location(place)
        async with asyncio.timeout(300):
            while train.body.distance_to(location) is None:
                await asyncio.sleep(0.2)


@contextlib.asynccontextmanager
async def open_scene():
    with tempfile.TemporaryDirectory() as folder:
        async with open_bench(
            GeneratedBench(MAP, BENCH).write(Path(folder)), seed=1, aps=True
        ) as bench:
            scene = Scene(bench)
            await asyncio.sleep(10)  # the crossing starts closed, and APS opens it
            yield scene
