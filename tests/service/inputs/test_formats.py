"""Every format gives the same basin, and none that was cut short gives any."""

import io
import json
import os
import shutil
import sys

import netCDF4
import numpy as np
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import gyresweep
from gyresweep_service.errors import SpecError
from gyresweep_service.inputs import isolation, reading
from support.input_files import BED, DEPTH, DX, ISLAND, METRES, NX, NY, ORIGIN, X, Y, bed, lon_lat, model_of

HOLED = np.where(ISLAND, np.nan, BED)
POINTS = [(x, y, BED[j, i]) for j, y in enumerate(Y) for i, x in enumerate(X) if not ISLAND[j, i]]
RAW = {"dtype": ">f4", "shape": [NY, NX], "rows": "south-first"}


def dataset():
    return xr.Dataset({"depth": (("y", "x"), HOLED, {"units": "m"})}, METRES)


def classic(version, records=False):
    def write(path):
        with netCDF4.Dataset(path, "w", format=version) as file:
            file.setncattr("variables", "depth")
            for name, size in (("time", None), ("y", NY), ("x", NX)):
                file.createDimension(name, size)
            file.createVariable("time", "i2", "time")
            file.createVariable("depth", "f8", ("time", "y", "x")[not records :])[:] = DEPTH[np.newaxis]

    return write


def esri(path):
    head = f"NCOLS {NX}\nnrows {NY}\nxllcorner 0\nyllcenter {DX / 2}\ncellsize {DX:g}\nNODATA_value -9999"
    np.savetxt(path, np.where(ISLAND, -9999, BED)[::-1].reshape(-1, 8), "%g", header=head, comments="")


def geotiff(path):
    placed = {"transform": rasterio.Affine(DX, 0, 0, 0, -DX, NY * DX), "nodata": -1, "dtype": "int16"}
    with rasterio.open(path, "w", "GTiff", NX, NY, 1, **placed) as raster:
        raster.scales = [0.25]
        raster.write(np.where(ISLAND, -1, 4 * BED)[::-1].astype("i2"), 1)


def zarr(version, **encoding):
    return lambda path: dataset().to_zarr(path, zarr_format=version, consolidated=False, encoding={"depth": encoding})


def zipped_zarr(path):
    zarr(3)(path.parent / "inner" / "sea.zarr")
    shutil.move(shutil.make_archive(path, "zip", path.parent / "inner"), path)


def in_memory(save):
    def write(path):
        save(buffer := io.BytesIO())
        path.write_bytes(buffer.getvalue())

    return write


def points(header="", comments=""):
    return lambda path: np.savetxt(path, POINTS, "%g", header=header, comments=comments)


BINARY = {
    "classic": classic("NETCDF3_CLASSIC"),
    "64-bit offsets, with records": classic("NETCDF3_64BIT_OFFSET", records=True),
    "64-bit data": classic("NETCDF3_64BIT_DATA"),
    "NetCDF 4": lambda path: dataset().to_netcdf(path),
    "GeoTIFF": geotiff,
    "zipped Zarr": zipped_zarr,
    "npy": in_memory(lambda file: np.save(file, DEPTH)),
    "npz": in_memory(lambda file: np.savez_compressed(file, x=X, y=Y[::-1], depth=HOLED[::-1].T)),
    "npz with meshes": in_memory(
        lambda file: np.savez(file, **dict(zip("xy", np.meshgrid(X, Y), strict=True)), h=HOLED)
    ),
    "raw": lambda path: DEPTH.astype(">f4").tofile(path),
    "Esri": esri,
}
WRITERS = BINARY | {
    "Zarr 2": zarr(2, _FillValue=777.0),
    "Zarr 3": zarr(3, _FillValue=777.0),
    "Zarr 3, packed": zarr(3, dtype="i2", scale_factor=0.25, _FillValue=9000),
    "points with no heading": points(),
    "points under a title": points("Survey of the bay"),
    "a heading in a comment": points("x (m) y (m) depth", "# "),
    "dashes for units": points("x y depth\n- - -"),
    "some dashes for units": points("x y depth\n- - m"),
}


