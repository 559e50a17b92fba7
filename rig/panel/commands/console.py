"""Carries out the panel's commands, and logs how each one ends."""

import asyncio
from collections import Counter
from itertools import count

from gateway.elements import ElementError
from gateway.errors import RigError
from gateway.feed import Feed
from gateway.links import NotConnected, QueueFull
from rig.bench.running import Bench
from rig.panel.commands import elements, forms
from rig.panel.commands.asking import Failed, Refused, desk_of
from rig.panel.commands.faults import Faults
from rig.panel.commands.routes import request_mp
from rig.panel.commands.trains import Trains
from rig.panel.log import Entry, Log, Outcome, Reason

MOST_UNDER_WAY = 32

_LOG_LENGTH = 500
_QUICK = 0.3
"""A command that takes longer is answered as pending, and its outcome follows in the log."""


class Console:
    def __init__(self, bench: Bench) -> None:
        self.log = Log(_LOG_LENGTH)
        self.faults = Faults(bench)
        self.trains = Trains(bench, self.log)
        self.given: Feed[forms.Command] = Feed()
        self.ended: Feed[Entry] = Feed()
        self.outcomes: Counter[str] = Counter()
        self._bench = bench
        self._numbers = count(1)
        self._under_way: dict[asyncio.Task[Entry], forms.Command] = {}
        self._closed = False

    async def run(self, command: forms.Command) -> Entry:
        number = next(self._numbers)
        if obstacle := self._obstacle(command):
            return self._end(Entry("refused", str(command), (Reason(obstacle),), number))
        self.given.publish(command)
        task = asyncio.create_task(self._see_through(command, number))
        self._under_way[task] = command
        task.add_done_callback(self._under_way.pop)
        await asyncio.wait([task], timeout=_QUICK)
        if task.done() and not task.cancelled():
            return task.result()
        self.log.add(entry := Entry("pending", str(command), command=number))
        return entry

    async def close(self) -> None:
        """Take no more commands, and give up those under way."""
        self._closed = True
        self.faults.repair_links()
        self.trains.close()
        for task in self._under_way:
            task.cancel()
        await asyncio.gather(*self._under_way, return_exceptions=True)

    def _obstacle(self, command: forms.Command) -> str | None:
        if self._closed:
            return "the bench is stopping"
        if len(self._under_way) >= MOST_UNDER_WAY:
            return f"{MOST_UNDER_WAY} commands are still under way"
        routes = (each for each in self._under_way.values() if isinstance(each, forms.RequestMp))
        if isinstance(command, forms.RequestMp) and any(r.train == command.train for r in routes):
            return f"the way for {command.train} is still being set"
        return None

    async def _see_through(self, command: forms.Command, number: int) -> Entry:
        outcome: Outcome
        try:
            remark = await self._carry_out(command)
            outcome, reasons = "done", (Reason(remark),) if remark else tuple[Reason, ...]()
        except Refused as error:
            outcome, reasons = "failed" if isinstance(error, Failed) else "refused", error.reasons
        except (RigError, ValueError) as error:
            outcome, reasons = "refused", (_reason(error),)
        except (ElementError, NotConnected, QueueFull) as error:
            outcome, reasons = "failed", (_reason(error),)
        except Exception as error:
            # A running bench stops on this report: logic that has raised cannot be trusted.
            context = {"message": f"Exception in panel command {command!r}", "exception": error}
            asyncio.get_running_loop().call_exception_handler(context)
            outcome, reasons = "failed", (_reason(error),)
        return self._end(Entry(outcome, str(command), reasons, number))

    def _end(self, entry: Entry) -> Entry:
        self.outcomes[entry.outcome] += 1
        self.log.add(entry)
        self.ended.publish(entry)
        return entry

    async def _carry_out(self, command: forms.Command) -> str:
        bench = self._bench
        match command:
            case forms.PlantFault():
                self.faults.work_plant(command)
            case forms.LinkFault():
                self.faults.work_link(command)
            case forms.PlaceTrain():
                return f"it is {self.trains.place(command.border)}"
            case forms.RequestMp():
                return await request_mp(desk_of(bench).aps, command.train, command.destination)
            case forms.WorkTrain():
                return await self._work_train(command)
            case forms.Restrict():
                return await elements.restrict(bench, command)
            case forms.RemoveRestriction():
                return await elements.remove_restriction(bench, command)
            case forms.ClearEmptySections():
                return await elements.clear_empty_sections(bench)
            case _ if not (bench.elements or bench.aps):
                raise Refused("the interlocking is not played here, and only it commands elements")
            case _:
                return await elements.command_element(bench, command)
        return ""

    async def _work_train(self, command: forms.WorkTrain) -> str:
        if command.action == "take_off":
            self.trains.take_off(command.train)
            return "axle counters go on counting it, until they are forced clear"
        if command.action == "reverse":
            await self.trains.reverse(command.train)
        elif desk_of(self._bench).state.permission(command.train):
            await self.trains.remove_permission(command.train)
        else:
            raise Refused(f"{command.train} has no MP")
        return ""


def _reason(error: Exception) -> Reason:
    """An element's error goes on with a timeline, which the telegram stream shows better."""
    return Reason(str(error).partition("\n")[0], str(getattr(error, "reason", "")))
