"""Sends our side's telegrams, each once its counterpart has had the chance to answer the last."""

import asyncio
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from gateway.errors import BadInput, RigError
from gateway.links import Link, LinkDown, NotConnected
from gateway.pdi import PdiRouter
from protocols.rasta.pdu import MAX_MESSAGE_SIZE
from protocols.sci.layout import HEADER_LENGTH
from protocols.sci.wire import pack_identifier, unpack_identifier
from rig.bench.file import Side
from rig.bench.plan import BenchPlan, SubsystemPlan
from rig.bench.running import Bench, open_bench
from rig.capture.readings import RECEIVER, SENDER
from rig.capture.replay.script import Script

_CONNECTING, _LINGER = 15.0, 0.5
_MOST_SURPLUS = 1000


class Cue(NamedTuple):
    """A telegram, and how long after our last one it came."""

    data: bytes
    delay: float
    frame: int | None = None


@dataclass
class Turn:
    """One telegram of ours, and what came back until the next. The first turn sends nothing."""

    sends: Cue | None
    recorded: list[Cue] = field(default_factory=list)
    received: list[Cue] = field(default_factory=list)
    played: bool = False


def turns_of(script: Script, ours: Side, new_names: Mapping[str, str]) -> list[Turn]:
    turns, last = [Turn(None)], script.telegrams[0].message.time
    for message, *_ in script.telegrams:
        data = message.data
        if len(data) >= HEADER_LENGTH:
            names = (unpack_identifier(data[place]) for place in (SENDER, RECEIVER))
            packed = b"".join(pack_identifier(new_names.get(name, name)) for name in names)
            data = data[:3] + packed + data[HEADER_LENGTH:]
        cue = Cue(data, message.time - last, message.frame)
        if (message.sender is script.interlocking) != (ours == "interlocking"):
            turns[-1].recorded.append(cue)
        elif len(data) > MAX_MESSAGE_SIZE:
            raise BadInput(f"the message in frame {message.frame} is too long to be sent")
        else:
            turns.append(Turn(cue))
            last = message.time
    if len(turns) == 1:
        raise BadInput(f"the capture shows no telegram from the {ours}")
    return turns


@dataclass(frozen=True)
class Stage:
    plan: BenchPlan
    subsystem: SubsystemPlan
    ours: Side
    allow_motion: bool
    capture: Path | None

    def check(self) -> None:
        """Telegrams go out raw, past the bench's guards, so the whole bench must be harmless."""
        if self.ours not in self.plan.links[self.subsystem.link].played:
            raise BadInput(
                f"in {self.plan.name}, the {self.ours} is a device; replay the other side"
            )
        if self.plan.real_parts and not self.allow_motion:
            part = self.plan.real_parts[0]
            raise BadInput(f"{part} is not emulated here, so a replay needs --allow-motion")

    def own_router(self, bench: Bench) -> PdiRouter:
        if self.ours == "interlocking":
            return bench.connections[self.subsystem.name].router
        return bench.field.hosts[self.subsystem.name].pdi.router


async def play(
    stage: Stage, turns: list[Turn], has_handshake: bool, patience: float
) -> LinkDown | None:
    """Fills in the turns. Returns the loss of the link, if that cut the replay short."""
    stage.check()
    bench = open_bench(
        stage.plan, allow_motion=stage.allow_motion, capture=stage.capture, seed=1, wait=False
    )
    await bench.assemble()
    router = stage.own_router(bench)
    player = _Player(router.link, turns)
    if has_handshake:
        router.close()
        player.listen()
    async with bench:
        try:
            async with asyncio.timeout(_CONNECTING):
                await router.link.wait_up()
                while not all(pdi.state == "established" for pdi in router.connections):
                    await asyncio.sleep(0.02)
        except TimeoutError:
            what = "open the PDI connection" if router.link.up else "connect"
            advice = router.link.health().advice()
            raise RigError("\n".join([f"the counterpart did not {what}", *advice])) from None
        if not has_handshake:
            # The capture starts after the handshake, so railrig has done that itself.
            router.close()
            player.listen()
        with player.listening:  # What the bench says as it closes is no part of the replay.
            await player.play(patience)
        return player.lost


class _Player:
    def __init__(self, link: Link, turns: list[Turn]) -> None:
        self.lost: LinkDown | None = None
        self.listening = ExitStack()
        self._link = link
        self._turns = turns
        self._turn = turns[0]
        self._now = asyncio.get_running_loop().time
        self._began: float | None = None
        self._news = asyncio.Event()

    def listen(self) -> None:
        self.listening.callback(self._link.messages.subscribe(self._received))
        self.listening.callback(self._link.events.subscribe(self._changed))

    async def play(self, patience: float) -> None:
        self._began = self._now()
        for turn, following in zip(self._turns, [*self._turns[1:], None], strict=True):
            if turn.sends:
                self._turn, self._began = turn, self._now()
                try:
                    await self._link.send(turn.sends.data)
                except NotConnected:
                    return
            turn.played = True
            due = turn.recorded[-1].delay if turn.recorded else 0.0
            await self._until(self._is_answered, due + patience)
            pause = following.sends.delay if following and following.sends else due + _LINGER
            await self._until(lambda: False, pause)
            if self.lost:
                return

    def _is_answered(self) -> bool:
        recorded, received = (
            Counter(cue.data for cue in cues) for cues in (self._turn.recorded, self._turn.received)
        )
        return recorded <= received

    async def _until(self, condition: Callable[[], bool], delay: float) -> None:
        assert self._began is not None
        with suppress(TimeoutError):
            async with asyncio.timeout_at(self._began + delay):
                while not condition() and not self.lost:
                    self._news.clear()
                    await self._news.wait()

    def _received(self, data: bytes) -> None:
        turn = self._turn
        if len(turn.received) < len(turn.recorded) + _MOST_SURPLUS:
            turn.received.append(
                Cue(data, 0.0 if self._began is None else self._now() - self._began)
            )
        self._news.set()

    def _changed(self, event: object) -> None:
        if isinstance(event, LinkDown):
            self.lost = self.lost or event
            self._news.set()
