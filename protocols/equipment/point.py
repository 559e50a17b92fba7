"""The machines of a point and the names of their signals."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from protocols.settings import Seconds, Settings

Side = Literal["left", "right"]
SIDES: tuple[Side, Side] = ("left", "right")

CONTACTS = ("contact_13", "contact_14", "contact_24", "contact_23")
"""The digits A to D of a 4-wire pattern, named by the cores that they join (Eu.DK.473, 474)."""


def opposite(side: Side) -> Side:
    return "left" if side == "right" else "right"


def machine_signal(number: int, name: str) -> str:
    """The first machine's signals have no prefix, so that a simple point reads simply."""
    return name if number == 1 else f"pm{number}.{name}"


class Machine(Settings):
    crucial: bool = True
    detector: bool = False
    """It detects the blades and has no drive."""
    start_delay: Seconds = 0.0
    """Staggering: how long after the start of a throw this machine starts."""
    observe_ability: bool | None = None
    """By default, as the point says for a driven machine, and not for a detector."""


class PointEquipment(Settings):
    interface: Literal["4-wire", "non-4-wire"] = "4-wire"
    machines: Annotated[tuple[Machine, ...], Field(min_length=1, max_length=16)] = Field(
        default_factory=lambda: (Machine(),)
    )
    right_pattern: Literal["0101", "1010"] = "0101"
    unintended_position: bool = False
    """Non-4-wire machines have an `unintended` contact. 4-wire ones always detect it."""
    observe_ability: bool = True
    enable_switch: bool = False
    failure_input: bool = False

    @model_validator(mode="after")
    def _check_machines(self) -> Self:
        if not any(machine.crucial for machine in self.machines):
            raise ValueError("at least one machine must be crucial")
        if all(machine.detector for machine in self.machines):
            raise ValueError("every machine is a detector; at least one must have a drive")
        if any(machine.detector and machine.start_delay for machine in self.machines):
            raise ValueError("a detector has no drive, so it takes no start_delay")
        if not self.observe_ability and any(machine.observe_ability for machine in self.machines):
            raise ValueError("a machine's observe_ability needs observe_ability on the point")
        if self.enable_switch and not self.observe_ability:
            raise ValueError("enable_switch needs observe_ability")
        return self

    @property
    def four_wire(self) -> bool:
        return self.interface == "4-wire"

    def end_pattern(self, side: Side) -> str:
        return self.right_pattern if side == "right" else self.right_pattern[::-1]

    def observes(self, machine: Machine) -> bool:
        """Whether the machine has a `drive_voltage` input."""
        if machine.observe_ability is not None:
            return machine.observe_ability
        return self.observe_ability and not machine.detector

    def position_contacts(self) -> tuple[str, ...]:
        if self.four_wire:
            return CONTACTS
        return ("end_left", "end_right", *(["unintended"] if self.unintended_position else []))

    def machine_commands(self, machine: Machine) -> list[str]:
        drives = [] if machine.detector else ["drive_left", "drive_right"]
        return [*drives, "detection"] if self.four_wire else drives

    def machine_indications(self, machine: Machine) -> list[str]:
        return [*self.position_contacts(), *(["drive_voltage"] if self.observes(machine) else [])]

    def command_signals(self) -> list[str]:
        """From the controller to the plant."""
        return [
            machine_signal(number, name)
            for number, machine in enumerate(self.machines, 1)
            for name in self.machine_commands(machine)
        ]

    def indication_signals(self) -> list[str]:
        """From the plant to the controller."""
        names = [
            machine_signal(number, name)
            for number, machine in enumerate(self.machines, 1)
            for name in self.machine_indications(machine)
        ]
        fitted = {"move_enabled": self.enable_switch, "drive_failure": self.failure_input}
        return names + [name for name, present in fitted.items() if present]

    def spare_signals(self) -> frozenset[str]:
        """Contacts read by an IO board need no detection voltage, so it may stay unwired."""
        return frozenset(name for name in self.command_signals() if name.endswith("detection"))
