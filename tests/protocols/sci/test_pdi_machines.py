"""Every state with every event, against tables written out from the specifications."""

import pytest

from protocols.sci import Payload, generic
from protocols.sci.pdi.element import ElementMachine, ElementState
from protocols.sci.pdi.interlocking import InterlockingMachine, InterlockingState
from protocols.sci.pdi.machine import Event
from protocols.sci.point import CdMovePoint, MsgPointPosition

START = "Cd_PDI_Version_Check pdi_version=3"
MATCH = "Msg_PDI_Version_Check result=match pdi_version=3 checksum=ab"
NO_MATCH = "Msg_PDI_Version_Check result=no_match pdi_version=3 checksum="

# states | event | next state | effects
ESTABLISHING = "wait_version other_version wait_init receiving_status"
ACTIVE = f"{ESTABLISHING} established"
INTERLOCKING = f"""
disconnected_no_scp | ENABLE | requested_no_scp
disconnected_no_scp | SCP_UP | disconnected
disconnected | ENABLE | wait_version | {START}
disconnected | SCP_DOWN | disconnected_no_scp
requested_no_scp | SCP_UP | wait_version | {START}
requested_no_scp | DISABLE | disconnected_no_scp
wait_version | VERSION_ACCEPTED | wait_init | Cd_Initialisation_Request
wait_init | STATUS_STARTED | receiving_status
receiving_status | STATUS_COMPLETED | established
{ACTIVE} | SCP_DOWN | requested_no_scp
impermissible | SCP_DOWN | impermissible_no_scp
impermissible_no_scp | SCP_UP | impermissible
"""
INTERLOCKING_4 = f"""{INTERLOCKING}
wait_version | CHECKSUM_DIFFERS | suspended | Cd_Release_PDI_For_Maintenance
wait_version | OTHER_VERSION_LEFT | other_version | Cd_Close_PDI reason=other_version_required
wait_version | NO_VERSION_LEFT | suspended | Cd_Release_PDI_For_Maintenance
other_version | VERSION_SELECTED | wait_version | {START}
{ESTABLISHING} | TIMEOUT | wait_version | Cd_Close_PDI reason=timeout | {START}
{ACTIVE} | PROTOCOL_ERROR | impermissible | Cd_Close_PDI reason=protocol_error
{ACTIVE} | FORMAL_ERROR | impermissible | Cd_Close_PDI reason=formal_telegram_error
{ACTIVE} | CONTENT_ERROR | impermissible | Cd_Close_PDI reason=content_telegram_error
{ACTIVE} | RESET_RECEIVED | impermissible
{ACTIVE} | NOT_AVAILABLE | suspended
{ACTIVE} | MAINTENANCE | suspended | Cd_Release_PDI_For_Maintenance
{ACTIVE} | DISABLE | disconnected | Cd_Close_PDI reason=normal_close
suspended | SCP_DOWN | requested_no_scp
suspended | AVAILABLE | wait_version | {START}
suspended | DISABLE | disconnected
impermissible | RESET | wait_version | {START}
impermissible_no_scp | RESET | requested_no_scp
"""
INTERLOCKING_3 = f"""{INTERLOCKING}
wait_version | CHECKSUM_DIFFERS | requested_no_scp | TERMINATE_SCP
wait_version | OTHER_VERSION_LEFT NO_VERSION_LEFT | requested_no_scp | TERMINATE_SCP
{ESTABLISHING} | TIMEOUT | requested_no_scp | TERMINATE_SCP
{ACTIVE} | PROTOCOL_ERROR | requested_no_scp | TERMINATE_SCP
{ACTIVE} | FORMAL_ERROR CONTENT_ERROR | impermissible_no_scp | TERMINATE_SCP
{ACTIVE} | DISABLE | disconnected_no_scp | TERMINATE_SCP
"""

BUSY = "ready_for_init version_unequal sending_status established"
ELEMENT = f"""
not_ready_no_scp | READY | ready_no_scp
not_ready_no_scp | SCP_UP | not_ready
ready_no_scp | NOT_READY NOT_READY_SILENT | not_ready_no_scp
ready_no_scp | SCP_UP | ready
not_ready | READY | ready
not_ready | SCP_DOWN | not_ready_no_scp
ready | NOT_READY NOT_READY_SILENT | not_ready
ready | SCP_DOWN | ready_no_scp
ready | SAME_VERSION | ready_for_init | {MATCH}
ready_for_init | STATUS_REQUESTED | sending_status | Msg_Start_Initialisation | REPORT_STATUS
sending_status | STATUS_COMPLETED | established | Msg_Initialisation_Completed
{BUSY} | NOT_READY_SILENT | not_ready_no_scp | TERMINATE_SCP
{BUSY} | SCP_DOWN | ready_no_scp
"""
ELEMENT_4 = f"""{ELEMENT}
ready | OTHER_VERSION | version_unequal | {NO_MATCH}
not_ready | SAME_VERSION OTHER_VERSION | suspended | Msg_PDI_Not_Available
{BUSY} | CLOSE_RECEIVED | ready
{BUSY} | PROTOCOL_ERROR | ready | Msg_Reset_PDI reason=protocol_error
{BUSY} | FORMAL_ERROR | ready | Msg_Reset_PDI reason=formal_telegram_error
{BUSY} | CONTENT_ERROR | ready | Msg_Reset_PDI reason=content_telegram_error
{BUSY} | RELEASE_RECEIVED | suspended
{BUSY} | NOT_READY | suspended | Msg_PDI_Not_Available
suspended | READY | ready | Msg_PDI_Available
suspended | SCP_DOWN | not_ready_no_scp
"""
ELEMENT_3 = f"""{ELEMENT}
ready | OTHER_VERSION | ready_no_scp | {NO_MATCH} | TERMINATE_SCP
not_ready | SAME_VERSION OTHER_VERSION | not_ready_no_scp | TERMINATE_SCP
{BUSY} | PROTOCOL_ERROR | ready_no_scp | TERMINATE_SCP
{BUSY} | FORMAL_ERROR CONTENT_ERROR | impermissible | TERMINATE_SCP
{BUSY} | NOT_READY | not_ready_no_scp | TERMINATE_SCP
"""


