"""Translate obstore's errors into the store's own. obstore gives their causes only in their text."""

import re

from gyresweep_service.errors import OutageError, StoreError

_TRANSIENT = re.compile(
    r"status code: (408|429|50[0234])\b"
    r"|(<Code>|\(code: )(InternalError|OperationAborted|RequestTimeout|ServiceUnavailable|SlowDown)\b"
    r"|HTTP error: "
)
# Settings that are wrong show as failed connections too.
_REMEDIES = {
    r"BadScheme": "its endpoint is plain HTTP; use https, or set AWS_ALLOW_HTTP=true",
    r"kind: Builder": "no request can be made of the AWS_* variables; check AWS_ENDPOINT_URL",
    r"InvalidCertificate|InvalidContentType": "no secure connection to its endpoint; check AWS_ENDPOINT_URL",
    r"/latest/api/token": "no credentials were found; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY",
}


def store_error_from(url: str, error: Exception) -> StoreError:
    """Return an OutageError if the fault may pass, and otherwise a StoreError, with its remedy or its reason."""
    text, _, details = str(error).partition("\n\nDebug source")
    remedy = next((remedy for pattern, remedy in _REMEDIES.items() if re.search(pattern, str(error))), None)
    kind = OutageError if not remedy and _TRANSIENT.search(text) else StoreError
    return kind(f"cannot use the store at {url}: {remedy or _reason(text, details)}")


def _reason(text: str, details: str) -> str:
    """Pick the part of obstore's message that a user needs."""
    status = re.search(r"status code: (\d+[\w ]*)", text)
    if from_s3 := re.search(r"<Message>(.*?)</Message>", text):
        return from_s3[1][:400] + (f" ({status[1]})" if status else "")
    if status:
        return f"it answers {status[1]}"
    if "HTTP error: " in text:
        host = re.search(r"https?://[^/\s]+", text)
        cause = re.search(r'(?:message|error): "(.*?)"', details)
        fallback = "timed out" if "kind: Timeout" in details else "the connection was dropped"
        return f"no answer from {host[0] if host else 'its endpoint'} ({cause[1] if cause else fallback})"
    return " ".join(text.split())[:400]
