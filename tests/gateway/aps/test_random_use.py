"""Whatever is asked and reported, in whatever order, some things must hold."""

import itertools
import json
import os
import random

import pytest

from gateway.aps import messages as m
from gateway.aps.map import DOWN, UP, Location, TrackPath
from tests.gateway.aps.railway import YARD, Railway

SEEDS = range(int(os.environ.get("APS_SEEDS", "8")))
ROADS = {
    name: {"class": lx_class, "tracks": tracks, "protect_time": 8, "max_off_time": 60}
    for name, lx_class, tracks in [
        ("LA", "a", ["west 1200..1210"]),
        ("LB", "b", ["east 500..510"]),
        ("LC", "c", ["main 400..410", "loop 400..410"]),
    ]
}
LAYOUT = {**YARD, "crossings": ROADS, "prohibition_zones": {"Z": {"track": "siding 200.."}}}


class Chaos:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.railway = Railway(LAYOUT, started=False)
        self.railway.start()
        self.aps, self.track = self.railway.aps, self.railway.track

    def step(self):
        weights = {
            self.ask_for_mp: 6,
            self.drive: 6,
            self.set_element: 3,
            self.heal: 3,
            self.fault: 1,
            self.appear_or_leave: 1,
            self.restrict: 0.3,
            self.wait: 2,
        }
        self.random.choices(list(weights), list(weights.values()))[0]()

    def pick(self, choices):
        return self.random.choice(list(choices))

    def way(self, start, length):
        spans = []
        while True:
            spans.append(self.track.ahead(start))
            onward = self.track.onward(start.edge, start.direction)
            if not onward or TrackPath(spans).length >= length:
                return TrackPath(spans).part(0, length)
            start = self.pick(onward)

    def anywhere(self, length):
        edge = self.pick(self.track.edges.values())
        offset = self.random.randrange(1, edge.length)
        return self.way(Location(edge.name, offset, self.pick([UP, DOWN])), length)

    def report(self, name, path, speed):
        integrity = self.random.choices(["confirmed", "unknown", "lost"], [30, 4, 1])[0]
        report = m.PositionReport(train=name, extent=path, speed=speed, integrity=integrity)
        self.railway.reports[name] = report
        self.railway.see(report)

    def appear_or_leave(self):
        name = self.pick("AB")
        if name not in self.railway.reports or self.random.random() < 0.2:
            self.report(name, self.anywhere(50_000), self.pick([0, 0, 0, 20]))
        else:
            del self.railway.reports[name]
            self.railway.see(self.pick([m.TrainLeft, m.TrainLeft, m.EndOfMission])(train=name))

    def drive(self):
        for name, report in list(self.railway.reports.items()):
            path, held = m.as_path(report.extent), self.aps.permission(name)
            rear = held.permission.path.distance_to(path.start) if held else None
            if rear is not None:
                rear += self.random.randrange(150_000)
                path = held.permission.path.part(rear, rear + path.length) or path
            self.report(name, path, self.pick([0, 20]) if held else 0)

    def ask_for_mp(self):
        name = self.pick("AB")
        train, held = self.aps.train(name), self.aps.permission(name)
        if train is None:
            return
        if held and self.random.random() < 0.2:
            self.railway.remove(name)
            return
        way = self.way(m.as_path(train.extent).start, self.random.randrange(100_000, 1_500_000))
        end = max(way.length - 20_000, 1)
        permission = m.MovementPermission(
            id=f"mp-{name}",
            extent=way.part(0, end),
            risk_buffer=way.part(end),
            speed_profile=[{"speed": 25}],
        )
        risk_paths = self.aps.flank_protection(name, permission).risk_paths
        changes = [m.MpExtendRequest, m.MpShortenRequest, m.MpUpgradeRequest]
        answer = self.railway.ask(
            self.pick(changes) if held else m.MpRequest,
            train=name,
            permission=permission.model_copy(update={"risk_paths": risk_paths}),
        )
        if isinstance(answer, m.MpCreatedEvent):
            for dps in self.track.dps_index.overlapping(answer.permission.path):
                drivability = self.aps.dps_group(dps.group).drivability[dps.name]
                assert drivability in ("FULL", "FEASIBILITY_CHECKED")

    def set_element(self):
        name, group = self.pick(self.track.groups.items())
        if group.crossing:
            wanted = {self.pick(group.dps).name: self.pick([*m.Drivability, "FULL"])}
            self.railway.ask(m.DpsGroupRequest, dps_group=name, drivability=wanted)
            self.railway.crossing(name, activated=True, protected=True)
            return
        side, state = self.pick(["left", "right"]), self.aps.snapshot()
        if self.railway.request_point(name, side).granted:
            spans = [dps.span for dps in group.dps]
            for held in state.permissions.values():
                assert name not in held.locked and not held.permission.path.overlaps(spans)
            assert not any(m.as_area(each.claim).overlaps(spans) for each in state.trains.values())
            self.railway.lies(name, side)

    def heal(self):
        spans = [s for report in self.railway.reports.values() for s in m.as_path(report.extent)]
        for name, section in self.track.sections.items():
            occupancy = "occupied" if section.area.overlaps(spans) else "vacant"
            self.railway.occupy(name, occupancy=occupancy)
        for name in self.aps.snapshot().uras:
            self.railway.ask(m.UraRemovalRequest, ura_id=name)
            self.railway.ask(m.UraRemovalConfirmation, ura_id=name, by="site")

    def fault(self):
        name, group = self.pick(self.track.groups.items())
        if self.random.random() < 0.5:
            occupancy = self.pick(m.Occupancy)
            self.railway.occupy(self.pick(self.track.sections), occupancy=occupancy)
        elif group.crossing:
            flags = {flag: self.random.random() < 0.7 for flag in ("connected", "activated")}
            self.railway.see(m.CrossingObserved(element=name, **flags))
        else:
            self.railway.lies(name, self.pick([None, "left", "right"]))

    def restrict(self):
        kind = self.pick(m.UraKind)
        speed = 10 if kind == "speed_limit" else None
        ura = m.UsageRestrictionArea(id="U", kind=kind, extent=self.anywhere(300_000), speed=speed)
        self.railway.ask(self.pick([m.UraRequest, m.UraDemand]), ura=ura)

    def wait(self):
        self.railway.wait(self.pick([0.5, 3, 12]), reporting=self.random.random() < 0.8)


