"""Shows the commanded aspect or a more restrictive one, and reports what the lamps prove."""

from collections.abc import Mapping
from dataclasses import replace

from gateway.controllers.base import Controller, NotPermitted, Report, Service
from gateway.controllers.signal.settings import SignalSettings
from gateway.controllers.timing import Agreement, Flasher, earliest
from protocols.sci import Payload
from protocols.sci.ls import (
    CdIndicateSignalAspect,
    CdSetLuminosity,
    Dark,
    Luminosity,
    MsgIndicatedSignalAspect,
    MsgSetLuminosity,
)
from protocols.signals import Level

_OTHER = {Luminosity.DAY: Luminosity.NIGHT, Luminosity.NIGHT: Luminosity.DAY}


class SignalController(Controller):
    def __init__(self, name: str, settings: SignalSettings) -> None:
        lamps = settings.lamps
        feedback = [f"{lamp}.{line}" for lamp in lamps for line in ("intact", "lit")]
        super().__init__([name], [*feedback, "day_supply", "night_supply"], [*lamps, "dimmed"])
        self.name = name
        self.settings = settings
        self.most_restrictive = next(iter(settings.aspects))
        self.aspect: str | None = None
        """What the lamps are driven to show; None is no aspect."""
        self.dark = False
        self.downgrade: int | None = None
        self.luminosity = Luminosity(settings.default_luminosity)
        self._unlit: set[str] = set()
        """Lamps that claim to be intact, but did not light when last tried."""
        self._proving = {lamp: Agreement(settings.proving_time) for lamp in lamps}
        self._flasher = Flasher(settings.flash_period)
        self._indicated = self.aspect_message()
        self._reported_luminosity = self.luminosity

    # The host

    def start(self, now: float) -> None:
        self.restrict()
        self._settle(now)
        self.reports.clear()

    def status(self, now: float) -> list[Report]:
        luminosity = MsgSetLuminosity(self.luminosity)
        return [Report(self.name, self._indicated), Report(self.name, luminosity)]

    def command(self, element: str, payload: Payload, now: float) -> None:
        if isinstance(payload, CdIndicateSignalAspect):
            self.indicate(payload)
        elif isinstance(payload, CdSetLuminosity) and payload.luminosity in _OTHER:
            self.set_luminosity(Luminosity(payload.luminosity))
        else:
            raise NotPermitted(f"{self.name} does not take {payload}")
        self._settle(now)

    def service_changed(self, service: Service, now: float) -> None:
        if service is not Service.ESTABLISHED:
            self.restrict()
            self._settle(now)

    def deadline(self) -> float | None:
        return earliest(self._flasher.deadline, *(each.deadline for each in self._proving.values()))

    def tick(self, now: float) -> None:
        self._settle(now)

    def _react(self, changes: Mapping[str, Level], now: float) -> None:
        for signal, level in changes.items():
            if level:  # it has lit after all, or has been replaced
                self._unlit.discard(signal.rpartition(".")[0])
        self._settle(now)

    # What to show

    def restrict(self) -> None:
        self.aspect, self.dark, self.downgrade = self.most_restrictive, False, None
        self.luminosity = Luminosity(self.settings.default_luminosity)

    def indicate(self, command: CdIndicateSignalAspect) -> None:
        self.aspect = self.aspect_for(command.vector)
        self.dark = self.settings.dark_switching and command.dark == Dark.DARK
        self.downgrade = command.downgrade
        self._unlit.clear()

    def aspect_for(self, vector: tuple[int, ...]) -> str:
        for name, aspect in self.settings.aspects.items():
            if aspect.vector == vector:
                return name
        raise NotPermitted(f"{self.name} has no aspect {bytes(vector).hex(' ').upper()}")

    def set_luminosity(self, luminosity: Luminosity) -> None:
        if self.settings.changeable_luminosity and self.supplied(luminosity):
            self.luminosity = luminosity

    def supplied(self, luminosity: Luminosity) -> bool:
        return bool(self.inputs[f"{luminosity}_supply"])

    def choose_luminosity(self) -> None:
        if not self.supplied(self.luminosity) and self.supplied(_OTHER[self.luminosity]):
            self.luminosity = _OTHER[self.luminosity]

    def usable(self, lamp: str) -> bool:
        return bool(self.inputs[f"{lamp}.intact"]) and lamp not in self._unlit

    def available(self, aspect: str) -> bool:
        lamps = self.settings.aspects[aspect].all_lamps
        return self.supplied(self.luminosity) and all(self.usable(lamp) for lamp in lamps)

    def alternatives(self, aspect: str) -> tuple[str, ...]:
        settings = self.settings.aspects[aspect]
        return settings.downgrade.get(self.downgrade or 0, settings.degrades_to)

    def degrade(self, aspect: str) -> str | None:
        """The nearest aspect that can be shown: this one, its alternatives, then theirs."""
        candidates = [aspect]
        for candidate in candidates:
            if self.available(candidate):
                return candidate
            candidates += [each for each in self.alternatives(candidate) if each not in candidates]
        return self.most_restrictive if self.available(self.most_restrictive) else None

    def choose_aspect(self) -> None:
        """Starts from the aspect shown, so that a repair alone never clears the signal."""
        self.aspect = self.degrade(self.aspect or self.most_restrictive)
        if self.aspect is None:
            self.dark = False

    # The lamps

    def lamps_to_light(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The steady lamps and the flashing ones."""
        if self.aspect is None:
            # These are dark anyway, and only by lighting can they show that they are mended.
            needed = self.settings.aspects[self.most_restrictive].all_lamps
            return tuple(lamp for lamp in needed if lamp in self._unlit), ()
        aspect = self.settings.aspects[self.aspect]
        return ((), ()) if self.dark else (aspect.lamps, aspect.flashing)

    def drive(self, now: float) -> None:
        steady, flashing = self.lamps_to_light()
        self._flasher.run(bool(flashing), now)
        for lamp in self._proving:
            self.outputs[lamp] = lamp in steady or (lamp in flashing and self._flasher.on)
        self.outputs["dimmed"] = self.luminosity is Luminosity.NIGHT

    def _compare_lamps(self, now: float) -> None:
        for lamp, proving in self._proving.items():
            proving.compare(self.outputs[lamp], self.inputs[f"{lamp}.lit"], now)

    def stray_light(self) -> bool:
        """Whether a lamp burns that is switched off, so that the driver sees no valid aspect."""
        return any(each.overdue and not self.outputs[lamp] for lamp, each in self._proving.items())

    def proved(self) -> bool:
        return self._flasher.on and all(each.agrees for each in self._proving.values())

    def _settle(self, now: float) -> None:
        self._compare_lamps(now)
        self._unlit.update(
            lamp for lamp, each in self._proving.items() if each.overdue and self.outputs[lamp]
        )
        if self.stray_light():
            self.aspect, self.dark = self.most_restrictive, False
        self.choose_luminosity()
        self.choose_aspect()
        if self.aspect_message() != self._indicated and not self._flasher.on:
            self._flasher.stop()  # a new aspect begins lit, so that it is proved at once
        self.drive(now)
        self._compare_lamps(now)
        self.report()

    # Reports

    def aspect_message(self) -> MsgIndicatedSignalAspect:
        if self.aspect is None or self.stray_light():
            vector = self.settings.no_aspect_vector
        else:
            vector = self.settings.aspects[self.aspect].vector
        basic, extension, speed, next_speed, direction, next_direction = vector
        message = MsgIndicatedSignalAspect(
            basic, extension, speed, next_speed, direction, next_direction
        )
        return replace(message, dark=Dark.DARK if self.dark else Dark.LIT)

    def report(self) -> None:
        message = self.aspect_message()
        certain = self.proved() or message.vector == self.settings.no_aspect_vector
        if message != self._indicated and certain:
            self._indicated = message
            self.reports.append(Report(self.name, message))
        if self.luminosity is not self._reported_luminosity:
            self._reported_luminosity = self.luminosity
            self.reports.append(Report(self.name, MsgSetLuminosity(self.luminosity)))
