"""Says what is wrong with a frame that cannot be taken as a PDU of its connection."""

from collections.abc import Sequence

from protocols.rasta.md4 import Words
from protocols.rasta.pdu import peek
from rig.capture.connection import Sender
from rig.capture.findings import ERROR, WARNING, Severity
from rig.capture.inference import infer
from rig.capture.network import flow_name
from rig.capture.outbox import Damage
from rig.capture.records import Datagram, Moment
from rig.capture.shape import DATA, HEADERS, RETR_DATA, pdu_size


def report_damage(sender: Sender, datagram: Datagram, words: Sequence[Words]) -> None:
    frame, time, flow, payload, _ = datagram
    at, what = Moment(frame, time), "The datagram"
    sender.rejected += 1
    if peeked := peek(payload):
        pdu = peeked[1]
        what = f"The {pdu.type_name} PDU"
        sender.outbox.damaged(Damage(at, pdu.sn, pdu.type in (DATA, RETR_DATA)))
    code, severity, fault = _fault(sender, payload, words)
    message = f"{what} from {sender.name} ({flow_name(flow)}) {fault}"
    sender.connection.report(code, severity, at, message)


def _fault(sender: Sender, payload: bytes, words: Sequence[Words]) -> tuple[str, Severity, str]:
    codes = sender.connection.codes
    if pdu_size(payload) == len(payload) > 0:
        own = infer([payload], words)
        same_check = own.check_code in (None, codes.check_code)
        is_sound = own.md4_iv or int.from_bytes(payload[10:12], "little") not in (DATA, RETR_DATA)
        if is_sound and not (same_check and own.safety_code == codes.safety_code):
            unverified = ", which no known words fit" if own.words_unknown else ""
            return (
                "code_options_differ",
                WARNING,
                f"has check code {own.check_code or 'unknown'} and safety code {own.safety_code}"
                f"{unverified}, unlike the rest of its connection "
                f"({codes.check_code or 'unknown'} and {codes.safety_code}). A receiver drops it.",
            )
    if len(payload) >= HEADERS + sender.code_size:
        if codes.check_code_fails(payload):
            fault = f"has a wrong check code (option {codes.check_code}), so that copy is dropped."
            return "bad_check_code", ERROR, fault
        if codes.safety_code_fails(payload):
            fault = "has a wrong safety code: it was changed on the way, or made with other words."
            return "bad_safety_code", ERROR, fault
    return "malformed_pdu", ERROR, f"has {len(payload)} bytes that do not fit its lengths or type."
