"""Two APS on virtual time, over a network that the test spoils, under the hazard monitor."""

import asyncio
import contextlib
import functools
import random

import pytest

from gateway.aps import Aps
from gateway.aps import messages as m
from gateway.aps_service import ApsService
from gateway.aps_service.field import LocalField, state_of
from gateway.aps_service.neighbours import Neighbour
from gateway.feed import Feed
from gateway.virtual_time import run_on_virtual_time
from rig import open_bench
from rig.traffic.handover.driver import Area, ThroughDriver
from rig.traffic.handover.journey import TRAIN, Journey
from rig.traffic.stock import RAILCAR
from rig.traffic.train import Train
from tests.gateway.aps.mutation import remove_check

BORDER = 450  # metres from the start


class Remembering(ApsService):
    """Its disk is a dict."""

    def __init__(self, disk, *arguments):
        self.disk = disk
        super().__init__(*arguments)

    def _restore(self, track, settings, vet_map):
        return Aps(track, settings, self.disk)

    def _save(self):
        for key, record in self.logic.take_changes().items():
            self.disk.pop(key) if record is None else self.disk.update({key: record})


class Process:
    """An APS that can be killed, while its field lives on."""

    def __init__(self, bench, neighbour, network):
        self.bench, self.neighbour, self.network = bench, neighbour, network
        self.events, self.disk, self.told = Feed(), {}, []
        self.events.subscribe(self.told.append)
        self.field = LocalField(bench.elements)
        self.start()

    def start(self):
        self.aps = Remembering(self.disk, self.bench.plan.track, None, [self.field])
        self.aps.events.subscribe(self.events.publish)
        self.link = Neighbour(self.aps, self.neighbour, lambda sent: self.network(self, sent))
        self.running = True
        for element in self.bench.elements.values():
            self.field.updates.publish(state_of(element))

    async def kill(self):
        self.running = False
        self.link.close()
        await self.aps.close()

    def hear(self, message):
        if self.running:
            self.link.hear(message)

    def __getattr__(self, name):
        return getattr(self.aps, name)


class World:
    def __init__(self, west, east):
        self.delays = lambda sender: [0.02]
        self.west, self.east = Process(west, "east", self.carry), Process(east, "west", self.carry)
        areas = [Area(p.bench.plan.name, p.bench.plan.track, p) for p in (self.west, self.east)]
        self.journey = Journey(*areas, {**west.plants, **east.plants})
        self.train = self.journey.train

    def carry(self, sender, message):
        receiver = self.east if sender is self.west else self.west
        for delay in self.delays(sender):
            asyncio.get_running_loop().call_later(delay, receiver.hear, message)

    async def until_at(self, metres):
        while self.train.front < metres:
            await asyncio.sleep(0.1)

    @property
    def violations(self):
        told = (*self.west.told, *self.east.told)
        return {e.violation for e in told if isinstance(e, m.SafetyViolationEvent)}


def run(scenario, patience=120, journey=True):
    async def play():
        async with contextlib.AsyncExitStack() as stack:
            benches = [await stack.enter_async_context(open_bench(n)) for n in ("west", "east")]
            world = World(*benches)
            world.result = world.journey.result
            running = asyncio.create_task(
                world.journey.make(patience) if journey else asyncio.sleep(0)
            )
            async with asyncio.timeout(600):
                await scenario(world)
                await running
            await asyncio.sleep(1)
            world.left = [p.snapshot() for p in (world.west, world.east)]
            for process in (world.west, world.east):
                await process.kill()
            return world

    return run_on_virtual_time(play())


def assert_all_is_released(world):
    assert world.result.completed and world.result.hazards == []
    for state in world.left:
        assert (state.trains, state.permissions, state.uras) == ({}, {}, {})
        assert {section.occupancy for section in state.sections.values()} == {"vacant"}


def test_it_crosses_without_slowing():
    world = run(lambda world: asyncio.sleep(0))
    assert_all_is_released(world)
    assert (world.result.border_speed, world.result.slowed) == (60, False)
    assert world.violations == set()


@pytest.mark.parametrize("seed", range(3))
def test_lost_late_and_repeated_messages_do_not_even_slow_it(seed):
    rng = random.Random(seed)

    async def spoil(world):
        world.delays = lambda _: [rng.choice([0.02, 0.1, 0.3, 9]) for _ in range(rng.randint(1, 4))]

    world = run(spoil)
    assert_all_is_released(world)
    assert not world.result.slowed


@pytest.mark.parametrize("seed", range(3))
def test_a_network_that_hardly_works_is_still_safe(seed):
    rng = random.Random(seed)

    async def spoil(world):
        world.delays = lambda _: [rng.uniform(0, 3) for _ in range(rng.randint(0, 2))]
        await asyncio.sleep(90)
        world.delays = lambda _: [0.02]

    assert_all_is_released(run(spoil))


def test_messages_that_are_always_too_late_count_as_none():
    async def delay(world):
        world.delays = lambda _: [1.1]

    world = run(delay, patience=20)
    assert not world.result.completed and world.train.front == pytest.approx(BORDER - 53, abs=1)


