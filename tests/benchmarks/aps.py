"""What an MP request and a position report cost, on maps of three sizes.

python -m tests.benchmarks.aps
"""

import statistics
import time

from gateway.aps import messages as m
from tests.gateway.aps.railway import Railway, edge, nodes

ROUNDS = 1000


def stations(count):
    """A line of stations, each with a loop, a siding behind a derailer, and a crossing."""
    layout = {"speed": 100, "nodes": nodes(border="A B")}
    for key in ("edges", "derailers", "crossings", "sections", "uncontrolled_areas"):
        layout[key] = {}
    for n in range(count):
        layout["nodes"] |= nodes(point=f"W{n} E{n} Y{n}", buffer_stop=f"S{n}")
        layout["edges"] |= {
            f"line{n}": edge(f"E{n - 1}.tip" if n else "A", f"W{n}.tip", 2000),
            f"main{n}": edge(f"W{n}.right", f"E{n}.left", 900),
            f"loop{n}": edge(f"W{n}.left", f"Y{n}.tip", 800),
            f"link{n}": edge(f"Y{n}.right", f"E{n}.right", 120),
            f"siding{n}": edge(f"Y{n}.left", f"S{n}", 400),
        }
        derailer = {"track": f"siding{n} 60..63", "derails": "down", "on_rail": "right"}
        layout["derailers"][f"D{n}"] = derailer
        layout["uncontrolled_areas"][f"yard{n}"] = f"siding{n} 70.."
        crossing = {"class": "c", "tracks": f"line{n} 1800..1810", "protect_time": 20}
        layout["crossings"][f"LX{n}"] = crossing
        cuts = [f"line{n} {at}..{at + 400}" for at in range(0, 2000, 400)]
        cuts += [f"main{n}", f"loop{n}", f"link{n}", f"siding{n} ..70", f"siding{n} 70.."]
        layout["sections"] |= {f"T{n}-{index}": cut for index, cut in enumerate(cuts)}
    layout["edges"][f"line{count}"] = edge(f"E{count - 1}.tip", "B", 2000)
    return layout


def loaded(count):
    """A train at every fourth station, with an MP over the crossing and through the loop."""
    railway, requests = Railway(stations(count)), []
    for n in range(0, count, 4):
        railway.throw(**{f"W{n}": "left"})
        wanted = {f"LX{n}.1": "FEASIBILITY_CHECKED"}
        railway.ask(m.DpsGroupRequest, dps_group=f"LX{n}", drivability=wanted)
        railway.place(f"Z{n}", f"line{n} 100..200")
        way = f"line{n} 100.., loop{n}, link{n}, line{n + 1} ..1000"
        permission = railway.grant(f"Z{n}", way, f"line{n + 1} 1000..1050", 60).permission
        requests.append(m.MpExtendRequest(id="r", train=f"Z{n}", permission=permission))
    return railway, requests


def cost(action):
    """Median and 99th percentile of processor time, in ms."""
    times = []
    for turn in range(ROUNDS):
        start = time.thread_time()
        action(turn)
        times.append((time.thread_time() - start) * 1000)
    return f"{statistics.median(times):.2f} / {statistics.quantiles(times, n=100)[98]:.2f}"


def measure(count):
    railway, requests = loaded(count)
    aps = railway.aps
    reports = [
        m.PositionReport(
            train="Z0",
            extent=railway.path(f"line0 {100 + turn / 10:.1f}..{200 + turn / 10:.1f}"),
            speed=10,
            integrity="confirmed",
        )
        for turn in range(ROUNDS)
    ]

    def request(turn):
        assert aps.request(requests[turn % len(requests)], 0).answer.granted

    sizes = len(railway.track.groups), len(railway.track.sections), len(requests)
    print(*sizes, cost(request), cost(lambda turn: aps.observe(reports[turn], 0)), sep=" | ")


if __name__ == "__main__":
    print("DPS Groups | sections | trains | MP granted, ms (median / p99) | position report, ms")
    for size in (30, 300, 3000):
        measure(size)
