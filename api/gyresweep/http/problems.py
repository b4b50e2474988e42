"""Every error as an RFC 9457 problem document."""

import json
import logging
import sqlite3
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from gyresweep_service.errors import (
    ConflictError,
    NotFoundError,
    Problem,
    SpecError,
    StoreError,
    TooLargeError,
    UserError,
)

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_STATUS_OF = {TooLargeError: 413, SpecError: 422, NotFoundError: 404, ConflictError: 409, StoreError: 503}
_TEXT = {"type": "string"}
SCHEMA = {
    "type": "object",
    "required": ["type", "title", "status", "detail"],
    "properties": {
        "type": _TEXT,
        "title": _TEXT,
        "status": {"type": "integer"},
        "detail": _TEXT,
        "errors": {
            "type": "array",
            "items": {"type": "object", "properties": {"path": _TEXT, "message": _TEXT}},
        },
    },
}


def responses(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Return the OpenAPI description of the errors with these statuses."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}


def problem(
    status: int, detail: str, errors: Sequence[Problem] = (), headers: Mapping[str, str] | None = None
) -> Response:
    """Return an answer that holds a problem document."""
    document: dict[str, Any] = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    document["detail"] = detail
    if errors:
        document["errors"] = [{"path": error.path, "message": error.message} for error in errors]
    return Response(json.dumps(document), status, headers, MEDIA_TYPE)


def _respond(request: Request, error: Exception) -> Response:
    """Turn an exception into a problem document with the right status."""
    match error:
        case RequestValidationError():
            errors = [Problem(str(detail["loc"][1:2][0]), detail["msg"]) for detail in error.errors()]
            return _respond(request, SpecError(errors))
        case UserError():
            status = next((status for kind, status in _STATUS_OF.items() if isinstance(error, kind)), 400)
            return problem(status, str(error), error.errors if isinstance(error, SpecError) else ())
        case HTTPException():
            return problem(error.status_code, error.detail, headers=error.headers)
        case ClientDisconnect():
            return problem(400, "the request was cut short")
        case sqlite3.OperationalError():
            logger.error("the catalogue failed: %s", error)
            return problem(503, f"the catalogue cannot be used ({error}); check the data folder's disk")
    return problem(500, "gyresweep has a bug; the server's log has the details")


def install(app: FastAPI) -> None:
    """Make the application answer every exception with a problem document."""
    for kind in (
        RequestValidationError,
        UserError,
        HTTPException,
        ClientDisconnect,
        sqlite3.OperationalError,
    ):
        app.add_exception_handler(kind, _respond)
    app.add_exception_handler(Exception, _respond)
