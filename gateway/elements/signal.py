"""The interlocking's view of a light signal."""

from typing import Any

from gateway.elements.base import Element, word
from protocols.sci.ls import (
    CdIndicateSignalAspect,
    CdSetLuminosity,
    Dark,
    Luminosity,
    MsgIndicatedSignalAspect,
    MsgSetLuminosity,
)


class Signal(Element):
    FIELDS = {
        "basic_aspect": int,
        "vector": tuple[int, ...],
        "dark": bool,
        "luminosity": Luminosity,
    }
    STATUS = (MsgIndicatedSignalAspect,)

    @property
    def aspect(self) -> MsgIndicatedSignalAspect | None:
        return self._latest(MsgIndicatedSignalAspect)

    @property
    def basic_aspect(self) -> int | None:
        return self.aspect.basic_aspect if self.aspect else None

    @property
    def vector(self) -> tuple[int, ...] | None:
        """Basic aspect, extension, speed and its announcement, direction and its announcement."""
        return self.aspect.vector if self.aspect else None

    @property
    def dark(self) -> bool | None:
        return self.aspect.dark is Dark.DARK if self.aspect else None

    @property
    def luminosity(self) -> Luminosity | None:
        report = self._latest(MsgSetLuminosity)
        return report.luminosity if report else None

    async def show(
        self, basic_aspect: int, *, within: float = 5.0, issuer: object = None, **fields: Any
    ) -> float:
        """Returns when it shows exactly this. `fields` are those of Cd_Indicate_Signal_Aspect."""
        if isinstance(fields.get("dark"), bool):
            fields["dark"] = Dark.DARK if fields["dark"] else Dark.LIT
        command = CdIndicateSignalAspect(basic_aspect, **fields)
        wanted = (command.vector, command.dark == Dark.DARK)
        return await self._bring_about(
            command,
            lambda _: (self.vector, self.dark) == wanted,
            f"vector={command.vector}, dark={wanted[1]}",
            within,
            issuer,
        )

    async def set_luminosity(
        self, luminosity: Luminosity | str, *, within: float = 5.0, issuer: object = None
    ) -> float:
        wanted = word(Luminosity, luminosity)
        return await self._bring_about(
            CdSetLuminosity(wanted),
            lambda _: self.luminosity is wanted,
            f"luminosity={wanted}",
            within,
            issuer,
        )
