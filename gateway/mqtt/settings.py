"""The `mqtt` key of a bench file."""

import os
import ssl
from pathlib import Path
from typing import Annotated, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from gateway.config import read_text
from gateway.errors import BadInput
from protocols.settings import Seconds, Settings

_PORTS = {"mqtt": 1883, "mqtts": 8883}


class BrokerAddress(NamedTuple):
    host: str
    port: int
    tls: bool

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def parse_broker(url: str) -> BrokerAddress:
    if "@" in url:
        raise ValueError("give the user and the password by their own keys, not in the URL")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        extra = parts.path.strip("/") or parts.query or parts.fragment
        if parts.scheme in _PORTS and host.encode("idna") and port != 0 and not extra:
            return BrokerAddress(host, port or _PORTS[parts.scheme], parts.scheme == "mqtts")
    except ValueError:
        pass
    raise ValueError(f"{url!r} is no broker's URL, such as mqtt://127.0.0.1:1883 or mqtts://host")


def _url(url: str) -> str:
    return str(parse_broker(url))


def _prefix(prefix: str) -> str:
    unfit = not prefix.isprintable() or "+" in prefix or "#" in prefix or prefix.startswith("$")
    if unfit or "" in prefix.split("/"):
        raise ValueError(f"{prefix!r} cannot begin a topic; write it like railrig/lab")
    return prefix


class MqttSettings(Settings):
    url: Annotated[str, AfterValidator(_url)] = "mqtt://127.0.0.1:1883"
    prefix: Annotated[str, Field(max_length=200), AfterValidator(_prefix)] | None = None
    username: str | None = None
    password: SecretStr | None = None
    password_env: str | None = None
    password_file: str | None = None
    authority: str | None = None
    certificate: str | None = None
    key: str | None = None
    request_lifetime: Annotated[Seconds, Field(ge=1, le=600)] = 5.0
    gateways: dict[Annotated[str, Field(min_length=1, max_length=64)], tuple[str, ...]] = {}
    """For each, the subsystems that it owns."""
    gateway_timeout: Annotated[Seconds, Field(ge=0.5, le=30)] = 2.0
    neighbours: dict[str, Annotated[str, Field(max_length=200), AfterValidator(_prefix)]] = {}
    """The prefix of each neighbouring APS that does not use the default."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        passwords = sum(
            p is not None for p in (self.password, self.password_env, self.password_file)
        )
        if passwords > 1:
            raise ValueError("give only one of password, password_env and password_file")
        if passwords and self.username is None:
            raise ValueError("a password needs a username")
        if (self.certificate is None) != (self.key is None):
            raise ValueError("certificate and key go together")
        if (self.authority or self.certificate) and not parse_broker(self.url).tls:
            raise ValueError("certificates need a URL that starts with mqtts://")
        return self

    def read_password(self, folder: Path) -> str | None:
        if self.password_file is not None:
            return read_text(folder / self.password_file).strip("\n")
        if self.password_env is not None:
            if self.password_env not in os.environ:
                raise BadInput(f"set the MQTT password in the variable {self.password_env}")
            return os.environ[self.password_env]
        return None if self.password is None else self.password.get_secret_value()

    def tls_context(self, folder: Path) -> ssl.SSLContext | None:
        """The broker's certificate and name are always checked."""
        if not parse_broker(self.url).tls:
            return None
        authority = folder / self.authority if self.authority else None
        try:
            context = ssl.create_default_context(cafile=authority)
        except OSError as error:
            raise BadInput(f"{authority} is not a PEM certificate: {error}") from None
        if self.certificate and self.key:
            certificate, key = folder / self.certificate, folder / self.key
            try:
                context.load_cert_chain(certificate, key, password="")
            except OSError as error:
                raise BadInput(
                    f"{certificate} and {key} are not a PEM certificate and its key, "
                    f"without a passphrase: {error}"
                ) from None
        return context
