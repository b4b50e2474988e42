"""Answers in the format that a request asks for, and what OpenAPI says of them."""

import re
from collections.abc import Callable
from typing import Any, Literal

import xarray as xr
from fastapi import Response

from gyresweep.export.netcdf import netcdf_bytes
from gyresweep.export.text import csv_of_dataset, json_bytes
from gyresweep.http.picture_cache import cached_png
from gyresweep_service.catalogue import SweepRecord
from gyresweep_service.errors import SpecError
from gyresweep_service.store import dates

Format = Literal["json", "csv", "netcdf", "png"]
TableFormat = Literal["json", "csv"]

_MEDIA_TYPES = {"csv": "text/csv", "netcdf": "application/x-netcdf", "png": "image/png", "zip": "application/zip"}


def also_as(*formats: str) -> dict[int | str, dict[str, Any]]:
    """Return the OpenAPI description of a route's formats other than JSON."""
    return {200: {"content": {_MEDIA_TYPES[format]: {} for format in formats}}}


def file_headers(sweep: SweepRecord, part: str, format: str) -> dict[str, str]:
    """Return the headers of a download. Only the letters, digits, _ and - of a user's text reach the file's name."""
    words = (re.sub(r"[^A-Za-z0-9_]+", "-", text)[:60].strip("-") for text in (sweep.name, sweep.id, part))
    extension = {"netcdf": "nc", "zip": "zarr.zip"}.get(format, format)
    disposition = "inline" if format == "png" else "attachment"
    return {
        "Content-Type": "text/csv; charset=utf-8" if format == "csv" else _MEDIA_TYPES[format],
        "Content-Disposition": f'{disposition}; filename="{"-".join(filter(None, words))}.{extension}"',
        "X-Content-Type-Options": "nosniff",
    }


def json_response(document: Any) -> Response:
    """Return a JSON answer without validating it against the route's model, which is slow for large answers."""
    return Response(json_bytes(document), media_type="application/json")


def dataset_response(
    dataset: xr.Dataset, format: Format, sweep: SweepRecord, part: str, as_json: Callable[[xr.Dataset], Any]
) -> Response:
    """Return a dataset in the requested format. `part` goes into the file's name, and `as_json` gives the JSON."""
    if format in ("json", "png"):
        dataset = dataset.drop_vars(dates.NAMES, errors="ignore")
    if format == "json":
        return json_response(as_json(dataset))
    if "layer" in dataset.coords and "layer" not in dataset.dims:
        part += f"-layer{int(dataset['layer'])}"
    if format == "png":
        if "time" in dataset.dims:
            raise SpecError.at("time", "a PNG shows one time; choose one, or another format")
        content = cached_png(dataset)
    else:
        content = csv_of_dataset(dataset) if format == "csv" else netcdf_bytes(dataset)
    return Response(content, headers=file_headers(sweep, f"run{dataset.attrs['run']}-{part}", format))