def written(folder, name):
    WRITERS[name](folder.path / name)
    return {"file": name} | (RAW if name == "raw" else {})


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_basin(folder, name):
    assert_allclose(folder.depth(written(folder, name)), DEPTH, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
@pytest.mark.parametrize("name", BINARY)
def test_a_file_that_was_cut_short_is_refused(folder, name, monkeypatch):
    monkeypatch.setattr(reading, "needs_isolation", lambda _: False)  # or each refusal would cost a new process
    field = written(folder, name)
    whole = (folder.path / name).read_bytes()
    for kept in (60, len(whole) // 2, len(whole) - 5):
        (folder.path / name).write_bytes(whole[:kept])
        with pytest.raises(SpecError, match="cut short"):
            folder.depth(field)


def test_text_that_was_cut_short(folder):
    rows = [",".join(f"{value:g}" for value in row) for row in BED]
    for text in ("\n".join(rows[:7]) + "\n", "\n".join(rows)[:-5], "\n".join(rows)[:-20]):
        with pytest.raises(SpecError, match="cut short"):
            folder.depth(folder.write(text))
    assert folder.depth(folder.write("\n".join(rows[:7])) | {"shape": [7, NX]}).shape == (NY, NX)
    listed = "x,y,h\n" + "".join(f"{x},{y},{h}\n" for x, y, h in POINTS[:-3])
    folder.depth(folder.write(listed))
    assert "ends 3 points before the end of its last row" in folder.notes
    with pytest.raises(SpecError, match="cut short"):
        folder.depth(folder.write(listed[:-2]))


def test_raw_binary_is_suggested_only_for_a_file_with_no_rows(folder):
    with pytest.raises(SpecError, match="no rows of numbers; for raw binary, add dtype"):
        folder.depth(folder.write("abc\n", "a.bin"))
    with pytest.raises(SpecError, match=r"'no rows', which is not a number; write NaN for no value$"):
        folder.depth(folder.write("1,2,3\n4,no rows,6\n7,8,9\n", "a.bin"))


def test_a_zarr_store_with_a_chunk_lost_or_torn(folder, monkeypatch):
    monkeypatch.setattr(reading, "needs_isolation", lambda _: False)
    zarr(3, chunks=(5, 6))(folder.path / "a")
    (folder.path / "a/depth/c/1/1").unlink()
    folder.depth({"file": "a"})
    assert "depth/c/1/1" in folder.notes
    os.truncate(folder.path / "a/depth/c/0/0", 20)
    with pytest.raises(SpecError, match="cut short"):
        folder.depth({"file": "a"})


@pytest.mark.parametrize(("codec", "message"), [("pickle", "pickle"), ("base64", "its codec base64 is not read")])
def test_a_zarr_store_may_name_only_known_codecs(folder, codec, message, monkeypatch):
    monkeypatch.setattr(reading, "needs_isolation", lambda _: False)
    zarr(2)(folder.path / "a")
    metadata = folder.path / "a/depth/.zarray"
    metadata.write_text(json.dumps(json.loads(metadata.read_text()) | {"compressor": {"id": codec}}))
    with pytest.raises(SpecError, match=message):
        folder.depth({"file": "a"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "add dtype"),
        ({"dtype": ">f4"}, "dtype goes with shape"),
        (RAW | {"dtype": "O"}, "dtype must be a type"),
        (RAW | {"dtype": "float32"}, 'other order; try dtype: ">f4"'),
        (RAW | {"shape": [5, NX]}, "has 480 bytes, but .* take 240"),
    ],
)
def test_raw_binary_that_is_described_wrongly(folder, options, message):
    written(folder, "raw")
    with pytest.raises(SpecError, match=message):
        folder.depth({"file": "raw"} | options)


def test_a_tiff_names_the_extra_that_reads_it(folder, monkeypatch):
    field = written(folder, "GeoTIFF")
    monkeypatch.setattr(reading, "needs_isolation", lambda _: False)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(SpecError, match=r"gyresweep\[geotiff\]"):
        folder.depth(field)


def test_an_array_of_one_row_is_the_same_at_every_y(folder):
    np.save(folder.path / "a.npy", BED[np.newaxis, :1])
    assert_array_equal(folder.depth({"file": "a.npy"}), np.broadcast_to(BED[0], BED.shape))


def test_an_empty_column_is_named(folder):
    with pytest.raises(SpecError, match="its column depth is empty"):
        folder.depth(folder.write("x,y,depth\n" + "".join(f"{x},{y},\n" for x, y, _ in POINTS)))


def test_rows_that_are_all_land_may_be_left_out(folder):
    field = folder.write("x,y,h\n" + "".join(f"{x},{y},{h}\n" for x, y, h in POINTS if x != X[4]))
    assert_array_equal(folder.depth(field), np.where(X[4] == X, 0, DEPTH))


@pytest.mark.parametrize("count", [300, 30_000])
@pytest.mark.parametrize("kind", ["text", "NetCDF"])
def test_scattered_points(folder, kind, count):
    x, y = np.random.default_rng(0).uniform(-DX, (NX + 1) * DX, (2, count))
    lon, lat = lon_lat(x, y)
    field = folder.save(bed(x, y), {}, {"lon": ("node", lon), "lat": ("node", lat)}, "node")
    if kind == "text":
        np.savetxt(folder.path / "a.nc", np.c_[lon, lat, bed(x, y)][:3000], "%.7f")
    assert_allclose(folder.depth(field, ORIGIN), BED, rtol=1e-7 if count == 300 else 1e-2)


def test_one_process_reads_field_after_field_and_a_dead_one_is_replaced():
    first = isolation.call(os.getpid)
    assert isolation.call(os.getpid) == first != os.getpid()
    with pytest.raises(ValueError, match="ended with: exit code 3"):
        isolation.call(os._exit, 3)
    assert isolation.call(os.getpid) != first


def test_every_new_format_goes_up_to_a_server(folder, server):
    names = ["GeoTIFF", "Zarr 2", "Zarr 3", "npz", "raw", "Esri"]
    cases = {f"c{n}": {"layer.depth": written(folder, name)} for n, name in enumerate(names)}
    (folder.path / "spec.json").write_text(json.dumps({"model": model_of(), "cases": cases}))
    with gyresweep.Client(server.url) as client:
        sweep = client.wait(client.submit(folder.path / "spec.json"), progress=False)
    assert_array_equal(xr.open_zarr(server.zarr_url(sweep["id"]), chunks=None).depth.fillna(0), [DEPTH] * len(names))
