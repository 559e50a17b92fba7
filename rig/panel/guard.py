"""Who may look, and who may command."""

import hmac
import ipaddress
import re

from aiohttp import web

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

_HOST = re.compile(r"(?:\[(?P<ipv6>[^\]]+)\]|(?P<name>[^:]+))(?::\d{1,5})?")


def require_own_host(request: web.BaseRequest, listening_on: str) -> None:
    """A foreign page can point a name of its own at this machine, but never a bare address."""
    match = _HOST.fullmatch(request.headers.get("Host", ""))
    host = (match["ipv6"] or match["name"]).lower() if match else ""
    if host not in ("localhost", listening_on.lower()) and not _is_address(host):
        raise web.HTTPMisdirectedRequest(text="Open the panel by the address that railrig printed.")


def require_authority(request: web.BaseRequest, token: str) -> None:
    if request.headers.get("Origin") != f"http://{request.headers['Host']}":
        raise web.HTTPForbidden(text="Commands are taken only from the panel's own page.")
    given = request.headers.get("Authorization", "").encode(errors="replace")
    if not hmac.compare_digest(given, f"Bearer {token}".encode()):
        raise web.HTTPUnauthorized(
            text="Commands need the token that railrig printed when it started.",
            headers={"WWW-Authenticate": "Bearer"},
        )


def is_loopback(host: str) -> bool:
    return ipaddress.ip_address(host).is_loopback if _is_address(host) else host == "localhost"


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
