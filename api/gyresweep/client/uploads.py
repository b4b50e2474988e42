"""Send a spec's input files to a service."""

import contextlib
import hashlib
import json
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from gyresweep.client.connection import Connection, ServiceError, path_segment
from gyresweep.local.sources import SpecSource, load_source, locator_of
from gyresweep_service.errors import SpecError, UserError
from gyresweep_service.inputs.locators import is_zarr_folder
from gyresweep_service.limits import Limits
from gyresweep_service.spec.reading import read_spec
from gyresweep_service.spec.values.file_fields import file_names


def body_with_uploads(connection: Connection, spec: SpecSource) -> bytes:
    """Upload the local files that a spec names, and return the spec as it is to be posted.

    Each file gets a name made from its content, so that two users' `depth.nc` never clash, and an unchanged file is
    sent only once. The spec's `files` key then maps the names.
    """
    limits = Limits.from_environment()
    source = load_source(spec, limits)
    try:
        data = read_spec(source, limits)
    except SpecError:
        if isinstance(source, bytes):
            return source  # the service may have other limits, so let it judge the spec
        raise
    locator, uploaded = locator_of(spec), {}
    for name in dict.fromkeys(file_names(data)):
        try:
            path = locator.file(name, {})
        except ValueError:
            continue  # it may be on the server already
        with _as_one_file(path, limits) as file:
            uploaded[name] = _upload_once(connection, file, limits)
    if uploaded:
        earlier = data.get("files")
        data["files"] = (earlier if isinstance(earlier, dict) else {}) | uploaded
    return source if isinstance(source, bytes) and not uploaded else json.dumps(data, separators=(",", ":")).encode()


def upload(connection: Connection, path: Path, name: str) -> None:
    """Send a file, or a Zarr folder, to the service under `name`."""
    try:
        with _as_one_file(path, Limits.from_environment()) as packed, packed.open("rb") as file:
            connection.request("PUT", _route(name), content=file)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None


@contextlib.contextmanager
def _as_one_file(path: Path, limits: Limits) -> Iterator[Path]:
    """Yield the file itself, or a temporary zip of a Zarr folder.

    The zip has no dates, so that the same content makes the same bytes.
    """
    if not is_zarr_folder(path):
        yield path
        return
    with tempfile.TemporaryDirectory() as scratch:
        packed = Path(scratch, f"{path.name}.zip")
        try:
            members = sorted(member for member in path.rglob("*") if member.is_file())
            _require_within_limit(path, sum(member.stat().st_size for member in members), limits)
            with zipfile.ZipFile(packed, "w") as archive:
                for member in members:
                    entry = zipfile.ZipInfo(member.relative_to(path).as_posix())
                    with member.open("rb") as source, archive.open(entry, "w", force_zip64=True) as target:
                        shutil.copyfileobj(source, target)
        except OSError as error:
            raise UserError(f"cannot pack {path} for upload: {error.strerror}") from None
        yield packed


def _require_within_limit(path: Path, size: int, limits: Limits) -> None:
    if size > limits.upload_bytes:
        raise UserError(f"{path} is too large to upload: {limits.describe('upload_bytes')}; cut out the region first")


def _upload_once(connection: Connection, path: Path, limits: Limits) -> str:
    """Upload a file under a name made from its content, unless the service has it already. Return that name."""
    _require_within_limit(path, path.stat().st_size, limits)
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    name = f"{digest[:20]}-{re.sub(r'[^A-Za-z0-9.-]', '_', path.name)[-100:]}"
    try:
        connection.request("GET", _route(name))
    except ServiceError as error:
        if error.status != 404:
            raise
        upload(connection, path, name)
    return name


def _route(name: str) -> str:
    return f"/files/{path_segment(name)}"
