"""Layouts and starting positions that several tests share."""

from gateway.aps import messages as m
from tests.gateway.aps.railway import LINE, STATION, Railway, edge, nodes

#   A --a--\   /--d-- D
#            X
#   C --c--/   \--b-- B
DIAMOND = {
    "speed": 100,
    "nodes": nodes(border="A B C D", diamond="X"),
    "edges": {
        "a": edge("A", "X.a_left", 1000),
        "c": edge("C", "X.a_right", 1000),
        "b": edge("X.b_left", "B", 1000),
        "d": edge("X.b_right", "D", 1000),
    },
}
#                          ,--one--[
#                ,--spur--P2--two--[
#   A --west--  P1 --east-- B
FORK = {
    "speed": 100,
    "nodes": nodes(border="A B", point="P1 P2", buffer_stop="S1 S2"),
    "edges": {
        "west": edge("A", "P1.tip", 1000),
        "east": edge("P1.right", "B", 1000),
        "spur": edge("P1.left", "P2.tip", 200),
        "one": edge("P2.left", "S1", 300),
        "two": edge("P2.right", "S2", 300),
    },
    "sections": {"TS": "spur 100..", "TO": "one", "TT": "two"},
    "uncontrolled_areas": {"yard": ["one 100..", "two 100.."]},
}
ZONED = {
    **FORK,
    "prohibition_zones": {"Z": {"track": ["one 100..", "two 100.."], "forbids": "stabling"}},
}
LEGACY = {**LINE, "nodes": {"A": {"type": "border", "signal": "S1"}, "B": {"type": "border"}}}
LIMITS = {
    **LINE,
    "restrictions": {
        "bridge": {
            "track": "line 2000..2100",
            "max_axle_load": 20,
            "max_train_length": 300,
            "min_deceleration": 0.6,
            "loading_gauges": ["G1", "GA"],
            "dangerous_goods": False,
        }
    },
}
SLOPE = {**LINE, "detectors": {"avalanche": {"io": "IO1", "input": 2, "track": "line 1500..1600"}}}
PAST_THE_SPUR = ("west 500.., east ..500", "east 500..520")
THROUGH_MAIN = ("west 1500.., main ..500", "main 500..520")


def with_train(layout=STATION, where="west 1500..1600", **settings):
    railway = Railway(layout, **settings)
    railway.place("A", where)
    return railway


def on_line(layout=LINE, **settings):
    return with_train(layout, "line 100..200", **settings)


def running():
    line = on_line()
    line.grant("A", "line 100..2000", "line 2000..2050", 80)
    line.move("A", "line 600..700", 80)
    return line


def at_work(where="line 100..200", **times):
    line = with_train(LINE, where)
    assert line.set_up_area(**times).granted and line.activate_area().granted
    line.acknowledge()
    return line


def at_fork(layout=FORK, **settings):
    return with_train(layout, "west 500..600", **settings)


def dps_request(railway, group, wanted):
    return railway.ask(m.DpsGroupRequest, dps_group=group, drivability=wanted)