def replay(told, event):
    """Keeps the state as a subscriber would, from events alone."""
    match event:
        case m.DpsGroupUpdateEvent():
            told.dps_groups[event.dps_group] = event
        case m.SectionUpdateEvent():
            told.sections[event.section] = event
        case m.MobUpdateEvent():
            told.trains[event.train] = event
        case m.MobRemovalEvent():
            del told.trains[event.train]
        case m.MpEvent():
            fields = event.model_dump(exclude={"type", "request_id"})
            told.permissions[event.train] = m.MpUpdatedEvent(**fields)
        case m.MpRemovalEvent():
            del told.permissions[event.train]
        case m.UraUpdateEvent():
            told.uras[event.ura.id] = event
        case m.UraRemovalEvent():
            del told.uras[event.ura_id]


@pytest.mark.parametrize("seed", SEEDS)
def test_random_use(seed):
    chaos, stored = Chaos(seed), {}
    railway, aps = chaos.railway, chaos.aps
    told = Railway(LAYOUT, started=False).aps.snapshot()
    for _ in range(300):
        chaos.step()
        for event in railway.events:
            replay(told, event)
        railway.forget()
        stored |= json.loads(json.dumps(aps.take_changes()))
        state = aps.snapshot()
        assert told == state
        assert aps.deadline is None or aps.deadline > railway.now
        for one, other in itertools.permutations(state.permissions.values(), 2):
            way = one.permission.path + m.as_path(one.permission.risk_buffer)
            held = [other.permission.extent, *(r.extent for r in other.permission.risk_paths)]
            assert not any(m.as_area(extent).overlaps(way) for extent in held)

    kept = {key: record for key, record in stored.items() if record}
    restored = Railway(LAYOUT, saved=kept, started=False).aps.snapshot()
    assert restored.uras == state.uras
    assert {
        name: (held.permission, held.locked) for name, held in restored.permissions.items()
    } == {name: (held.permission, held.locked) for name, held in state.permissions.items()}


def test_random_use_does_reach_the_grants_and_the_reactions():
    chaos = Chaos(1)
    for _ in range(1000):
        chaos.step()
    railway = chaos.railway
    assert railway.told(m.MpCreatedEvent) and railway.violations
    assert any(event.request_id for event in railway.told(m.MpUpdatedEvent))
