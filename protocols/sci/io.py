"""SCI-IO: generic inputs and outputs."""

from dataclasses import dataclass
from enum import StrEnum, auto

from protocols.sci.layout import BASELINE_4, Field, Layout, choices, from_one
from protocols.sci.telegram import Payload

MAX_CHANNELS = 51


class OutputCommand(StrEnum):
    OFF = auto()
    ON = auto()
    FLASHING = auto()


class OutputState(StrEnum):
    NOT_DISTURBED = auto()
    DISTURBED = auto()


class InputState(StrEnum):
    OFF = auto()
    ON = auto()
    DISTURBED = auto()


@dataclass(frozen=True)
class CdSetOutputChannels(Payload):
    NAME = "Cd_Set_Output_Channels"
    channels: tuple[OutputCommand, ...]


@dataclass(frozen=True)
class MsgStateOfOutputChannels(Payload):
    NAME = "Msg_State_Of_Output_Channels"
    channels: tuple[OutputState, ...]


@dataclass(frozen=True)
class MsgStateOfInputChannels(Payload):
    NAME = "Msg_State_Of_Input_Channels"
    channels: tuple[InputState, ...]


def _channels(values: type[StrEnum]) -> tuple[Field]:
    return (choices("channels", 43, from_one(*values), MAX_CHANNELS),)


LAYOUTS = (
    Layout(CdSetOutputChannels, 0x0001, BASELINE_4, _channels(OutputCommand)),
    Layout(MsgStateOfOutputChannels, 0x0002, BASELINE_4, _channels(OutputState)),
    Layout(MsgStateOfInputChannels, 0x0003, BASELINE_4, _channels(InputState)),
)
