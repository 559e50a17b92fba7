"""Brings a connection back to its normal state, whatever the last test did to it."""

from gateway.links import Link
from gateway.pdi import ElementState, InterlockingPdi, InterlockingState, NotEstablished
from rig.testing.errors import Unreachable
from rig.testing.trial import Trial

_IMPERMISSIBLE = (InterlockingState.IMPERMISSIBLE, InterlockingState.IMPERMISSIBLE_NO_SCP)
_LINK_ATTEMPTS = 3
_LONGEST_MAINTENANCE_PAUSE = 30.0  # Eu.Gen.4250


def remove_faults(trial: Trial) -> None:
    subject = trial.subject
    for ends in (trial.bench.links, trial.bench.field.links):
        if link := ends.get(subject.subsystem.link):
            for fault in link.faults.active:
                fault.__exit__()
            link.reconnects = True
            if not link.client:
                link.connect()
    if subject.side == "interlocking" and not subject.is_device:
        enable(trial.pdi)
    if subject.has_plant:
        trial.plant.repair()
    if subject.host is not None:
        if subject.host.pdi.state is ElementState.IMPERMISSIBLE:
            subject.host.restart()
        subject.host.set_ready(True)
        subject.host.start()


def enable(pdi: InterlockingPdi) -> None:
    if pdi.state in _IMPERMISSIBLE:
        pdi.reset()
    pdi.enable()


async def without_faults(trial: Trial) -> None:
    remove_faults(trial)


async def bring_link_up(trial: Trial) -> None:
    link = trial.link
    link.connect()
    if not await trial.timeline.wait(lambda: link.up, patience(link)):
        raise Unreachable(f"not run: {no_link(link)}")


def patience(link: Link) -> float:
    """An unanswered call costs Tmax, and the pause before the next a little more."""
    return _LINK_ATTEMPTS * 2.2 * link.parameters.t_max / 1000


def no_link(link: Link) -> str:
    return "\n".join([f"no RaSTA connection on link {link.name}", *link.health().advice()])


async def establish(trial: Trial) -> None:
    """No faults, the link up and the PDI connection established."""
    remove_faults(trial)
    pdi = trial.pdi
    await bring_link_up(trial)
    enable(pdi)
    try:
        await pdi.established(trial.settings.tmax_pdi_connection + _LONGEST_MAINTENANCE_PAUSE)
    except NotEstablished as error:
        raise Unreachable(f"not run: {error}") from None
