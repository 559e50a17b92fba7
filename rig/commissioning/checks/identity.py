"""Each controller connects, and is the one that was planned."""

from gateway.pdi import InterlockingPdi, PdiSettings
from gateway.pdi.connection import StateChange
from protocols.sci.pdi.interlocking import InterlockingState
from rig.commissioning.findings import Fault, Finding, finding
from rig.commissioning.steps import Check

_ATTEMPTS = 5
"""Times Tmax: an unanswered call costs two, and the device may still hold an old connection."""
_DEAD_ENDS = (
    InterlockingState.DISCONNECTED,
    InterlockingState.IMPERMISSIBLE,
    InterlockingState.IMPERMISSIBLE_NO_SCP,
)


def stop_after_planned_versions(connection: InterlockingPdi, planned: PdiSettings) -> None:
    """Give up without releasing the device for maintenance, as an interlocking would."""
    refused = 0

    def count(change: StateChange[InterlockingState]) -> None:
        nonlocal refused
        if change.new is InterlockingState.OTHER_VERSION:
            refused += 1
            if refused > len(planned.other_versions):
                connection.disable()
        elif change.new is InterlockingState.REQUESTED_NO_SCP:
            refused = 0

    connection.changes.subscribe(count)


async def as_planned(check: Check, planned: PdiSettings) -> None:
    connection = check.bench.connections[check.name]
    link = connection.router.link
    await check.site.until(lambda: link.up, _ATTEMPTS * link.parameters.t_max / 1000)
    if not link.up:
        advice = " ".join(link.health().advice()).rstrip(".")
        symptom = f"The controller of {check.name} is not reachable on link {link.name}"
        return check.found(finding(symptom, (Fault.NETWORK, f"the network or RaSTA. {advice}")))
    await check.site.until(
        lambda: connection.is_established or connection.state in _DEAD_ENDS,
        planned.tmax_pdi_connection,
    )
    if (answer := connection.version_answer) is not None:
        checksum = answer.checksum.hex()
        check.site.logbook.record.devices[check.name].update(
            pdi_version=str(answer.pdi_version), checksum=checksum
        )
        if answer.pdi_version not in (planned.version, *planned.other_versions):
            check.found(_differs(check, "PDI version", answer.pdi_version, planned.version))
        elif planned.checksum not in (None, answer.checksum):
            expected = (planned.checksum or b"").hex()
            check.found(_differs(check, "checksum", checksum or "none", expected))
    if not (connection.is_established or check.findings):
        check.found(_not_established(check, connection))
    elif not check.findings:
        check.note(f"Status received for {', '.join(planned.elements)}.")
        if planned.checksum is None:
            check.note("No checksum is planned, so none was compared.")
    return None


def _differs(check: Check, what: str, found: object, planned: object) -> Finding:
    cause = "the controller has other software or data than the bench file, or is another one"
    symptom = f"{check.name} has the {what} {found}, and {planned} is planned"
    return finding(symptom, (Fault.CONFIGURATION, cause))


def _not_established(check: Check, connection: InterlockingPdi) -> Finding:
    settings = connection.settings
    symptom = f"The link to {check.name} is up, but not its PDI connection ({connection.cause})"
    if connection.state is InterlockingState.SUSPENDED:
        return finding(symptom, (Fault.EQUIPMENT, "the controller is not ready"))
    names = ", ".join(
        dict.fromkeys([settings.interlocking, settings.subsystem, *settings.elements])
    )
    cause = f"its identifiers are not {names}, or its dialect is not {settings.codec.dialect}"
    return finding(symptom, (Fault.CONFIGURATION, cause))
