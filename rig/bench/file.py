"""The keys of a bench file."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, create_model

from gateway.aps import ApsSettings
from gateway.links.channel import Address, parse_address
from gateway.mqtt.settings import MqttSettings
from protocols.rasta import CheckCode, SafetyCode, parse_md4_iv
from protocols.sci import Dialect
from protocols.settings import Identifier, Integer, Seconds, Settings, milliseconds
from rig.bench.entry import PdiVersion
from rig.bench.kinds import KINDS
from rig.bench.warning_system import WarningSystemEntry

FORMAT_VERSION = 1


def _address(text: object) -> Address:
    host, port = parse_address(str(text))
    if port == 0:
        raise ValueError("port 0 cannot be reached by the other end; choose a fixed port")
    return "127.0.0.1" if host.lower() == "localhost" else host, port


def _one_or_more(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _md4_words(value: object) -> object:
    if isinstance(value, list):
        value = ",".join(map(str, value))
    return parse_md4_iv(value) if isinstance(value, str) else value


RastaId = Annotated[Integer, Field(ge=0, lt=2**32)]
Milliseconds = Annotated[int, BeforeValidator(milliseconds)]
Addresses = Annotated[
    tuple[Annotated[Address, BeforeValidator(_address)], ...],
    BeforeValidator(_one_or_more),
    Field(max_length=2),
]
Transport = Literal["udp", "tcp", "tls", "serial", "memory"]
Side = Literal["interlocking", "controller"]
Count = Annotated[Integer, Field(ge=0, le=2000)]


class RastaEntry(Settings):
    """What is not given comes from the bench, and then from EULYNX's values for UDP."""

    t_max: Milliseconds | None = None
    t_h: Milliseconds | None = None
    t_seq: Milliseconds | None = None
    safety_code: SafetyCode | None = None
    check_code: CheckCode | None = None
    md4_iv: Annotated[tuple[int, int, int, int], BeforeValidator(_md4_words)] | None = None
    n_send_max: Integer | None = None
    mwa: Integer | None = None
    n_max_packet: Integer | None = None
    n_defer_queue_size: Integer | None = None
    n_diag_window: Integer | None = None
    n_diagnose: Integer | None = None


class TlsEntry(Settings):
    certificate: str
    key: str
    authority: str
    peer_name: str | None = None


class EndEntry(Settings):
    id: RastaId | None = None
    addresses: Addresses = ()
    serial_ports: Annotated[
        tuple[str, ...], BeforeValidator(_one_or_more), Field(max_length=2)
    ] = ()
    tls: TlsEntry | None = None


class InterlockingEntry(EndEntry):
    """Also the interlocking's end of every link that does not give its own."""

    name: Identifier = "INTERLOCKING"
    played_by: Literal["railrig", "device"] = "railrig"


class LinkEntry(Settings):
    transport: Transport = "udp"
    interlocking: EndEntry = EndEntry()
    controller: EndEntry = EndEntry()
    channels: Annotated[Integer, Field(ge=1, le=2)] | None = None
    client: Side | None = None
    baud: Annotated[Integer, Field(gt=0, le=12_000_000)] = 115200
    rasta: RastaEntry = RastaEntry()
    one_path_as_built: bool = False


class BoardEntry(Settings):
    url: str | None = None
    virtual: Literal["memory", "modbus-tcp", "modbus-rtu", "modbus-rtu-tcp", "serial"] | None = None
    profile: str | None = None
    inputs: Count | None = None
    outputs: Count | None = None
    poll: Annotated[Seconds, Field(gt=0)] | None = None
    timeout: Annotated[Seconds, Field(gt=0)] | None = None
    watchdog: Seconds | None = None
    unit_as_built: Annotated[Integer, Field(ge=1, le=247)] | None = None


class CodecEntry(Settings):
    """Encodings on which the public implementations disagree, and the provisional SCI-LC codes."""

    filling_level_order: Literal["little", "big"] | None = None
    filling_level_signed: bool = False
    measurements: Literal["bcd", "bcd_little", "binary"] = "bcd"
    lc_codes: str | None = None


class ApsEntry(ApsSettings):
    save_state: bool | None = None
    """By default, unless the whole field starts afresh with APS."""


class BenchHead(Settings):
    """A bench file without its subsystems."""

    version: int
    name: str | None = None
    interlocking: InterlockingEntry = InterlockingEntry()
    dialect: Dialect = Dialect.BL4R2
    pdi_version: PdiVersion | None = None
    encodings: CodecEntry = CodecEntry()
    rasta: RastaEntry = RastaEntry()
    links: dict[str, LinkEntry] = {}
    boards: dict[str, BoardEntry] = {}
    state_folder: str | None = None
    map: str | None = None
    aps: ApsEntry = Field(default_factory=ApsEntry)
    warning_systems: dict[Identifier, WarningSystemEntry] = {}
    mqtt: MqttSettings = Field(default_factory=MqttSettings)


BenchFile: type[BenchHead] = create_model(  # type: ignore[call-overload]
    "BenchFile",
    __base__=BenchHead,
    **{kind.SECTION: (dict[Identifier, kind], {}) for kind in KINDS.values()},  # type: ignore[valid-type]
)
