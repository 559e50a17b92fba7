"""TLS 1.3 for TCP channels, with a certificate on each side."""

import asyncio
import ssl
from dataclasses import dataclass
from pathlib import Path

from gateway.errors import BadInput


@dataclass(frozen=True)
class Tls:
    """PEM files. The peer's certificate must come from `authority`."""

    certificate: Path | str
    key: Path | str
    authority: Path | str
    peer_name: str | None = None
    """If given, a DNS name, IP address or common name that the peer's certificate must hold."""

    def context(self, *, client: bool) -> ssl.SSLContext:
        for path in self.certificate, self.key, self.authority:
            if not Path(path).is_file():
                raise BadInput(f"TLS file {path} does not exist")
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT if client else ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_3
        context.check_hostname = False  # both sides use check_peer instead
        context.verify_mode = ssl.CERT_REQUIRED
        try:
            context.load_verify_locations(self.authority)
        except OSError as error:
            raise BadInput(f"{self.authority} is not a PEM certificate: {error}") from None
        try:
            context.load_cert_chain(self.certificate, self.key, password=self._refuse_password)
        except OSError as error:
            raise BadInput(
                f"{self.certificate} and {self.key} are not a PEM certificate and its key: {error}"
            ) from None
        return context

    def check_peer(self, transport: asyncio.BaseTransport) -> None:
        if self.peer_name is None:
            return
        certificate = transport.get_extra_info("peercert") or {}
        names = [name for _, name in certificate.get("subjectAltName", ()) if isinstance(name, str)]
        for part in certificate.get("subject", ()):
            names += [name for field, name in part if field == "commonName"]
        if self.peer_name.lower() not in (name.lower() for name in names):
            raise ConnectionError(f"its certificate names {names}, not {self.peer_name!r}")

    def _refuse_password(self) -> str:
        raise BadInput(f"TLS key {self.key} is encrypted; save it without a passphrase")
