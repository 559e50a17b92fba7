"""The interlocking's view of an adjacent IO system."""

from gateway.elements.base import Element, word
from protocols.sci import Payload
from protocols.sci.io import (
    CdSetOutputChannels,
    InputState,
    MsgStateOfInputChannels,
    MsgStateOfOutputChannels,
    OutputCommand,
    OutputState,
)


class IoSystem(Element):
    FIELDS = {"inputs": tuple[InputState, ...], "outputs": tuple[OutputState, ...]}
    STATUS = (Payload,)  # it may have only inputs, or only outputs

    @property
    def inputs(self) -> tuple[InputState, ...] | None:
        report = self._latest(MsgStateOfInputChannels)
        return report.channels if report else None

    @property
    def outputs(self) -> tuple[OutputState, ...] | None:
        """Whether each is disturbed. SCI-IO does not report whether it is on."""
        report = self._latest(MsgStateOfOutputChannels)
        return report.channels if report else None

    def set_outputs(self, *channels: OutputCommand | str, issuer: object = None) -> None:
        """Command every output channel, in order. The command has no answer to wait for."""
        if self.outputs is not None and len(channels) != len(self.outputs):
            raise ValueError(f"{self.name} has {len(self.outputs)} outputs, not {len(channels)}")
        commands = tuple(word(OutputCommand, each) for each in channels)
        self.send(CdSetOutputChannels(commands), issuer=issuer)
