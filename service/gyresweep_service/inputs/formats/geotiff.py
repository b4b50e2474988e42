"""Reading a band of a GeoTIFF, through GDAL."""

import contextlib
import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gyresweep_service.inputs.cf.field_source import source_of
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.request import DamagedFileError
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import FileField, Frame

# GDAL reads only the file itself, as on a server: no files beside it, and nothing from the network.
_GDAL_OPTIONS = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO", "PROJ_NETWORK": "OFF"}
_CACHE_BYTES = 1 << 26
_CF_TAGS = ("standard_name", "long_name", "positive", "units", "flag_values", "flag_masks", "flag_meanings")


@contextlib.contextmanager
def open_geotiff(path: Path, field: FileField, frame: Frame) -> Iterator[Source]:
    try:
        import rasterio  # type: ignore[import-untyped,import-not-found,unused-ignore]
    except ImportError:
        raise ValueError("it is a TIFF, which takes the extra geotiff: pip install 'gyresweep[geotiff]'") from None
    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, **_GDAL_OPTIONS), rasterio.open(path, driver="GTiff") as raster:
            yield _source(raster, field, frame)
    except rasterio.errors.RasterioError as error:
        raise DamagedFileError.because(error.__cause__ or error) from None


def _source(raster: Any, field: FileField, frame: Frame) -> Source:
    """Return the source of the wanted band, placed by the raster's transform and projection."""
    if {"red", "palette"} & {colour.name for colour in raster.colorinterp} and field.role != "land":
        raise ValueError("it is a picture in colours, and holds no measurements; download the data as a GeoTIFF")
    if raster.gcps[0]:
        raise ValueError("it is placed by control points; warp it to a regular grid first")
    bands = [n for n, colour in enumerate(raster.colorinterp, 1) if colour.name != "alpha"]
    names = {raster.descriptions[n - 1]: n for n in bands}
    if field.variable in names:
        bands = [names[field.variable]]
    wanted = dict(field.select or ()).get("band")
    values = _bands(raster, bands, next((n for n in bands if n == wanted), bands[0]))
    variables = {"band": FileVariable.of_array("band", np.array(bands), ("band",)), values.name: values}
    is_placed, units, metres = not raster.transform.is_identity, {}, 1.0
    if raster.crs and is_placed:
        units = {"units": "degrees" if raster.crs.is_geographic else "m"}
        metres = raster.crs.linear_units_factor[1] if raster.crs.is_projected else 1.0
    if not is_placed and not field.rows:
        raise ValueError("it is a TIFF with no coordinates, or cut short; add rows: north-first if it spans the basin")
    a, b, c, d, e, f = (metres * term for term in raster.transform[:6])
    if is_placed and not (b or d):
        variables["x"] = FileVariable.of_array("x", c + a * (np.arange(raster.width) + 0.5), ("x",), **units)
        variables["y"] = FileVariable.of_array("y", f + e * (np.arange(raster.height) + 0.5), ("y",), **units)
    source = source_of(variables, field, frame)
    source.crs = {"crs_wkt": raster.crs.to_wkt()} if units else None
    if b or d:
        source.affine = a, b, c, d, e, f
        source.axes = [dataclasses.replace(axis, attributes=units) for axis in source.axes]
    return source


def _bands(raster: Any, bands: list[int], first: int) -> FileVariable:
    """Return the bands as one variable, with the attributes and the packing of the band `first`."""
    scale, offset = raster.scales[first - 1], raster.offsets[first - 1]

    def stored(index: tuple[Any, ...]) -> Any:
        band = bands[index[0]]
        window = tuple((at.start, at.stop) if isinstance(at, slice) else (at, at + 1) for at in index[1:])
        values = raster.read(band, window=window, masked=True)
        if (raster.scales[band - 1], raster.offsets[band - 1]) != (scale, offset):
            values = (values.astype(np.float64) * raster.scales[band - 1] + raster.offsets[band - 1] - offset) / scale
        return values[tuple(slice(None) if isinstance(at, slice) else 0 for at in index[1:])]

    tags = raster.tags(first)
    attributes = {key: tags[key] for key in _CF_TAGS if key in tags}
    if (scale, offset) != (1, 0):
        attributes |= {"scale_factor": scale, "add_offset": offset}
    if raster.units[first - 1]:
        attributes["units"] = raster.units[first - 1]
    shape, name = (len(bands), raster.height, raster.width), raster.descriptions[first - 1] or ""
    return FileVariable(name, ("band", "y", "x"), shape, np.dtype(np.float64), stored, attributes, raster.tags())
