"""RaSTA (DIN VDE V 0831-200, version 03.03): its PDUs and both of its layers."""

from protocols.rasta.codes import CheckCode, SafetyCode
from protocols.rasta.dissect import Dissection, dissect
from protocols.rasta.md4 import STANDARD_MD4_IV, parse_md4_iv
from protocols.rasta.parameters import ParameterError, RastaParameters
from protocols.rasta.pdu import (
    Cause,
    Pdu,
    PduCodec,
    PduError,
    PduType,
    Reason,
    connection_body,
    data_body,
    describe_reason,
    disconnection_body,
)

__all__ = [
    "STANDARD_MD4_IV",
    "Cause",
    "CheckCode",
    "Dissection",
    "ParameterError",
    "Pdu",
    "PduCodec",
    "PduError",
    "PduType",
    "RastaParameters",
    "Reason",
    "SafetyCode",
    "connection_body",
    "data_body",
    "describe_reason",
    "disconnection_body",
    "dissect",
    "parse_md4_iv",
]
