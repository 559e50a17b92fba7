"""The LINK flags, which describe one connection without a bench file."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer


def _flag(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


@dataclasses.dataclass(frozen=True)
class LinkFlags:
    """As typed. `rig.bench.standalone` checks them, by the rules of a bench file."""

    local: Annotated[
        list[str] | None, _flag("--local", "HOST:PORT", "Our end, once per channel.")
    ] = None
    remote: Annotated[
        list[str] | None, _flag("--remote", "HOST:PORT", "The other end, likewise.")
    ] = None
    id: Annotated[str | None, _flag("--id", "N", "Our RaSTA ID, decimal or 0x.")] = None
    remote_id: Annotated[str | None, _flag("--remote-id", "N", "The other RaSTA ID.")] = None
    name: Annotated[str | None, _flag("--name", "NAME", "Our technical identifier.")] = None
    remote_name: Annotated[
        str | None, _flag("--remote-name", "NAME", "The other technical identifier.")
    ] = None
    element: Annotated[
        str | None,
        _flag("--element", "NAME", "The operational identifier. Default: the controller's name."),
    ] = None
    dialect: Annotated[
        str | None, _flag("--dialect", "D", "bl4r1, bl4r2 (default), bl3, ccs or neupro.")
    ] = None
    check_code: Annotated[
        str | None, _flag("--check-code", "a|b|c|d|e", "Default: a, which is none.")
    ] = None
    safety_code: Annotated[
        str | None, _flag("--safety-code", "none|half|full", "Default: half.")
    ] = None
    md4_iv: Annotated[
        str | None, _flag("--md4-iv", "A,B,C,D", "The network's MD4 words, in hex.")
    ] = None
    pdi_version: Annotated[
        str | None, _flag("--pdi-version", "N", "Default: 1; 5 for a signal.")
    ] = None
    checksum: Annotated[str | None, _flag("--checksum", "HEX", "Not compared when absent.")] = None
    t_max: Annotated[str | None, _flag("--t-max", "MS", "Default: 1800.")] = None
    t_h: Annotated[str | None, _flag("--t-h", "MS", "Default: 300.")] = None
    role: Annotated[
        str | None, _flag("--role", "client|server", "Default: the lower ID is the client.")
    ] = None
    transport: Annotated[str | None, _flag("--transport", "udp|tcp", "Default: udp.")] = None
    lc_codes: Annotated[
        str | None, _flag("--lc-codes", "FILE", "Replaces the provisional SCI-LC codes.")
    ] = None

    @property
    def given(self) -> list[str]:
        return [f"--{name.replace('_', '-')}" for name, value in vars(self).items() if value]


def with_link_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show a command's parameter `link: LinkFlags` to typer as the single flags."""
    flags = inspect.signature(LinkFlags).parameters
    own = inspect.signature(command).parameters

    @functools.wraps(command)
    def collect(**arguments: Any) -> None:
        link = LinkFlags(**{name: arguments.pop(name) for name in flags})
        command(link=link, **arguments)

    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for parameter in (*own.values(), *flags.values())
        if parameter.name != "link"
    ]
    collect.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    collect.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return collect