STAGES = {"start": 46, "accepted": 150, "too_close": 420, "astride": 470, "just_over": 495}


@pytest.mark.parametrize(
    ("stage", "deaf"),
    [*((stage, "both") for stage in STAGES), ("accepted", "west"), ("accepted", "east")],
)
def test_a_lost_neighbour_stops_it_safely_and_service_returns(stage, deaf):
    async def cut(world):
        await world.until_at(STAGES[stage])
        heard = {"west": world.west, "east": world.east}.get(deaf)
        world.delays = lambda sender: [0.02] if sender is heard else []
        await asyncio.sleep(60)
        if STAGES[stage] < 200:
            assert world.train.speed == 0 and world.train.front < BORDER - 50
        world.delays = lambda _: [0.02]
        await asyncio.sleep(3)

    world = run(cut)
    assert world.result.completed and world.result.hazards == []
    assert not world.left[1].permissions
    assert not {"OVERRUN", "RUNAWAY"} & world.violations


@pytest.mark.parametrize("stage", STAGES)
@pytest.mark.parametrize("victim", ["west", "east"])
@pytest.mark.parametrize("outage", [0.5, 20])
def test_either_aps_may_restart_at_any_stage(stage, victim, outage):
    async def restart(world):
        await world.until_at(STAGES[stage])
        await getattr(world, victim).kill()
        await asyncio.sleep(outage)
        if victim == "east" and outage > 2 and STAGES[stage] < 200:
            assert world.train.front < BORDER - 50
        getattr(world, victim).start()
        await asyncio.sleep(3)

    world = run(restart)
    assert world.result.completed and world.result.hazards == []


def test_the_accepting_aps_may_even_forget_everything():
    async def restart(world):
        await world.until_at(150)
        await world.east.kill()
        world.east.disk.clear()
        await asyncio.sleep(40)
        world.east.start()

    assert_all_is_released(run(restart))


async def driven(world, name, start, *way, buffer=None):
    """A train of the test's own, with an MP along `way` from the APS where it stands."""
    journey, line = world.journey, world.journey.line
    route = journey.route if start.endswith("up") else journey.route.reversed()
    train = Train(name, RAILCAR, journey.railway)
    train.put_on(line.location(start), RAILCAR.length)
    driver = ThroughDriver(train, line, journey.areas, route)
    for area in journey.areas:
        area.aps.events.subscribe(functools.partial(driver.receive_from, area))
    driver.report()
    await asyncio.sleep(1)
    permission = m.MovementPermission(
        id=name,
        extent=line.path(*way),
        risk_buffer=line.path(buffer) if buffer else (),
        speed_profile=[{"speed": 60}],
    )
    aps = world.west if start.startswith("plain") else world.east
    assert (await aps.request(m.MpRequest(id=name, train=name, permission=permission))).granted
    return train


@pytest.mark.parametrize(("wagon", "stops_at"), [(False, 437), (True, 397)])
def test_a_train_runs_up_to_the_border_only_if_its_risk_buffer_is_free_beyond(wagon, stops_at):
    async def approach(world):
        if wagon:
            Train("wagon", RAILCAR, world.journey.railway).put_on(
                world.journey.line.location("approach 5"), RAILCAR.length
            )
        train = await driven(world, "T", "plain 0 up", "plain ..440", buffer="plain 440..")
        await asyncio.sleep(60)
        assert train.front == pytest.approx(stops_at, abs=0.6)

    assert run(approach, journey=False).result.hazards == []


def test_opposing_trains_that_ask_at_once_stop_short_of_each_other():
    async def meet(world):
        trains = await asyncio.gather(
            driven(world, "T", "plain 0 up", "plain"),
            driven(world, "U", "approach 115 down", "approach 115..0"),
        )
        await asyncio.sleep(60)
        assert [round(train.front) for train in trains] == [BORDER - 53, 115 - 53]

    assert run(meet, journey=False).result.hazards == []


def test_a_point_that_fails_beyond_the_border_stops_the_train_before_it():
    async def fail(world):
        await world.until_at(200)
        world.east.bench.plants["W9"].inject("lost_detection")
        await asyncio.sleep(60)
        assert world.train.speed == 0 and world.train.front < BORDER + 120 - 50
        world.east.bench.plants["W9"].repair()

    assert_all_is_released(run(fail))


def test_without_its_check_the_accepting_aps_would_throw_a_point_in_front_of_the_train(monkeypatch):
    async def take_back(world):
        await world.until_at(BORDER - 10)
        world.delays = lambda _: []
        east = world.east
        await east.request(m.MpRemovalRequest(id="1", train=TRAIN, mp_id=f"mp-{TRAIN}"))
        wanted = east.logic.drivability_for("W9", "right")
        world.thrown = await east.request(
            m.DpsGroupRequest(id="2", dps_group="W9", drivability=wanted)
        )
        world.delays = lambda _: [0.02]

    remove_check(monkeypatch, "standstill_check")
    assert not run(take_back).thrown.granted
    remove_check(monkeypatch, "announced_train_check")
    assert run(take_back, patience=10).thrown.granted
