"""HTTP requests to a service. A refusal becomes an error that has the service's message, and never the token."""

import contextlib
import functools
import os
import ssl
from collections.abc import Iterator, Sequence
from typing import Any
from urllib.parse import quote

import httpx

from gyresweep_service.errors import Problem, UserError

DEFAULT_URL = "http://127.0.0.1:8000"


class ServiceError(UserError):
    """The service refused a request, or is out of reach (`status` is then None). `errors` lists keys at fault."""

    def __init__(self, message: str, status: int | None = None, errors: Sequence[Problem] = ()) -> None:
        super().__init__(message)
        self.status = status
        self.errors = list(errors)


def path_segment(text: str) -> str:
    """Escape a name as one part of a URL's path. Dots are escaped too, since ".." would lead to another route."""
    return quote(text, safe="").replace(".", "%2E") or "-"


@functools.cache
def _ssl_context(*_certificate_paths: str | None) -> ssl.SSLContext:
    """Return an SSL context, cached by the paths from which httpx reads the authorities' certificates.

    Reading them is slow, and Dask copies a store's connection for each variable.
    """
    return httpx.create_ssl_context()


class Connection:
    """A pool of HTTP connections to one service, with its token. Every request may raise ServiceError."""

    def __init__(self, url: str | None, token: str | None, timeout: float) -> None:
        url = (url or os.environ.get("GYRESWEEP_URL") or DEFAULT_URL).rstrip("/").removesuffix("/v1")
        self.url = url if "://" in url else f"http://{url}"
        token = (token or os.environ.get("GYRESWEEP_TOKEN") or os.environ.get("GYRESWEEP_READ_TOKEN") or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise UserError("the token must be printable ASCII")
        self._settings = self.url, token, timeout
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        ssl_context = _ssl_context(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))
        self._http = httpx.Client(headers=headers, timeout=httpx.Timeout(timeout, connect=10), verify=ssl_context)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the settings, so that a copy, as on a Dask worker, opens connections of its own."""
        return Connection, self._settings

    def close(self) -> None:
        self._http.close()

    def json(self, method: str, path: str, **options: Any) -> dict[str, Any]:
        response = self.request(method, path, **options)
        try:
            return dict(response.json())
        except (ValueError, TypeError):
            raise ServiceError(f"{self.url} does not answer like a gyresweep service; check the URL") from None

    def request(self, method: str, path: str, **options: Any) -> httpx.Response:
        with self.stream(method, path, **options) as response:
            response.read()
        return response

    @contextlib.contextmanager
    def stream(self, method: str, path: str, **options: Any) -> Iterator[httpx.Response]:
        """Yield a successful response whose body is still to be read. `path` is below /v1."""
        try:
            with self._http.stream(method, f"{self.url}/v1{path}", **options) as response:
                if not response.is_success:
                    response.read()
                    raise self._error_from(response)
                yield response
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise ServiceError(f"cannot reach {self.url} ({error}); is `gyresweep serve` running there?") from None

    def _error_from(self, response: httpx.Response) -> ServiceError:
        try:
            problem = response.json()
            errors = [Problem(error["path"], error["message"]) for error in problem.get("errors", [])]
            message = "\n".join(map(str, errors)) or problem["detail"]
        except (ValueError, KeyError, TypeError, AttributeError):
            errors, message = [], f"{self.url} answered {response.status_code} {response.reason_phrase}"
            if response.status_code == httpx.codes.REQUEST_ENTITY_TOO_LARGE:
                message += "; a proxy in front of the service limits uploads (in nginx, client_max_body_size)"
        return ServiceError(message, response.status_code, errors)
