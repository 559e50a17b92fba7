"""What the record says of each subject, and whether it is there at all."""

import asyncio
from collections.abc import Collection, MutableMapping
from contextlib import suppress
from functools import partial

from gateway.virtual_time import on_virtual_time
from protocols.sci import TelegramError
from protocols.sci.generic import CdPdiVersionCheck, MsgPdiVersionCheck
from rig.testing.known_state import no_link, patience
from rig.testing.subject import Subject


def describe(subjects: Collection[Subject], devices: MutableMapping[str, dict[str, str]]) -> None:
    """What a subject says of itself is added when it first does."""
    for subject in subjects:
        facts = devices[subject.name] = _as_planned(subject)
        subject.link.messages.subscribe(partial(_note_identity, subject, facts))


async def find_absent(subjects: Collection[Subject]) -> dict[str, str]:
    """Wait for the links. Returns, by subject, why nothing at all is heard of it."""
    with suppress(TimeoutError):
        async with asyncio.timeout(max((patience(s.link) for s in subjects), default=0)):
            for subject in subjects:
                await subject.link.wait_up()
    return {
        subject.name: f"not run: {no_link(subject.link)}"
        for subject in subjects
        if not any(channel.received for channel in subject.link.health().channels)
    }


def _as_planned(subject: Subject) -> dict[str, str]:
    plan, link = subject.subsystem, subject.link_plan
    rasta, controller = link.parameters, subject.side == "controller"
    end = link.ends[subject.side]
    places = [f"{host}:{port}" for host, port in end.addresses] or end.serial_ports
    transport = f"{link.transport} {', '.join(places)}".rstrip()
    plant = {"model": "railrig's model", "real": "real", "none": "not controlled"}[plan.plant]
    return {
        "Role": f"{plan.pdi.protocol} {subject.side}",
        "Played by": "a device" if subject.is_device else "railrig",
        "Technical identifier": plan.pdi.subsystem if controller else plan.pdi.interlocking,
        "Elements": ", ".join(plan.pdi.elements),
        "Dialect": str(plan.dialect),
        "Plant": plant,
        "RaSTA": f"ID {link.ids[subject.side]:#x}, "
        f"{'client' if link.client == subject.side else 'server'}",
        "Channels": f"{link.channels}, {'in memory' if on_virtual_time() else transport}",
        "Tmax, Th, Tseq": f"{rasta.t_max}, {rasta.t_h}, {rasta.t_seq} ms",
        "Safety code, check code": f"{rasta.safety_code}, {rasta.check_code}",
    }


def _note_identity(subject: Subject, facts: dict[str, str], message: bytes) -> None:
    settings = subject.subsystem.pdi
    if "PDI version" in facts:
        return
    with suppress(TelegramError):
        telegram = settings.codec.decode(message)
        said = telegram.payload
        ours = settings.subsystem in (telegram.sender, telegram.receiver)
        if ours and isinstance(said, CdPdiVersionCheck | MsgPdiVersionCheck):
            facts["PDI version"] = str(said.pdi_version)
            if isinstance(said, MsgPdiVersionCheck):
                facts["Checksum"] = said.checksum.hex(" ", -4) or "none"
