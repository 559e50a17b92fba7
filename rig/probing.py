"""Asks one subsystem who it is and how it stands, and commands nothing."""

import asyncio
import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gateway.links import Link
from gateway.pdi import (
    Exchange,
    InterlockingPdi,
    InterlockingState,
    PdiRouter,
    PdiSettings,
    StateChange,
)
from protocols.sci import Telegram
from protocols.sci.generic import MsgPdiVersionCheck, VersionResult
from rig.bench.link_opening import make_links
from rig.bench.plan import BenchPlan
from rig.bench.summary import PROVISIONAL_LC
from rig.recording import Recorder

_ENDS_OF_A_HANDSHAKE = (
    InterlockingState.ESTABLISHED,
    InterlockingState.OTHER_VERSION,
    InterlockingState.SUSPENDED,
    InterlockingState.IMPERMISSIBLE,
    InterlockingState.IMPERMISSIBLE_NO_SCP,
)


@dataclass
class Findings:
    settings: PdiSettings
    established: bool = False
    answer: MsgPdiVersionCheck | None = None
    status: list[Telegram] = field(default_factory=list)
    channels: list[tuple[str, int]] = field(default_factory=list)
    """Each channel, and how many good datagrams came on it."""
    problems: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        return {
            "protocol": self.settings.protocol,
            "name": self.settings.subsystem,
            "established": self.established,
            "pdi_version": self.answer and self.answer.pdi_version,
            "checksum": self.answer and self.answer.checksum.hex(),
            "status": [telegram.to_json() for telegram in self.status],
            "channels": [{"channel": name, "received": count} for name, count in self.channels],
            "notes": self._notes(),
            "problems": self.problems,
        }

    def lines(self) -> Iterator[str]:
        outcome = "established" if self.established else "not established"
        yield f"{self.settings.protocol} {self.settings.subsystem}: {outcome}"
        if self.answer is not None:
            yield f"PDI version  {self.answer.pdi_version}"
            yield f"Checksum     {self.answer.checksum.hex() or 'none'}"
        for number, (name, count) in enumerate(self.channels, 1):
            heard = f"{count} datagrams received" if count else "silent"
            yield f"Channel {number}    {name}: {heard}"
        for telegram in self.status:
            yield f"Status       {telegram.sender}: {telegram.payload}"
        for note in self._notes():
            yield f"Note: {note}."

    def _notes(self) -> list[str]:
        silent = [n for n, (_, count) in enumerate(self.channels, 1) if not count]
        notes = [f"channel {n} is silent; check its addresses" for n in silent if self.established]
        return notes + ([PROVISIONAL_LC] if self.settings.provisional else [])


async def probe_subsystem(plan: BenchPlan, timeout: float, capture: Path | None) -> Findings:
    (subsystem,) = plan.subsystems.values()
    (link,) = (await make_links(plan, ["interlocking"], None))["interlocking"].values()
    wanted = subsystem.pdi
    findings = Findings(wanted)
    # A wrong checksum, or a last version refused, would release the device for maintenance.
    lenient = replace(wanted, any_element=True, checksum=None, other_versions=(wanted.version,))
    pdi = InterlockingPdi(PdiRouter(link), lenient)
    async with contextlib.AsyncExitStack() as stack:
        if capture is not None:
            recorder = stack.enter_context(contextlib.closing(Recorder(capture)))
            link.traffic.subscribe(recorder.record)
        await stack.enter_async_context(link)
        stack.callback(pdi.disable)
        await _shake_hands(pdi, findings, timeout)
        findings.channels = [(c.description, c.received) for c in link.health().channels]
        findings.problems = list(_problems(findings, pdi, link, timeout))
    return findings


async def _shake_hands(pdi: InterlockingPdi, findings: Findings, timeout: float) -> None:
    ended = asyncio.Event()

    def on_change(change: StateChange[InterlockingState]) -> None:
        if change.new is InterlockingState.WAIT_INIT:
            findings.status.clear()
        if change.new in _ENDS_OF_A_HANDSHAKE:
            ended.set()
        if change.new is InterlockingState.OTHER_VERSION:
            pdi.disable()

    def on_report(exchange: Exchange) -> None:
        if exchange.telegram is not None:
            findings.status.append(exchange.telegram)

    pdi.changes.subscribe(on_change)
    stop = pdi.reports.subscribe(on_report)
    pdi.enable()
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(timeout):
            await ended.wait()
    stop()
    findings.established, findings.answer = pdi.is_established, pdi.version_answer


def _problems(
    findings: Findings, pdi: InterlockingPdi, link: Link, timeout: float
) -> Iterator[str]:
    wanted, answer, health = findings.settings, findings.answer, link.health()
    if not health.connections:
        ids = f"from ID {link.local_id:#x} to {link.remote_id:#x}"
        yield f"no RaSTA connection {ids} in {timeout:g} s."
        yield from health.advice()
    elif answer is not None and answer.result is not VersionResult.MATCH:
        yield (
            f"the device has PDI version {answer.pdi_version}, not {wanted.version}; "
            f"try --pdi-version {answer.pdi_version}"
        )
    elif not findings.established:
        last = f"last: {pdi.cause}" if link.up else f"the link was {health.last_closed}"
        yield f"RaSTA works, but the PDI handshake does not finish (state {pdi.state}; {last})."
        heard = [exchange for exchange in pdi.history if not exchange.sent]
        for exchange in heard[-3:]:
            yield f"Saw {exchange.telegram or exchange.data.hex()}"
        yield (
            f"{'' if heard else 'No telegram came back. '}Check that it is an {wanted.protocol} "
            f"device, --remote-name ({wanted.subsystem}), --name ({wanted.interlocking}) and "
            f"--dialect ({wanted.codec.dialect})."
        )
    elif answer is not None and wanted.checksum not in (None, answer.checksum):
        expected = (wanted.checksum or b"").hex()
        yield f"the checksum is {answer.checksum.hex() or 'empty'}, not {expected} as expected"
