"""Works out each link of a bench file, and refuses those that cannot connect."""

import ipaddress
from collections.abc import Iterator, Mapping
from itertools import count

from gateway.config import Document, Place
from gateway.links.channel import Address, show_address
from gateway.text import suggestion
from protocols.rasta import ParameterError, RastaParameters
from rig.bench.file import BenchHead, EndEntry, LinkEntry, RastaEntry, Side
from rig.bench.kinds.base import Subsystem
from rig.bench.plan import LinkPlan

SIDES: tuple[Side, Side] = ("interlocking", "controller")
OTHER_SIDE: dict[Side, Side] = {"interlocking": "controller", "controller": "interlocking"}
_INTERLOCKING_ID = 0x61


class LinkPlanner:
    def __init__(self, document: Document, file: BenchHead) -> None:
        self._document = document
        self._file = file
        self._parameters_seen: dict[RastaEntry, RastaParameters] = {}
        self._free_ids = self._unused_ids()
        self._link_of_ids: dict[frozenset[int], str] = {}
        self._link_of_controller: dict[int, str] = {}
        self._holders: dict[tuple[str, Address | str], tuple[str, Side]] = {}

    def plan(self, subsystems: Mapping[str, Subsystem]) -> dict[str, LinkPlan]:
        users: dict[str, list[str]] = {name: [] for name in self._file.links}
        for name, entry in subsystems.items():
            users.setdefault(self._link_of(name, entry), []).append(name)
        links = {}
        for name, carried in users.items():
            given = self._file.links.get(name) or LinkEntry()
            played = self._played_ends(name, {each: subsystems[each] for each in carried})
            links[name] = link = self._link(name, given, played)
            self._claim_ids(link)
            self._claim_addresses(link)
        return links

    def _link_of(self, name: str, entry: Subsystem) -> str:
        place = (entry.SECTION, name, "link")
        if entry.link is not None:
            if entry.link not in self._file.links:
                advice = suggestion(entry.link, self._file.links)
                raise self._document.problem(place, f"no link is called {entry.link!r}; {advice}")
            return entry.link
        if "device" in (entry.controller, self._file.interlocking.played_by):
            raise self._document.problem(place, "name the link to the device, from 'links'")
        if name in self._file.links:
            raise self._document.problem(place, f"add 'link: {name}', or rename that link")
        return name

    def _played_ends(self, name: str, carried: Mapping[str, Subsystem]) -> tuple[Side, ...]:
        if not carried:
            advice = f"add 'link: {name}' to a subsystem, or remove the link"
            raise self._document.problem(("links", name), f"nothing uses this link; {advice}")
        (first, entry), *others = carried.items()
        for other, other_entry in others:
            if other_entry.controller != entry.controller:
                raise self._document.problem(
                    (other_entry.SECTION, other, "controller"),
                    f"link {name} ends at one controller, and for {first} that is "
                    f"'{entry.controller}'; use a second link",
                )
        players = (self._file.interlocking.played_by, entry.controller)
        if "railrig" not in players:
            raise self._document.problem(
                (entry.SECTION, first, "controller"),
                "the interlocking is a device too, so railrig would play neither end",
            )
        return tuple(side for side, by in zip(SIDES, players, strict=True) if by == "railrig")

    def _link(self, name: str, entry: LinkEntry, played: tuple[Side, ...]) -> LinkPlan:
        ends: dict[Side, EndEntry] = {
            "interlocking": self._interlocking_end(entry, played),
            "controller": entry.controller,
        }
        if entry.one_path_as_built and len(played) == 1:
            message = "only where railrig plays both ends"
            raise self._document.problem(("links", name, "one_path_as_built"), message)
        ids = {side: self._id(name, side, ends[side], played) for side in SIDES}
        return LinkPlan(
            name=name,
            transport=entry.transport,
            channels=self._channels(name, entry, ends, played),
            ids=ids,
            ends=ends,
            played=played,
            client=entry.client or min(SIDES, key=ids.__getitem__),
            parameters=self._parameters(name, entry.rasta),
            baud=entry.baud,
        )

    def _interlocking_end(self, entry: LinkEntry, played: tuple[Side, ...]) -> EndEntry:
        own, common = entry.interlocking, self._file.interlocking
        on_network = entry.transport in ("udp", "tcp", "tls")
        inherits = on_network and (bool(entry.controller.addresses) or len(played) == 1)
        return EndEntry.model_construct(
            id=common.id if own.id is None else own.id,
            addresses=own.addresses or (common.addresses if inherits else ()),
            serial_ports=own.serial_ports
            or (common.serial_ports if entry.transport == "serial" else ()),
            tls=own.tls or (common.tls if entry.transport == "tls" else None),
        )

    def _id(self, name: str, side: Side, end: EndEntry, played: tuple[Side, ...]) -> int:
        if end.id is not None:
            return end.id
        if len(played) == 1:
            message = "give the RaSTA ID; both ends of a link to a device need theirs"
            raise self._document.problem(("links", name, side, "id"), message)
        return _INTERLOCKING_ID if side == "interlocking" else next(self._free_ids)

    def _unused_ids(self) -> Iterator[int]:
        links = self._file.links.values()
        taken = {end.id for link in links for end in (link.interlocking, link.controller)}
        taken.add(self._file.interlocking.id)
        return (number for number in count(_INTERLOCKING_ID + 1) if number not in taken)

    def _channels(
        self, name: str, entry: LinkEntry, ends: Mapping[Side, EndEntry], played: tuple[Side, ...]
    ) -> int:
        transport = entry.transport
        if transport == "memory" and len(played) == 1:
            raise self._document.problem(("links", name, "transport"), "memory reaches no device")
        key = {"serial": "serial_ports", "memory": None}.get(transport, "addresses")
        for side, end in ends.items():
            self._check_keys(("links", name, side), end, key, transport, side in played)
        counts = {side: len(getattr(ends[side], key)) if key else 0 for side in SIDES}
        if transport in ("udp", "memory") and len(played) == 2 and not any(counts.values()):
            return entry.channels or 2
        needed = played if transport == "serial" else SIDES
        expected = entry.channels or max(counts[side] for side in needed)
        for side in needed:
            if counts[side] != expected or not expected:
                wanted = f"{expected} here, not {counts[side]}" if expected else "1 or 2"
                place = ("links", name, side, key or "")
                raise self._document.problem(place, f"give one for each channel: {wanted}")
        return expected

    def _check_keys(
        self, place: Place, end: EndEntry, key: str | None, transport: str, played: bool
    ) -> None:
        used = {key, "tls" if transport == "tls" else None}
        for given in "addresses", "serial_ports", "tls":
            if getattr(end, given) and given not in used:
                message = f"not used with 'transport: {transport}'; remove it, or set the transport"
                raise self._document.problem((*place, given), message)
        if transport == "tls" and played and end.tls is None:
            message = "give this end's certificate, key and authority"
            raise self._document.problem((*place, "tls"), message)

    def _parameters(self, name: str, own: RastaEntry) -> RastaParameters:
        if own not in self._parameters_seen:
            given = own.model_dump(exclude_none=True)
            try:
                common = self._file.rasta.model_dump(exclude_none=True)
                self._parameters_seen[own] = RastaParameters(**(common | given))
            except ParameterError as error:
                place = ("links", name, "rasta") if given else ("rasta",)
                message = str(error).removeprefix(f"{error.field} ")
                raise self._document.problem((*place, error.field), message) from None
        return self._parameters_seen[own]

    def _claim_ids(self, link: LinkPlan) -> None:
        place = ("links", link.name, "controller", "id")
        interlocking, controller = (link.ids[side] for side in SIDES)
        if interlocking == controller:
            message = f"both ends have the ID {controller:#x}; give each its own"
            raise self._document.problem(place, message)
        other = self._link_of_ids.setdefault(frozenset((interlocking, controller)), link.name)
        if other == link.name:
            other = self._link_of_controller.setdefault(controller, link.name)
        if other != link.name:
            raise self._document.problem(
                place,
                f"link {other} has the ID {controller:#x} too; choose another, "
                "or put the subsystems of one controller on one link",
            )

    def _claim_addresses(self, link: LinkPlan) -> None:
        """UDP links of one side share a socket. Nothing else can be shared."""
        for side, end in link.ends.items():
            key = "addresses" if end.addresses else "serial_ports"
            place = ("links", link.name, side, key)
            family = "tcp" if link.transport == "tls" else link.transport
            endpoints: tuple[Address | str, ...] = end.addresses or end.serial_ports
            if len(set(endpoints)) != len(endpoints):
                raise self._document.problem(
                    place, "both channels are the same; each needs its own"
                )
            for endpoint in endpoints:
                holder = self._holders.setdefault((family, endpoint), (link.name, side))
                exclusive = family != "udp" and side in link.played
                if holder[1] != side or (holder[0] != link.name and exclusive):
                    shown = endpoint if isinstance(endpoint, str) else show_address(endpoint)
                    message = f"{shown} is already the {holder[1]}'s end of link {holder[0]}"
                    raise self._document.problem(place, message)
                if not isinstance(endpoint, str) and side not in link.played:
                    self._check_reachable(place, endpoint)

    def _check_reachable(self, place: Place, address: Address) -> None:
        try:
            parsed = ipaddress.ip_address(address[0])
        except ValueError:
            return
        if parsed.is_unspecified or parsed.is_multicast:
            raise self._document.problem(place, f"{address[0]} is not the address of one device")
