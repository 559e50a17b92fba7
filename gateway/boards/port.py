"""Named signals on the terminals of one or more boards."""

import asyncio
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial

from gateway.boards.base import Board, InputChange
from gateway.boards.conditioning import InputFilter
from gateway.boards.wiring import Wire
from gateway.errors import BadInput
from gateway.feed import Feed
from protocols.signals import Level

Wires = Mapping[str, tuple[Board, Wire]]


class SignalPort:
    """The signals of one controller or plant model.

    Outputs in an `exclusive` group are drives. One goes on only after the boards have confirmed
    that its rivals are off. A drive that a board's fault interrupts stays off until it has been
    commanded off and on again; other outputs take up their value when the board returns.
    """

    def __init__(
        self,
        wires: Wires,
        exclusive: Iterable[Collection[str]] = (),
        max_sample_gap: Mapping[str, float] | None = None,
    ) -> None:
        self.levels: dict[str, Level] = {}
        """The inputs."""
        self.changes: Feed[tuple[Mapping[str, Level], float]] = Feed()
        self._outputs = {name: end for name, end in wires.items() if end[1].is_output}
        self._commanded = {name: wire.safe for name, (_, wire) in self._outputs.items()}
        self._rivals = _rivals(self._outputs, exclusive)
        self._waiting: list[str] = []
        self._stop_waiting: list[Callable[[], None]] = []
        self._detach: list[Callable[[], None]] = []

        inputs: dict[Board, dict[str, Wire]] = {}
        for name, (board, wire) in wires.items():
            board.require_channels(wire.kind, wire.channels)
            if not wire.is_output:
                inputs.setdefault(board, {})[name] = wire
                self.levels[name] = None
                if max_sample_gap and name in max_sample_gap:
                    for channel in wire.channels:
                        board.limit_sample_gap(channel, max_sample_gap[name])
        self._detach += [_Inputs(self, board, own).close for board, own in inputs.items()]
        for board, wire in self._outputs.values():
            for channel, level in wire.levels(wire.safe).items():
                board.set_safe_level(channel, level)
        for board in dict.fromkeys(board for board, _ in self._outputs.values()):
            self._detach.append(board.outputs_reset.subscribe(partial(self._recover, board)))

    def drive(self, values: Mapping[str, bool]) -> None:
        """Command outputs. Names that are not wired are passed over."""
        commanded = self._commanded
        changed = {n: v for n, v in values.items() if commanded.get(n, v) != v}
        if not changed:
            return
        for name in changed:
            self._outputs[name][0].require_motion()
        starting = [name for name, value in changed.items() if value and name in self._rivals]
        for name in starting:
            for rival in self._rivals[name]:
                if changed.get(rival, commanded[rival]):
                    self.rest()
                    raise ValueError(f"{name} and {rival} must never be on together")
        self._put({name: value for name, value in changed.items() if name not in starting})
        commanded.update(changed)
        if starting or self._waiting:
            self._waiting = [name for name in self._waiting if commanded[name]] + starting
            self._start_drives()

    def rest(self) -> None:
        """Command every output to its safe value."""
        self.drive({name: wire.safe for name, (_, wire) in self._outputs.items()})

    def close(self) -> None:
        self.rest()
        self._commanded = {}
        while self._detach:
            self._detach.pop()()

    def _put(self, values: Mapping[str, bool]) -> None:
        writes: dict[Board, dict[int, bool]] = {}
        for name, value in values.items():
            board, wire = self._outputs[name]
            writes.setdefault(board, {}).update(wire.levels(value))
        for board, levels in writes.items():
            board.set_outputs(levels)

    def _is_off(self, name: str) -> bool:
        board, wire = self._outputs[name]
        return all(board.holds(channel, level) for channel, level in wire.levels(False).items())

    def _start_drives(self, _: None = None) -> None:
        while self._stop_waiting:
            self._stop_waiting.pop()()
        ready = {name: True for name in self._waiting if all(map(self._is_off, self._rivals[name]))}
        self._waiting = [name for name in self._waiting if name not in ready]
        for board in {self._outputs[r][0]: None for n in self._waiting for r in self._rivals[n]}:
            self._stop_waiting.append(board.outputs_confirmed.subscribe(self._start_drives))
        self._put(ready)

    def _recover(self, board: Board, channels: Collection[int]) -> None:
        values: dict[str, bool] = {}
        for name, (own_board, wire) in self._outputs.items():
            if own_board is not board or not any(c in channels for c in wire.channels):
                continue
            if name in self._rivals:
                values |= dict.fromkeys((name, *self._rivals[name]), False)
            else:
                values[name] = self._commanded[name] if wire.resume else wire.safe
        self._waiting = [name for name in self._waiting if name not in values]
        self._put({name: v for name, v in values.items() if self._outputs[name][0].allow_motion})


def _rivals(outputs: Wires, groups: Iterable[Collection[str]]) -> dict[str, list[str]]:
    rivals: dict[str, list[str]] = {}
    for group in groups:
        wired = sorted(name for name in group if name in outputs)
        for name in wired:
            if outputs[name][1].safe:
                raise BadInput(f"{name} is a drive, so it cannot be wired 'safe on'")
            rivals.setdefault(name, []).extend(other for other in wired if other != name)
    return rivals


class _Inputs:
    """The inputs that a port has on one board."""

    def __init__(self, port: SignalPort, board: Board, wires: Mapping[str, Wire]) -> None:
        self._port = port
        self._board = board
        self._filters = {name: InputFilter(wire) for name, wire in wires.items()}
        self._names: dict[int, list[str]] = {}
        for name, wire in wires.items():
            for channel in wire.channels:
                self._names.setdefault(channel, []).append(name)
        self._deadlines: dict[str, float] = {}
        self._timer = board.timer(self._expire)
        self._feed: Feed[InputChange] = Feed()
        self._feed.subscribe(self._read)
        board.watch(self._names, self._feed)
        if board.online:
            known = {channel: board.inputs[channel] for channel in self._names}
            self._read(InputChange(known, asyncio.get_running_loop().time()))

    def close(self) -> None:
        self._board.unwatch(self._names, self._feed)
        self._timer.set(None)

    def _read(self, change: InputChange) -> None:
        # Between two samples, nobody knows how long the old level lasted.
        if self._deadlines and self._board.sees_every_edge:
            self._expire(change.time)
        names = [name for channel in change.levels for name in self._names.get(channel, ())]
        for name in names:
            self._filters[name].read(self._board.inputs, change.time)
        self._publish(names, change.time)

    def _expire(self, now: float) -> None:
        while self._deadlines and (due := min(self._deadlines.values())) <= now:
            names = [name for name, deadline in self._deadlines.items() if deadline == due]
            for name in names:
                self._filters[name].expire(due)
            self._publish(names, due)

    def _publish(self, names: Iterable[str], time: float) -> None:
        levels, deadlines = self._port.levels, self._deadlines
        was_timing = bool(deadlines)
        changed: dict[str, Level] = {}
        for name in names:
            signal = self._filters[name]
            if levels[name] != signal.value:
                levels[name] = changed[name] = signal.value
            if (deadline := signal.deadline()) is not None:
                deadlines[name] = deadline
            elif was_timing:
                deadlines.pop(name, None)
        if deadlines or was_timing:
            self._timer.set(min(deadlines.values(), default=None))
        if changed:
            self._port.changes.publish((changed, time))
