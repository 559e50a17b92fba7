"""From a map file's nodes and edges to the network."""

from gateway.aps.map.file import MapFile, NodeEntry
from gateway.aps.map.geometry import DOWN, UP, Location
from gateway.aps.map.network import Network
from gateway.aps.map.notation import MapFault, unknown
from gateway.aps.map.objects import Edge, Node, NodeKind

_FOUR_LEGS = ("a_left", "a_right", "b_left", "b_right")
_STRAIGHT = (("a_left", "b_left"), ("a_right", "b_right"))
CURVES = {"a_left": ("a_left", "b_right"), "a_right": ("a_right", "b_left")}

# Legs that are numbered here take edges in the file's order; the others are named by the edges.
_LEGS = {
    NodeKind.JOINT: ("1", "2"),
    NodeKind.BUFFER_STOP: ("1",),
    NodeKind.BORDER: ("1",),
    NodeKind.POINT: ("tip", "left", "right"),
    NodeKind.DIAMOND: _FOUR_LEGS,
    NodeKind.SINGLE_SLIP: _FOUR_LEGS,
    NodeKind.DOUBLE_SLIP: _FOUR_LEGS,
}
_PASSAGES: dict[NodeKind, tuple[tuple[str, str], ...]] = {
    NodeKind.JOINT: (("1", "2"),),
    NodeKind.POINT: (("tip", "left"), ("tip", "right")),
    NodeKind.DIAMOND: _STRAIGHT,
    NodeKind.SINGLE_SLIP: _STRAIGHT,
    NodeKind.DOUBLE_SLIP: (*_STRAIGHT, *CURVES.values()),
}
_BLADE_KEYS = ("blades", "clearance", "flank_protection", "protects_when_degraded")
_OWN_KEYS = {
    NodeKind.BORDER: ("neighbour", "signal"),
    NodeKind.POINT: _BLADE_KEYS,
    NodeKind.DIAMOND: ("clearance",),
    NodeKind.SINGLE_SLIP: (*_BLADE_KEYS, "points", "curve"),
    NodeKind.DOUBLE_SLIP: (*_BLADE_KEYS, "points"),
}


def build_network(file: MapFile) -> Network:
    legs: dict[str, dict[str, Location]] = {name: {} for name in file.nodes}
    edges = {}
    for name, entry in file.edges.items():
        if name.split() != [name]:
            raise MapFault(("edges", name), f"an edge's name has no spaces, but {name!r} has")
        speed = entry.speed or file.speed
        if speed is None:
            raise MapFault(("edges", name), "give the edge a speed, or the map one for all edges")
        start, end = Location(name, 0, UP), Location(name, entry.length, DOWN)
        from_node = _attach(file, legs, entry.from_, start, ("edges", name, "from"))
        to_node = _attach(file, legs, entry.to, end, ("edges", name, "to"))
        edges[name] = Edge(name, from_node, to_node, entry.length, speed, entry.gradient)
    nodes = {name: _node(name, entry, legs[name]) for name, entry in file.nodes.items()}
    return Network(nodes, edges)


def _attach(
    file: MapFile,
    legs: dict[str, dict[str, Location]],
    text: str,
    departure: Location,
    where: tuple[str, ...],
) -> str:
    node, leg = text, ""
    if text not in file.nodes and "." in text:
        node, leg = text.rsplit(".", 1)
    if node not in file.nodes:
        raise MapFault(where, unknown("node", node, file.nodes))
    kind, taken = file.nodes[node].type, legs[node]
    if _LEGS[kind][0] == "1":
        if leg:
            raise MapFault(where, f"{node} is a {kind}, which has no legs to name; write {node}")
        leg = str(len(taken) + 1)
        if leg not in _LEGS[kind]:
            others = " and ".join(location.edge for location in taken.values())
            raise MapFault(where, f"{node} is a {kind}, and has no room beside {others}")
    elif leg not in _LEGS[kind]:
        choices = ", ".join(f"{node}.{each}" for each in _LEGS[kind])
        raise MapFault(where, f"{node} is a {kind}: write one of {choices}")
    elif leg in taken:
        raise MapFault(where, f"{text} is taken by edge {taken[leg].edge}")
    taken[leg] = departure
    return node


def _node(name: str, entry: NodeEntry, legs: dict[str, Location]) -> Node:
    kind = entry.type
    for key in sorted(entry.model_fields_set - {"type", "x", "y", *_OWN_KEYS.get(kind, ())}):
        raise MapFault(("nodes", name, key), f"a {kind} has no {key}")
    if (entry.x is None) != (entry.y is None):
        raise MapFault(("nodes", name), "give both x and y, or neither")
    for leg in _LEGS[kind]:
        if leg == "2" and len(legs) == 1:
            message = f"the track ends at {name}: give it the type buffer_stop or border"
            raise MapFault(("nodes", name), message)
        if leg not in legs:
            place = name if leg == "1" else f"{name}.{leg}"
            raise MapFault(("nodes", name), f"no edge starts or ends at {place}")
    passages = _PASSAGES.get(kind, ())
    if kind is NodeKind.SINGLE_SLIP:
        if entry.curve is None:
            raise MapFault(("nodes", name), "say where its curve starts: curve: a_left or a_right")
        passages = (*passages, CURVES[entry.curve])
    return Node(name, kind, legs, passages, entry.x, entry.y, entry.neighbour, entry.signal)
