"""Switches, flashes, monitors and reports the channels of adjacent IO systems."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from gateway.controllers.base import Controller, NotPermitted, Report, Service
from gateway.controllers.io.channels import InputChannel, OutputChannel
from gateway.controllers.io.settings import IoSettings, SystemSettings
from gateway.controllers.timing import Flasher, earliest
from protocols.deadlines import Deadlines
from protocols.sci import Payload
from protocols.sci.io import (
    CdSetOutputChannels,
    MsgStateOfInputChannels,
    MsgStateOfOutputChannels,
    OutputCommand,
    OutputState,
)
from protocols.signals import Level


@dataclass(eq=False)
class AdjacentSystem:
    name: str
    inputs: list[InputChannel]
    outputs: list[OutputChannel]
    flasher: Flasher
    reported: list[Payload] = field(default_factory=list)

    def status(self) -> list[Payload]:
        outputs = MsgStateOfOutputChannels(tuple(each.state for each in self.outputs))
        inputs = MsgStateOfInputChannels(tuple(each.state for each in self.inputs))
        return [message for message in (outputs, inputs) if message.channels]

    def deadline(self) -> float | None:
        reading = [each.deadline for each in self.inputs]
        return earliest(self.flasher.deadline, *reading, *(each.deadline for each in self.outputs))


class IoController(Controller):
    INPUT: ClassVar[type[InputChannel]] = InputChannel
    OUTPUT: ClassVar[type[OutputChannel]] = OutputChannel

    def __init__(self, name: str, settings: IoSettings) -> None:
        self.settings = settings
        self.systems = {
            key: self._system(key, each) for key, each in settings.systems_of(name).items()
        }
        self._system_on: dict[str, AdjacentSystem] = {}
        outputs: list[str] = []
        for system in self.systems.values():
            for channel in system.inputs:
                self._system_on |= dict.fromkeys(channel.signals, system)
            for output in system.outputs:
                self._system_on |= dict.fromkeys(output.readbacks.values(), system)
                outputs += output.settings.signals(output.name)
        super().__init__(self.systems, self._system_on, outputs)
        self._deadlines: Deadlines[AdjacentSystem] = Deadlines()

    def _system(self, name: str, system: SystemSettings) -> AdjacentSystem:
        settings = self.settings
        return AdjacentSystem(
            name,
            [self.INPUT(*each, settings.discrepancy_time) for each in system.inputs.items()],
            [self.OUTPUT(*each, settings.monitoring_time) for each in system.outputs.items()],
            Flasher(settings.flash_period),
        )

    def start(self, now: float) -> None:
        self.switch_all_off(now)
        self.reports.clear()

    def status(self, now: float) -> list[Report]:
        return [
            Report(name, each) for name, system in self.systems.items() for each in system.status()
        ]

    def command(self, element: str, payload: Payload, now: float) -> None:
        system = self.systems[element]
        if not isinstance(payload, CdSetOutputChannels):
            raise NotPermitted(f"{element} does not take {payload.NAME}")
        self.check(system, payload)
        held_off = self.held_off()
        for output, command in zip(system.outputs, payload.channels, strict=False):
            # A disturbed output may be tried again: nothing else can show that it is mended.
            if not held_off or output.state is OutputState.DISTURBED:
                output.commanded = OutputCommand(command)
        self._settle([system], now)

    def check(self, system: AdjacentSystem, payload: CdSetOutputChannels) -> None:
        have, given = len(system.outputs), len(payload.channels)
        if have != given:
            raise NotPermitted(f"{system.name} has {have} output channels, not {given}")
        for output, command in zip(system.outputs, payload.channels, strict=True):
            if command == OutputCommand.FLASHING and not output.settings.flashing:
                raise NotPermitted(f"output {output.name} is not configured for flashing")

    def held_off(self) -> bool:
        states = (output.state for system in self.systems.values() for output in system.outputs)
        return self.settings.switch_off_on_disturbance and OutputState.DISTURBED in states

    def service_changed(self, service: Service, now: float) -> None:
        if service is not Service.ESTABLISHED:
            self.switch_all_off(now)

    def switch_all_off(self, now: float) -> None:
        for system in self.systems.values():
            for output in system.outputs:
                output.commanded = OutputCommand.OFF
            self.evaluate(system, now)

    def deadline(self) -> float | None:
        return self._deadlines.earliest()

    def tick(self, now: float) -> None:
        self._settle([system for system, _ in self._deadlines.due(now)], now)

    def _react(self, changes: Mapping[str, Level], now: float) -> None:
        self._settle(list(dict.fromkeys(self._system_on[signal] for signal in changes)), now)

    def _settle(self, systems: list[AdjacentSystem], now: float) -> None:
        for system in systems:
            self.evaluate(system, now)
        failing = any(output.failing for system in systems for output in system.outputs)
        if failing and self.settings.switch_off_on_disturbance:
            self.switch_all_off(now)

    def evaluate(self, system: AdjacentSystem, now: float) -> None:
        for output in system.outputs:  # judge the last flash before the next begins
            if output.deadline is not None:
                output.monitor(self.outputs, self.inputs, now)
        flashing = any(each.commanded is OutputCommand.FLASHING for each in system.outputs)
        system.flasher.run(flashing, now)
        for output in system.outputs:
            self.outputs.update(output.levels(system.flasher.on))
            output.monitor(self.outputs, self.inputs, now)
        for channel in system.inputs:
            channel.evaluate(self.inputs, now)
        self.report(system)
        self._deadlines.set(system, system.deadline())

    def report(self, system: AdjacentSystem) -> None:
        status = system.status()
        self.reports += [
            Report(system.name, each) for each in status if each not in system.reported
        ]
        system.reported = status
