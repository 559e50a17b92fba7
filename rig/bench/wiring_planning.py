"""Works out which signal is on which terminal, and refuses wiring that cannot be right."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import NamedTuple

from gateway.boards import Wire, parse_wire
from gateway.config import Document, Place
from gateway.errors import BadInput
from gateway.text import suggestion
from protocols.sci import Dialect, Protocol
from protocols.signals import SignalLogic
from rig.bench.board_opening import real_board
from rig.bench.file import BenchHead, BoardEntry
from rig.bench.kinds.base import Subsystem
from rig.bench.named_files import require_file
from rig.bench.plan import BoardPlan, PlantRole

_IN_MEMORY = BoardEntry(virtual="memory")
_MOST_CHANNELS = 2000


class Wiring(NamedTuple):
    plant: PlantRole
    wires: dict[str, Wire]
    as_built: dict[str, Wire]


class _Claim(NamedTuple):
    subsystem: str
    signal: str
    shareable: bool


class WiringPlanner:
    def __init__(self, document: Document, file: BenchHead, folder: Path) -> None:
        self._document = document
        self._entries = dict(file.boards)
        self._claims: dict[tuple[str | None, bool, int], _Claim] = {}
        self._used: dict[tuple[str | None, bool], int] = {}
        self._sizes: dict[tuple[str | None, bool], int | None] = {}
        self._devices: dict[str, str] = {}
        self.polls: dict[str, float] = {}
        """Of each real board that samples its inputs."""
        for name, entry in file.boards.items():
            self._sizes[name, False], self._sizes[name, True] = self._measure(name, entry, folder)

    def plan(
        self, subsystems: Mapping[str, Subsystem], dialects: Mapping[str, Dialect]
    ) -> dict[str, Wiring]:
        # Written wiring claims its terminals before any are handed out.
        order = sorted(subsystems, key=lambda name: subsystems[name].wiring is None)
        return {name: self._wire(name, subsystems[name], dialects[name]) for name in order}

    def boards(self) -> dict[str, BoardPlan]:
        def size(name: str, is_output: bool) -> int:
            given = self._sizes.get((name, is_output))
            return self._used.get((name, is_output), 0) if given is None else given

        return {
            name: BoardPlan(name, entry, size(name, False), size(name, True))
            for name, entry in self._entries.items()
        }

    def _measure(self, name: str, entry: BoardEntry, folder: Path) -> tuple[int | None, int | None]:
        place = ("boards", name)
        if (entry.url is None) == (entry.virtual is None):
            raise self._document.problem(place, "give either 'url' or 'virtual'")
        if entry.unit_as_built is not None and not (entry.virtual or "").startswith("modbus"):
            message = "only for a virtual Modbus board"
            raise self._document.problem((*place, "unit_as_built"), message)
        if entry.url is None:
            for key in "profile", "timeout", "watchdog":
                if getattr(entry, key) is not None:
                    raise self._document.problem((*place, key), "only for a board with a 'url'")
            return entry.inputs, entry.outputs
        if (other := self._devices.setdefault(entry.url, name)) != name:
            raise self._document.problem((*place, "url"), f"board {other} has this URL too")
        if (entry.profile or "").lower().endswith((".yaml", ".yml")):
            require_file(self._document, (*place, "profile"), folder / str(entry.profile))
        try:
            board = real_board(name, entry, folder, allow_motion=False)
        except BadInput as error:
            raise self._document.problem(place, str(error)) from None
        if not board.sees_every_edge:
            self.polls[name] = board.poll
        return len(board.inputs), len(board.outputs)

    def _wire(self, name: str, entry: Subsystem, dialect: Dialect) -> Wiring:
        place = (entry.SECTION, name)
        if entry.board is not None:
            self._require_board((*place, "board"), entry.board)
        wires = self._parse((*place, "wiring"), entry.wiring or {}, entry.board)
        boards = {wire.board for wire in wires.values()} | {entry.board}
        plant = self._plant_role(place, entry, [self._entries[b] for b in boards if b])
        if entry.as_built and not (entry.controller == "railrig" and plant == "model"):
            raise self._document.problem((*place, "as_built"), "only for a virtual board")
        self._check_faults((*place, "faults"), name, entry, plant)
        if entry.controller == "device" and plant != "model":
            return Wiring(plant, {}, {})
        entry = entry.model_copy(update={"plant": plant})
        logic: SignalLogic = (
            entry.make_controller(name, dialect)
            if entry.controller == "railrig"
            else entry.make_model(name)
        )
        if entry.wiring is None:
            wires = self._hand_out(place, name, entry, logic)
        else:
            self._check_signals((*place, "wiring"), wires, logic)
            self._check_complete((*place, "wiring"), wires, logic)
        for signal, wire in wires.items():
            # One wheel sensor on a border is read by the subsystems on both sides.
            shareable = entry.PROTOCOL is Protocol.TDS and plant == "real" and not wire.is_output
            self._claim((*place, "wiring", signal), wire, _Claim(name, signal, shareable))
        as_built = self._parse((*place, "as_built"), entry.as_built, entry.board)
        self._check_signals((*place, "as_built"), as_built, logic)
        for signal, wire in as_built.items():
            self._fit((*place, "as_built", signal), wire)
        return Wiring(plant, wires, wires | as_built)

    def _check_faults(self, place: Place, name: str, entry: Subsystem, plant: PlantRole) -> None:
        if entry.faults and plant != "model":
            raise self._document.problem(place, "only for a plant model")
        for fault, places in entry.faults.items():
            try:
                for options in places:
                    entry.make_model(name).inject(fault, options, 0.0)
            except ValueError as error:
                raise self._document.problem((*place, fault), str(error)) from None

    def _plant_role(self, place: Place, entry: Subsystem, boards: list[BoardEntry]) -> PlantRole:
        real = {board.url is not None for board in boards}
        if len(real) > 1:
            raise self._document.problem((*place, "wiring"), "mixes real and virtual boards")
        possible: tuple[PlantRole, ...]
        if entry.controller == "railrig":
            possible = ("real",) if True in real else ("model",)
            why = "behind a board with a 'url' the plant is real, behind a virtual one a model"
        elif False in real:
            message = "a device cannot be wired to a virtual board; give the board a 'url'"
            raise self._document.problem((*place, "board"), message)
        else:
            possible = ("model",) if real else ("none", "real")
            why = "a device has a model as its plant exactly when a board is wired to it"
        if entry.plant not in (None, *possible):
            raise self._document.problem((*place, "plant"), why)
        return entry.plant or possible[0]

    def _parse(self, place: Place, lines: Mapping[str, str], board: str | None) -> dict[str, Wire]:
        wires = {}
        for signal, line in lines.items():
            try:
                wire = parse_wire(line)
            except ValueError as error:
                raise self._document.problem((*place, signal), str(error)) from None
            if (on := wire.board or board) is None:
                message = f"on which board? Add 'board:' to the subsystem, or write BOARD.{line}"
                raise self._document.problem((*place, signal), message)
            self._require_board((*place, signal), on)
            wires[signal] = replace(wire, board=on)
        return wires

    def _require_board(self, place: Place, name: str) -> None:
        if name not in self._entries:
            advice = suggestion(name, self._entries)
            raise self._document.problem(place, f"no board is called {name!r}; {advice}")

    def _hand_out(
        self, place: Place, name: str, entry: Subsystem, logic: SignalLogic
    ) -> dict[str, Wire]:
        """The next free terminals of a virtual board."""
        board = entry.board
        if board is None:
            if (board := name) in self._entries:
                raise self._document.problem(place, f"add 'board: {name}', or rename that board")
            self._entries[board] = _IN_MEMORY
        elif self._entries[board].url is not None:
            signals = ", ".join([*logic.outputs, *logic.inputs])
            raise self._document.problem(place, f"add 'wiring' for these signals: {signals}")
        wires = {}
        for is_output, names in (True, logic.outputs), (False, logic.inputs):
            for channel, signal in enumerate(names, self._used.get((board, is_output), 0)):
                wires[signal] = Wire(is_output, channel, board)
        return wires

    def _check_signals(self, place: Place, wires: Mapping[str, Wire], logic: SignalLogic) -> None:
        for signal, wire in wires.items():
            if signal not in logic.inputs and signal not in logic.outputs:
                message = f"unknown signal; {suggestion(signal, [*logic.outputs, *logic.inputs])}"
            elif wire.is_output and signal not in logic.outputs:
                message = "railrig reads this signal, so it needs a DI terminal"
            elif not wire.is_output and signal not in logic.inputs:
                message = "railrig drives this signal, so it needs a DO terminal"
            elif wire.safe and any(signal in group for group in logic.exclusive_outputs):
                message = "a drive cannot be 'safe on'"
            elif wire.debounce >= logic.max_sample_gap.get(signal, inf):
                message = "this debounce could hide a wheel; keep it well below max_sample_gap"
            else:
                continue
            raise self._document.problem((*place, signal), message)

    def _check_complete(self, place: Place, wires: Mapping[str, Wire], logic: SignalLogic) -> None:
        signals = [*logic.outputs, *logic.inputs]
        if absent := [s for s in signals if s not in wires and s not in logic.optional_signals]:
            raise self._document.problem(place, f"not wired: {', '.join(absent)}")

    def _claim(self, place: Place, wire: Wire, claim: _Claim) -> None:
        self._fit(place, wire)
        for channel in wire.channels:
            other = self._claims.setdefault((wire.board, wire.is_output, channel), claim)
            shared = claim.shareable and other.shareable and claim.signal == other.signal
            if other is not claim and not shared:
                free = self._used[wire.board, wire.is_output]
                raise self._document.problem(
                    place,
                    f"{wire.kind}{channel} of board {wire.board} already carries {other.signal} "
                    f"of {other.subsystem}; use another terminal, such as {wire.kind}{free}",
                )

    def _fit(self, place: Place, wire: Wire) -> None:
        bank, highest = (wire.board, wire.is_output), max(wire.channels)
        size = self._sizes.get(bank)
        if size is None and self._entries[wire.board or ""].virtual != "memory":
            size = _MOST_CHANNELS
        if size is not None and highest >= size:
            has = f"{wire.kind}0 to {wire.kind}{size - 1}" if size else f"no {wire.kind} terminals"
            message = f"board {wire.board} has {has}, so no {wire.kind}{highest}"
            raise self._document.problem(place, message)
        self._used[bank] = max(self._used.get(bank, 0), highest + 1)
