"""The path prefix under which a proxy shows the service."""

import contextvars
import re
from urllib.parse import quote

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gyresweep.http.problems import problem
from gyresweep_service.errors import UserError, shorten

# No part is empty or only dots, so a link that starts with it never leads to another host.
_PREFIX = re.compile(r"(/(?!\.+(/|$))[\w.~@+:=-]+)*", re.ASCII)
_PREFIX_RULE = "must be a path such as /gyresweep, of letters, digits and . _ ~ @ + : = -"
_OWN_PATHS = ("/v1", "/static", "/docs", "/metrics", "/healthz", "/readyz")
_prefix = contextvars.ContextVar("prefix", default="")


def public_path(path: str) -> str:
    """Return a route's path with the prefix that the sender of the current request must use."""
    return _prefix.get() + path


def read_root_path(text: str) -> str:
    """Check the value of --root-path, and return it with a leading slash and no trailing one."""
    prefix = f"/{text.strip('/')}".rstrip("/")
    if not _PREFIX.fullmatch(prefix):
        raise UserError(f"--root-path {_PREFIX_RULE}, not {shorten(text)}")
    if prefix in _OWN_PATHS:
        raise UserError(f"--root-path {prefix} is one of the service's own paths; choose another")
    return prefix


class ProxyMiddleware:
    """Middleware that removes a proxy's prefix from the path, and makes redirects relative.

    It must be the outermost, so that the access checks and the routes see the same path.
    """

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app = app
        self._root_path = root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        app, path = self._app, scope["path"]
        prefix = Headers(scope=scope).get("x-forwarded-prefix", self._root_path).rstrip("/")
        if not _PREFIX.fullmatch(prefix):
            app = problem(400, f"the header X-Forwarded-Prefix {_PREFIX_RULE}")
        elif self._root_path and path == self._root_path:
            app = RedirectResponse(f"{path}/")
        elif path.startswith(f"{self._root_path}/"):  # some proxies take the prefix off, and some leave it
            scope = {**scope, "path": path.removeprefix(self._root_path)}

        async def send_relative(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] == 307:
                MutableHeaders(scope=message)["location"] = _slash_toggled(path, scope["query_string"])
            await send(message)

        token = _prefix.set(prefix)
        try:
            await app(scope, receive, send_relative)
        finally:
            _prefix.reset(token)


def _slash_toggled(path: str, query: bytes) -> str:
    """Return a relative address that adds or drops the path's final slash, as all of the service's redirects do.

    A relative address stays right whatever a proxy has done to the path.
    """
    bare = path.rstrip("/")
    name, slashes = quote(bare.rpartition("/")[2]), len(path) - len(bare)
    return ("../" * slashes + name if slashes else f"./{name}/") + (f"?{query.decode('latin-1')}" if query else "")