def interlocking(state, baseline=4, checksum=b"\xab"):
    machine = InterlockingMachine(baseline, [3, 2], checksum)
    machine.state = InterlockingState(state)
    return machine


def element(state, baseline=4):
    machine = ElementMachine(baseline, 3, b"\xab")
    machine.state = ElementState(state)
    return machine


@pytest.mark.parametrize(
    ("make", "states", "baseline", "text"),
    [
        (interlocking, InterlockingState, 4, INTERLOCKING_4),
        (interlocking, InterlockingState, 3, INTERLOCKING_3),
        (element, ElementState, 4, ELEMENT_4),
        (element, ElementState, 3, ELEMENT_3),
    ],
    ids=["interlocking 4", "interlocking 3", "element 4", "element 3"],
)
def test_these_transitions_and_no_others(make, states, baseline, text):
    expected = {}
    for line in filter(None, text.splitlines()):
        sources, events, *outcome = line.split(" | ")
        expected |= {(s, e): outcome for s in sources.split() for e in events.split()}
    found = {}
    for state in states:
        for event in Event:
            machine = make(state, baseline)
            effects = machine.fire(event, 0.0)
            if effects is None:
                assert machine.state is state
            else:
                words = [str(e) if isinstance(e, Payload) else e.name for e in effects]
                found[state.value, event.name] = [machine.state.value, *words]
    assert found == expected


def test_the_timer_runs_from_each_version_check_to_the_end_of_the_handshake():
    machine = interlocking("disconnected")
    deadlines = []
    events = "ENABLE VERSION_ACCEPTED TIMEOUT VERSION_ACCEPTED STATUS_STARTED STATUS_COMPLETED"
    for now, event in enumerate(events.split()):
        machine.fire(Event[event], now)
        deadlines.append(machine.deadline)
    assert deadlines == [20, 20, 22, 22, 22, None]


def test_versions_are_tried_in_turn_and_then_from_the_start():
    machine = interlocking("wait_version")
    refusal = generic.MsgPdiVersionCheck("no_match", 9)
    machine.fire(machine.classify(refusal), 0)
    assert machine.fire(Event.VERSION_SELECTED, 0) == (generic.CdPdiVersionCheck(2),)
    machine.fire(machine.classify(refusal), 0)
    assert machine.fire(Event.AVAILABLE, 0) == (generic.CdPdiVersionCheck(3),)


def answer(checksum):
    return generic.MsgPdiVersionCheck("match", 3, checksum)


@pytest.mark.parametrize(
    ("machine", "payload", "event"),
    [
        (interlocking("wait_version"), answer(b"\xab"), Event.VERSION_ACCEPTED),
        (interlocking("wait_version"), answer(b""), Event.CHECKSUM_DIFFERS),
        (interlocking("wait_version", checksum=None), answer(b"\x01"), Event.VERSION_ACCEPTED),
        (interlocking("wait_version", checksum=b""), answer(b"\x01"), Event.CHECKSUM_DIFFERS),
        (interlocking("established"), answer(b"\xab"), Event.PROTOCOL_ERROR),
        (interlocking("wait_version"), generic.MsgPdiAvailable(), None),
        (interlocking("established"), generic.MsgPdiAvailable(), Event.PROTOCOL_ERROR),
        (interlocking("wait_init"), generic.MsgInitialisationCompleted(), Event.PROTOCOL_ERROR),
        (interlocking("wait_init"), MsgPointPosition("left"), Event.PROTOCOL_ERROR),
        (interlocking("receiving_status"), MsgPointPosition("left"), None),
        (element("ready"), generic.CdPdiVersionCheck(4), Event.OTHER_VERSION),
        (element("version_unequal"), generic.CdInitialisationRequest(), Event.PROTOCOL_ERROR),
        (element("sending_status"), CdMovePoint("left"), Event.PROTOCOL_ERROR),
        (element("established"), CdMovePoint("left"), None),
        (element("established"), MsgPointPosition("left"), Event.FORMAL_ERROR),
        (element("established"), generic.CdClosePdi("timeout"), Event.CLOSE_RECEIVED),
        (element("established"), generic.CdClosePdi("checksum_mismatch"), None),
    ],
)
def test_what_a_telegram_means_in_a_state(machine, payload, event):
    assert machine.classify(payload) is event
