"""Makes the boards of a bench."""

from pathlib import Path

from gateway.boards import Board, open_board
from rig.bench.file import BoardEntry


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
