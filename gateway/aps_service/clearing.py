"""Forcing a section clear while APS is in charge, as every axle counter needs after a start."""

import asyncio

from gateway.aps import Aps
from gateway.aps_service.field import ElementState, Field, Update
from gateway.aps_service.refusal import Refusal, RequestRefused
from gateway.elements import CommandFailed, NotEstablished, WaitTimeout
from gateway.text import printable
from protocols.sci.tds import CdFc, FcMode, MsgCommandRejected, Occupancy

_SWEEPS = (FcMode.FC_P, FcMode.FC_P_A)


def require_no_train(aps: Aps, section: str, now: float) -> None:
    if trains := aps.trains_that_may_be_in(section, now):
        message = printable(f"train {trains[0]} may be in {section}")
        raise RequestRefused(Refusal.TRAIN_IN_SECTION, message)


async def clear_section(field: Field, section: str, mode: FcMode, within: float) -> None:
    wanted = Occupancy.WAITING_FOR_SWEEPING_TRAIN if mode in _SWEEPS else Occupancy.VACANT
    done: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def hear(update: Update) -> None:
        if update.element != section or done.done():
            return
        if not isinstance(update, ElementState):
            if update.telegram == MsgCommandRejected.NAME:
                reason = str(update.fields.get("reason", "unknown"))
                done.set_exception(CommandFailed(f"{section} rejected {mode}: {reason}", reason))
        elif not update.state.get("connected"):
            done.set_exception(NotEstablished(f"{section}: the connection was lost"))
        elif update.state.get("occupancy") == wanted:
            done.set_result(None)

    field.require_motion(section)
    unsubscribe = field.updates.subscribe(hear)
    try:
        field.send(section, CdFc(mode))
        await asyncio.wait_for(done, within)
    except TimeoutError:
        raise WaitTimeout(f"{section}: no occupancy={wanted} within {within:g} s") from None
    finally:
        unsubscribe()
