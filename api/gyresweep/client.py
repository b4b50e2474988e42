"""The Python client of a gyresweep service."""

import json
import os
import time
from collections.abc import Mapping, Sequence
from typing import Any, Self
from urllib.parse import quote

import httpx

from gyresweep import terminal
from gyresweep.sources import SpecSource, load_source
from gyresweep_service.errors import Problem, UserError
from gyresweep_service.limits import Limits
from gyresweep_service.spec.reading import read_spec

DEFAULT_URL = "http://127.0.0.1:8000"
_POLL_SECONDS = 0.25


class ServiceError(UserError):
    """The service refused a request, or is out of reach (`status` is then None). `errors` lists keys at fault."""

    def __init__(self, message: str, status: int | None = None, errors: Sequence[Problem] = ()) -> None:
        super().__init__(message)
        self.status = status
        self.errors = list(errors)


class Client:
    """Mirrors the routes of the service at `url`. A sweep is named by its id.

    `url` defaults to GYRESWEEP_URL, and `token` to GYRESWEEP_TOKEN or GYRESWEEP_READ_TOKEN.
    """

    def __init__(self, url: str | None = None, token: str | None = None, *, timeout: float = 300) -> None:
        url = (url or os.environ.get("GYRESWEEP_URL") or DEFAULT_URL).rstrip("/").removesuffix("/v1")
        self.url = url if "://" in url else f"http://{url}"
        token = (token or os.environ.get("GYRESWEEP_TOKEN") or os.environ.get("GYRESWEEP_READ_TOKEN") or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise UserError("the token must be printable ASCII")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._http = httpx.Client(headers=self._headers, timeout=httpx.Timeout(timeout, connect=10))

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def plan(self, spec: SpecSource) -> dict[str, Any]:
        """Check a spec and run nothing: its runs, steps, cost, bytes and warnings."""
        return self._json("POST", "/plans", content=_body(spec))

    def submit(self, spec: SpecSource, *, idempotency_key: str | None = None) -> dict[str, Any]:
        """Start a sweep from a path, the text of a spec, or a mapping. Returns its status, with its `id`."""
        headers = {"Idempotency-Key": idempotency_key} if idempotency_key else {}
        return self._json("POST", "/sweeps", content=_body(spec), headers=headers)

    def sweeps(self, *, limit: int = 100, offset: int = 0) -> list[dict[str, Any]]:
        """The status of each sweep, newest first."""
        return list(self._json("GET", "/sweeps", params={"limit": limit, "offset": offset})["items"])

    def status(self, sweep: str) -> dict[str, Any]:
        return self._json("GET", _path(sweep))

    def wait(self, sweep: str, *, timeout: float | None = None, progress: bool = True) -> dict[str, Any]:
        """Return the sweep's status once it has ended, however it ended. Raises TimeoutError after `timeout` s."""
        started, status = time.monotonic(), self.status(sweep)
        with terminal.progress_bar(status["name"], progress) as report:
            while True:
                report(status["counts"], status["progress"], status["waiting_for"])
                if status["status"] not in ("queued", "running"):
                    return status
                if timeout is not None and time.monotonic() - started > timeout:
                    raise TimeoutError(f"sweep {status['id']} is still {status['status']} after {timeout:g} s")
                time.sleep(_POLL_SECONDS)
                status = self.status(sweep)

    def cancel(self, sweep: str) -> dict[str, Any]:
        return self._json("POST", f"{_path(sweep)}/cancel")

    def retry(self, sweep: str) -> dict[str, Any]:
        """Run again what failed or was cancelled."""
        return self._json("POST", f"{_path(sweep)}/retry")

    def delete(self, sweep: str) -> None:
        self._request("DELETE", _path(sweep))

    def _runs_page(self, sweep: str, **query: Any) -> dict[str, Any]:
        return self._json("GET", f"{_path(sweep)}/runs", params=query)

    def _json(self, method: str, path: str, **options: Any) -> dict[str, Any]:
        try:
            return dict(self._request(method, path, **options).json())
        except (ValueError, TypeError):
            raise ServiceError(f"{self.url} does not answer like a gyresweep service; check the URL") from None

    def _request(self, method: str, path: str, **options: Any) -> httpx.Response:
        try:
            response = self._http.request(method, f"{self.url}/v1{path}", **options)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise ServiceError(f"cannot reach {self.url} ({error}); is `gyresweep serve` running there?") from None
        if response.is_success:
            return response
        try:
            problem = response.json()
            errors = [Problem(error["path"], error["message"]) for error in problem.get("errors", [])]
            message = "\n".join(map(str, errors)) or problem["detail"]
        except (ValueError, KeyError, TypeError, AttributeError):
            errors, message = [], f"{self.url} answered {response.status_code} {response.reason_phrase}"
        raise ServiceError(message, response.status_code, errors)


def _path(sweep: str | Mapping[str, Any]) -> str:
    sweep_id = sweep["id"] if isinstance(sweep, Mapping) else sweep
    return f"/sweeps/{quote(sweep_id, safe='').replace('.', '%2E') or '-'}"


def _body(spec: SpecSource) -> bytes:
    limits = Limits.from_environment()
    source = load_source(spec, limits)
    return source if isinstance(source, bytes) else json.dumps(read_spec(source, limits)).encode()
