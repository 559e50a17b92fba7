"""The files and serial ports that a bench file names. None of this opens a device."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

from gateway.config import Document, Place, read_text
from gateway.errors import BadInput
from gateway.links import Tls
from gateway.serial_ports import is_missing, locate_port
from rig.bench.file import Side
from rig.bench.plan import BenchPlan, LinkPlan


def require_file(document: Document, place: Place, path: Path) -> Path:
    if not path.is_file():
        raise document.problem(place, f"there is no file {path}")
    return path


def checksums(plan: BenchPlan) -> dict[str, str]:
    """Of the map, the SCI-LC codes and own board profiles, each by its name in the bench file."""
    profiles = (
        board.profile or dict(parse_qsl(urlsplit(board.url or "").query)).get("profile")
        for board in plan.file.boards.values()
    )
    return {
        name: hashlib.sha256(read_text(plan.folder / name).encode()).hexdigest()
        for name in (plan.file.map, plan.file.encodings.lc_codes, *profiles)
        if name and (plan.folder / name).is_file()
    }


def tls_of(plan: BenchPlan, link: LinkPlan, side: Side) -> Tls | None:
    """Not part of loading: of a bench on two machines, each holds only its own key."""
    if (entry := link.ends[side].tls) is None:
        return None
    place = _place(plan, link, side, "tls")
    certificate, key, authority = (
        require_file(plan.document, (*place, name), plan.folder / getattr(entry, name))
        for name in ("certificate", "key", "authority")
    )
    tls = Tls(certificate, key, authority, peer_name=entry.peer_name)
    try:
        tls.context(client=link.client == side)
    except BadInput as error:
        raise plan.document.problem(place, str(error)) from None
    return tls


def check_tls_files(plan: BenchPlan) -> None:
    for link in plan.links.values():
        for side in link.played:
            tls_of(plan, link, side)


def missing_ports(plan: BenchPlan) -> Iterator[str]:
    """These are no errors, because a port is picked up when it is plugged in."""
    for place, name in _serial_ports(plan):
        if is_missing(port := locate_port(name, plan.folder)):
            yield str(plan.document.problem(place, f"there is no port {port} at present"))


def _serial_ports(plan: BenchPlan) -> Iterator[tuple[Place, str]]:
    for link in plan.links.values():
        for side in link.played:
            for port in link.ends[side].serial_ports:
                yield _place(plan, link, side, "serial_ports"), port
    for name, board in plan.file.boards.items():
        url = urlsplit((board.url or "").strip())
        if url.scheme in ("serial", "modbus-rtu"):
            yield ("boards", name, "url"), unquote(url.netloc + url.path)


def _place(plan: BenchPlan, link: LinkPlan, side: Side, key: str) -> Place:
    own = getattr(getattr(plan.file.links[link.name], side), key)
    return ("links", link.name, side, key) if own else ("interlocking", key)
