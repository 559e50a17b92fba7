"""A small bench with a map: a point, a crossing on its left leg, and a section on each edge."""

import asyncio
import itertools

from gateway.aps import messages as m
from tests.rig.bench.benches import bench_text

MAP = """
version: 1
speed: 100
nodes:
  A: {type: border}
  W1: {type: point}
  B: {type: buffer_stop}
  C: {type: border}
edges:
  a: {from: A, to: W1.tip, length: 1000}
  b: {from: W1.left, to: B, length: 500}
  c: {from: W1.right, to: C, length: 500}
crossings:
  LX1: {class: a, tracks: [b 200..210], protect_time: 20 s}
sections:
  TA: a ..-20
  T1: [a -20.., b ..60, c ..60]
  TB: b 60..
  TC: c 60..
"""
BENCH = """
name: yard
map: map.yaml
points:
  W1: {model: {throw_time: 0.3 s}}
crossings:
  LX1: {model: {warning_time: 1 s, barrier_time: 1.5 s}}
train_detection:
  TDS1:
    sections:
      TA: {track_circuit: CA}
      T1: {track_circuit: C1}
      TB: {entry: A1, exit: A2}
      TC: {track_circuit: CC}
"""
_ids = itertools.count()


def write_yard(folder, more=""):
    (folder / "map.yaml").write_text(MAP)
    (folder / "yard.yaml").write_text(bench_text(BENCH + more))
    return folder / "yard.yaml"


def new_id():
    return f"request-{next(_ids)}"


def span(edge, start, end):
    return m.TrackEdgeSection(edge=edge, start=start * 1000, end=end * 1000)


def throw(side):
    drivability = {f"W1.{each}": "FULL" if each == side else "NONE" for each in ("left", "right")}
    return m.DpsGroupRequest(id=new_id(), dps_group="W1", drivability=drivability)


def standing(edge="a", start=100, end=200):
    return m.PositionReport(
        train="IC1", extent=[span(edge, start, end)], speed=0, integrity="confirmed"
    )


def permit():
    """Over the point's right leg, to the border."""
    permission = m.MovementPermission(
        id="MP1",
        extent=[span("a", 100, 1000), span("c", 0, 500)],
        speed_profile=[m.SpeedStep(speed=40)],
    )
    return m.MpRequest(id=new_id(), train="IC1", permission=permission)


def closure(name="works"):
    ura = m.UsageRestrictionArea(id=name, kind="closure", extent=[span("b", 300, 400)])
    return m.UraDemand(id=new_id(), ura=ura)


async def until(condition, within=60):
    async with asyncio.timeout(within):
        while not condition():
            await asyncio.sleep(0.02)


async def ready(bench):
    """Until the point lies in an end position and the track circuits are vacant."""
    logic = bench.aps.logic
    await until(lambda: logic.dps_group("W1").state == "READY")
    await until(lambda: all(logic.section(s).occupancy == "vacant" for s in ("TA", "T1", "TC")))
