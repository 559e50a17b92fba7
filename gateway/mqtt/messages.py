"""The messages that MQTT adds to those of APS."""

from typing import Annotated, Any, Literal

from pydantic import Field

from gateway.aps.messages import BaseRequest, Message, MovementPermission, RiskPath
from gateway.aps.messages.values import Name
from gateway.aps_service import Refusal
from gateway.aps_service.field import Update
from protocols.sci.tds import FcMode

SCHEMA_VERSION = 1


class Status(Message):
    """Unless this is there and says online, the retained state of its process is stale."""

    type: Literal["Status"] = "Status"
    online: bool
    schema_version: int = SCHEMA_VERSION
    aps_in_charge: bool | None = None
    dropped: int | None = None
    """How many events and answers could not be published since the start."""
    saving_failure: str | None = None
    """Why APS cannot save its state, and so grants nothing."""


class ElementCommand(BaseRequest):
    """One SCI telegram to one element. Granted means sent; the element's state tells the result."""

    type: Literal["ElementCommand"] = "ElementCommand"
    element: Name
    telegram: Name
    fields: dict[str, Any] = {}


class ForceClearRequest(BaseRequest):
    """An operator's word to APS that a section is empty. Granted once the section has obeyed."""

    type: Literal["ForceClearRequest"] = "ForceClearRequest"
    section: Name
    mode: FcMode = FcMode.FC_U


class FlankProtectionQuery(BaseRequest):
    """Which Risk Paths this MP would need now. It changes nothing."""

    type: Literal["FlankProtectionQuery"] = "FlankProtectionQuery"
    train: Name
    permission: MovementPermission


class FlankProtectionProposal(Message):
    type: Literal["FlankProtectionProposal"] = "FlankProtectionProposal"
    request_id: str
    risk_paths: tuple[RiskPath, ...]
    """To put into the MP, as the elements lie now."""
    sufficient: bool
    """Whether they would pass their checks."""
    moves: dict[str, str]
    """The nearest points and derailers that would protect, with the position for that."""
    zones: tuple[str, ...]
    """The inactive Prohibition Zones on them."""


class RequestRefusedEvent(Message):
    """The answer to a well-formed request that was not put to the safety checks."""

    type: Literal["RequestRefusedEvent"] = "RequestRefusedEvent"
    request_id: str | None
    reason: Refusal
    detail: str


class GatewayPoll(Message):
    """From APS. A new `watch` asks for the whole state."""

    type: Literal["GatewayPoll"] = "GatewayPoll"
    watch: Name
    ticket: Name
    """Of APS. The gateway's reports quote the latest."""


class GatewayOrder(Message):
    """A command that APS has checked."""

    type: Literal["GatewayOrder"] = "GatewayOrder"
    watch: Name
    sequence: int
    """Rises with each order of the watch."""
    ticket: Name
    """Of the gateway, from its latest report."""
    element: Name
    telegram: Name
    fields: dict[str, Any]


class GatewayReport(Message):
    """From a gateway, for each poll and each change."""

    type: Literal["GatewayReport"] = "GatewayReport"
    watch: Name
    sequence: int
    """Counts the reports of the watch. Number 0 holds every element."""
    poll: Name
    """The ticket of the latest poll."""
    ticket: Name
    updates: tuple[Annotated[Update, Field(discriminator="type")], ...] = ()
    read_only: tuple[str, ...] = ()
    """In number 0: the elements that need --allow-motion."""
