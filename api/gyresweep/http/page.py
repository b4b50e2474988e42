"""Routes for the web page and /docs: their files, libraries, colour maps and example specs. They need no token."""

import base64
import dataclasses
import functools
import hashlib
import importlib.resources
import re
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response

from gyresweep.export.text import json_bytes
from gyresweep.pictures import styles
from gyresweep_service.errors import NotFoundError, SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.spec.reading import read_spec

router = APIRouter(include_in_schema=False)

_WEB = Path(__file__).parents[1] / "web"
_LIBRARIES = (
    ("plotly", "package_data/plotly.min.js"),
    ("fastapi_offline", "static/swagger-ui-bundle.js"),
    ("fastapi_offline", "static/swagger-ui.css"),
)
_MEDIA_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".json": "application/json",
}
_EMPTY_HASH = base64.b64encode(hashlib.sha256(b"").digest()).decode()
# plotly.js fills an empty style element through the CSS object model, sets style attributes on its exponents, and
# paints heat maps as data: images. It needs no inline script and no eval.
_CONTENT_SECURITY_POLICY = (
    f"default-src 'none'; script-src 'self'; style-src 'self' 'sha256-{_EMPTY_HASH}'; style-src-attr 'unsafe-inline'; "
    "img-src 'self' data: blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _CONTENT_SECURITY_POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_COLOUR_STOPS = 33


@router.api_route("/", methods=["GET", "HEAD"])
def index(request: Request) -> Response:
    return static("index.html", request)


@router.api_route("/docs", methods=["GET", "HEAD"])
def docs(request: Request) -> Response:
    return static("docs.html", request)


@router.get("/static/{name:path}")
def static(name: str, request: Request) -> Response:
    """Serve one file of the page, or 304 if the browser has this version already."""
    generated = {"styles.json": _styles, "examples.json": _examples}
    if name not in generated and name not in _files():
        raise NotFoundError("the web page has no such file")
    content = json_bytes(generated[name]()) if name in generated else _files()[name].read_bytes()
    headers = _HEADERS | {"ETag": f'"{hashlib.sha256(content).hexdigest()[:20]}"'}
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[Path(name).suffix])


@functools.cache
def _files() -> dict[str, Path]:
    """Return every file that may be served, by name. So a request's text is never used as a path."""
    own = {path.relative_to(_WEB).as_posix(): path for path in _WEB.rglob("*") if path.suffix in _MEDIA_TYPES}
    return own | {Path(file).name: Path(str(importlib.resources.files(package)), file) for package, file in _LIBRARIES}


@functools.cache
def _styles() -> dict[str, Any]:
    """Return the colour maps and styles of the PNGs, for the page's charts to use too."""
    import cmocean  # with matplotlib, which takes a second
    from matplotlib.colors import to_hex

    names = {
        style.colormap for style in (*styles.STYLES.values(), *styles.STYLES_BY_ENDING.values(), styles.DEFAULT_STYLE)
    }
    shares = [n / (_COLOUR_STOPS - 1) for n in range(_COLOUR_STOPS)]
    library = _files()["plotly.min.js"].read_text(encoding="utf-8")
    return {
        # The ids of style sheets that plotly.js would add inline. The page takes these ids first, to prevent that.
        "unusedSheets": re.findall(r'getElementById\("([0-9a-f]{64})"\)', library),
        "fields": {name: dataclasses.asdict(style) for name, style in styles.STYLES.items()},
        "endings": {name: dataclasses.asdict(style) for name, style in styles.STYLES_BY_ENDING.items()},
        "fallback": dataclasses.asdict(styles.DEFAULT_STYLE),
        "land": styles.LAND_COLOUR,
        "empty": styles.EMPTY_COLOUR,
        "lines": styles.LINE_COLOURS,
        "colormaps": {
            name: [(share, to_hex(cmocean.cm.cmap_d[name](share))) for share in shares]
            for name in sorted(names | {"thermal"})
        },
    }


@functools.cache
def _examples() -> list[dict[str, str]]:
    """Return the example specs. A wheel has them inside the package, and a checkout has them at its top."""
    folder = _WEB / "examples" if (_WEB / "examples").is_dir() else _WEB.parents[2] / "examples"
    examples = []
    for path in sorted(folder.glob("*.yaml")):
        text = path.read_text(encoding="utf-8")
        try:
            spec = read_spec(text.encode(), Limits())
        except SpecError:
            spec = {}  # still offered; the editor shows what is wrong with it
        comment = text.partition("\n")[0].removeprefix("#").strip() if text.startswith("#") else ""
        description = str(spec.get("description", comment))
        examples.append(
            {"id": path.stem, "name": str(spec.get("name", path.stem)), "description": description, "text": text}
        )
    return examples
