"""Makes the boards of a bench."""

from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

from gateway.boards import Board, open_board
from gateway.boards.profiles import load_profile
from rig.bench.file import BoardEntry
from rig.bench.plan import BenchPlan

_SEARCH_TIMEOUT = 0.2


def real_board(name: str, entry: BoardEntry, folder: Path, *, allow_motion: bool) -> Board:
    """Touches no device until it is started."""
    assert entry.url is not None
    return open_board(
        entry.url,
        name=name,
        folder=folder,
        allow_motion=allow_motion,
        **entry.model_dump(include={"profile", "inputs", "outputs", "poll", "timeout", "watchdog"}),
    )


def real_board_at_unit(plan: BenchPlan, name: str, unit: int) -> Board | None:
    """Only for reading. None unless the board speaks Modbus and the bench leaves that unit free."""
    entry = plan.boards[name].entry
    if entry.url is None or not entry.url.startswith("modbus"):
        return None
    line, _, query = entry.url.partition("?")
    neighbours = [b for b in plan.file.boards.values() if (b.url or "").partition("?")[0] == line]
    if any(_unit_of(other, plan.folder) == unit for other in neighbours):
        return None
    options = dict(parse_qsl(query)) | {"unit": str(unit)}
    timeout = entry.timeout or (None if "timeout" in options else _SEARCH_TIMEOUT)
    moved = entry.model_copy(update={"url": f"{line}?{urlencode(options)}", "timeout": timeout})
    return real_board(name, moved, plan.folder, allow_motion=False)


def _unit_of(entry: BoardEntry, folder: Path) -> int:
    options = dict(parse_qsl(urlsplit(entry.url or "").query))
    if given := options.get("unit", "").strip().lower():
        return int(given, 16 if given.startswith("0x") else 10)
    return load_profile(entry.profile or options.get("profile", "generic"), folder).unit
