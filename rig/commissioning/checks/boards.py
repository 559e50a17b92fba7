"""Each board answers; and where one does not, whether it answers to another unit number."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from gateway.boards import BoardError
from rig.commissioning.findings import Fault, finding
from rig.commissioning.steps import Check

_UNITS = range(1, 248)
_SIGNS_OF_A_LIVE_LINE = ("no answer from unit", "gateway", "in place of unit")


async def reachable(check: Check) -> None:
    board = check.bench.boards[check.name]
    entry = check.bench.plan.boards[check.name].entry
    where = entry.url or f"Virtual {entry.virtual} board"
    check.note(f"{where}: {len(board.inputs)} inputs, {len(board.outputs)} outputs.")
    if board.online:
        return None
    problem = board.problem or "no answer"
    symptom = f"Board {check.name} does not answer ({problem})"
    if not any(sign in problem for sign in _SIGNS_OF_A_LIVE_LINE):
        cause = "its power, its cable, or its address or profile in the bench file"
        return check.found(finding(symptom, (Fault.NETWORK, cause)))
    await board.close()  # its own attempts would take up the line
    if (unit := await _search(check)) is None:
        cause = "its power, its cable or the baud rate; no other unit number answers either"
        return check.found(finding(symptom, (Fault.NETWORK, cause)))
    cause = f"a wrong unit address: the board is set to {unit}, unless that is another device"
    symptom = f"Board {check.name} does not answer, but unit {unit} on its line does"
    check.note(f"The failure was: {problem}.")
    return check.found(finding(symptom, (Fault.WRONG_UNIT_ADDRESS, cause)))


async def _search(check: Check) -> int | None:
    """Reads only, and only on this board's line."""
    with _without_board_warnings():
        for unit in _UNITS:
            if (other := check.bench.field.board_at_unit(check.name, unit)) is None:
                continue
            try:
                async with other:
                    if other.online:
                        return unit
            except BoardError:  # somebody else is using that unit
                continue
    return None


@contextmanager
def _without_board_warnings() -> Iterator[None]:
    def serious(record: logging.LogRecord) -> bool:
        return record.levelno > logging.WARNING

    logging.getLogger("railrig.boards").addFilter(serious)
    try:
        yield
    finally:
        logging.getLogger("railrig.boards").removeFilter(serious)
