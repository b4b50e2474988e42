"""Access control: tokens, and the checks that stop other web sites from using a browser against the service."""

import hmac
import ipaddress
import os
import socket
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from gyresweep.http.problems import problem
from gyresweep_service.errors import UserError

_READ_METHODS = ("GET", "HEAD", "OPTIONS")
_PATHS_NEEDING_TOKEN = ("/v1", "/metrics")


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    """Return the host as an IP address, or None if it is a name."""
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    return address.is_loopback if (address := _address(host)) else host == "localhost"


@dataclass(frozen=True)
class Access:
    """The rules for requests: the tokens, the address that the server is bound to, and its allowed host names."""

    write_token: str = field(default="", repr=False)
    read_token: str = field(default="", repr=False)
    bind: str = "127.0.0.1"
    names: frozenset[str] = frozenset()

    @classmethod
    def from_environment(cls, bind: str, names: list[str]) -> "Access":
        """Read the tokens from the environment, and check that they suit the address to bind to."""
        write, read = (os.environ.get(name, "").strip() for name in ("GYRESWEEP_TOKEN", "GYRESWEEP_READ_TOKEN"))
        if not is_loopback(bind) and not (write or read):
            raise UserError(
                f"--host {bind} lets other machines in, so it needs a token: set GYRESWEEP_TOKEN to a long random text"
            )
        if not all(token.isascii() and token.isprintable() for token in (write, read)):
            raise UserError("GYRESWEEP_TOKEN and GYRESWEEP_READ_TOKEN must be printable ASCII")
        if write and write == read:
            raise UserError("GYRESWEEP_READ_TOKEN equals GYRESWEEP_TOKEN, so its holders could write; change one")
        own = [] if is_loopback(bind) else [bind, socket.gethostname()]
        return cls(write, read, bind, frozenset(name.lower() for name in (*names, *own)))

    def refusal(self, method: str, path: str, headers: Headers) -> Response | None:
        """Return the answer that refuses a request, or None if the request is allowed."""
        if not self._allows_host(headers.get("host", "")):
            return problem(400, "this server does not go by that Host; add the name to GYRESWEEP_ALLOWED_HOSTS")
        if method not in _READ_METHODS and _is_cross_origin(headers):
            return problem(403, "a page from another site may not change anything here")
        if method not in _READ_METHODS and not self._allows_origin(headers.get("origin")):
            return problem(403, "this server does not go by that page's name; add it to GYRESWEEP_ALLOWED_HOSTS")
        if not (self.write_token or self.read_token) or not path.startswith(_PATHS_NEEDING_TOKEN):
            return None
        scheme, _, given = headers.get("authorization", "").partition(" ")
        may_write, may_read = (
            scheme.lower() == "bearer" and _token_matches(given.strip(), token)
            for token in (self.write_token, self.read_token)
        )
        if not (may_write or may_read):
            challenge = {"WWW-Authenticate": "Bearer"}
            return problem(401, "this needs a valid token, sent as `Authorization: Bearer TOKEN`", headers=challenge)
        return None if may_write or method in _READ_METHODS else problem(403, "this token may only read")

    def _allows_host(self, header: str) -> bool:
        """Return whether a Host header names this server.

        An attacker's DNS could point any name here, which would make their page same-origin. An IP address is safe.
        """
        host = _host_name(header)
        by_address = _address(host) is not None and not is_loopback(self.bind)
        return "@" not in header and (is_loopback(host) or by_address or bool({host, "*"} & self.names))

    def _allows_origin(self, origin: str | None) -> bool:
        """Return whether an Origin header names this server, which matters behind a proxy that replaces Host.

        Under TLS, the proxy's certificate has already proved the name.
        """
        if origin is None or origin.startswith("https://"):
            return True
        authority = origin.partition("://")[2]
        return self._allows_host(authority) or _address(_host_name(authority)) is not None


def _host_name(authority: str) -> str:
    """Return the host name in `host:port`, or an empty text if it is malformed."""
    try:
        return urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""


def _token_matches(given: str, token: str) -> bool:
    """Compare a given token with a token that is set, in constant time."""
    return hmac.compare_digest(given.encode(), token.encode()) and bool(token)


def _is_cross_origin(headers: Headers) -> bool:
    """Return whether a request comes from another site's page.

    A proxy may replace Host or drop its port, so the headers that the browser itself sets are read first.
    """
    site, origin = headers.get("sec-fetch-site"), headers.get("origin")
    if site in ("cross-site", "same-site"):
        return True
    # Another site's page can add a header only if a CORS preflight allows it, and this service allows none.
    if origin is None or site == "same-origin" or headers.get("x-requested-with") == "gyresweep":
        return False
    scheme, _, authority = origin.lower().partition("://")
    host, name = headers.get("host", "").lower(), _host_name(authority)
    if forwarded := headers.get("x-forwarded-host"):
        return authority != forwarded.partition(",")[0].strip().lower()
    # Browsers send Sec-Fetch-Site over TLS and on loopback, so a page on another port has been refused already.
    may_lack_port = bool(name) and (scheme == "https" or is_loopback(name))
    return authority != host and not (may_lack_port and host in (name, f"[{name}]"))


class AccessMiddleware:
    """Middleware that answers each refused request itself, before any route sees it."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None
        if scope["type"] == "http":
            refusal = self._access.refusal(scope["method"], scope["path"], Headers(scope=scope))
        await (refusal or self._app)(scope, receive, send)
