"""The Python client of a gyresweep service."""

import json
import os
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from gyresweep.client import uploads
from gyresweep.client.connection import Connection, path_segment
from gyresweep.client.downloads import save_store
from gyresweep.local.sources import SpecSource
from gyresweep.pictures.saving import picture_path, save_picture
from gyresweep.terminal import output

if TYPE_CHECKING:  # imported on first use, so that the commands that need neither start quickly
    import pandas
    import xarray

Sweep = str | Mapping[str, Any]
Filters = str | Sequence[str]

_POLL_SECONDS = 0.25
_ALL_RUNS = 10**9


class Client:
    """A client of the service at `url`, with a method for each of its routes.

    A sweep is named by its id, or by the status that holds the id. `url` defaults to GYRESWEEP_URL, and `token` to
    GYRESWEEP_TOKEN or GYRESWEEP_READ_TOKEN.
    """

    def __init__(self, url: str | None = None, token: str | None = None, *, timeout: float = 300) -> None:
        self._connection = Connection(url, token, timeout)
        self.url = self._connection.url

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def plan(self, spec: SpecSource, *, picture: str | os.PathLike[str] | None = None, run: int = 0) -> dict[str, Any]:
        """Check a spec, run nothing, and return its runs, steps, cost, bytes and warnings.

        `picture` names a PNG file, in which to draw the basin or column of `run` as the model will see it.
        """
        target = None if picture is None else picture_path(picture)
        body = uploads.body_with_uploads(self._connection, spec)
        summary = self._connection.json("POST", "/plans", content=body)
        if target:
            response = self._connection.request("POST", "/plans/picture", content=body, params={"run": run})
            save_picture(target, response.content)
        return summary

    def submit(self, spec: SpecSource, *, idempotency_key: str | None = None) -> dict[str, Any]:
        """Start a sweep from a path, the text of a spec, or a mapping. Returns its status, with its `id`."""
        headers = {"Idempotency-Key": idempotency_key} if idempotency_key else {}
        return self._connection.json(
            "POST", "/sweeps", content=uploads.body_with_uploads(self._connection, spec), headers=headers
        )

    def upload(self, path: str | os.PathLike[str], name: str | None = None) -> None:
        """Put a file on the server for any spec to name. `plan` and `submit` upload a spec's files by themselves."""
        uploads.upload(self._connection, Path(path), name or Path(path).name)

    def inspect(self, name: str, *, use: str | None = None, **keys: Any) -> dict[str, Any]:
        """Return how a plan would read an uploaded file. `use` is what it is for, and `keys` are as in a spec."""
        route, body = f"/files/{path_segment(name)}/inspection", json.dumps(keys, default=str).encode()
        return self._connection.json("POST", route, content=body, params={"as": use} if use else {})

    def sweeps(self, *, limit: int = 100, offset: int = 0) -> list[dict[str, Any]]:
        """Return the status of each sweep, newest first."""
        return list(self._connection.json("GET", "/sweeps", params={"limit": limit, "offset": offset})["items"])

    def status(self, sweep: Sweep) -> dict[str, Any]:
        """Return the sweep's status, its progress and the counts of its runs."""
        return self._connection.json("GET", _sweep_route(sweep))

    def wait(self, sweep: Sweep, *, timeout: float | None = None, progress: bool = True) -> dict[str, Any]:
        """Return the sweep's status once it has ended, however it ended. Raises TimeoutError after `timeout` s."""
        started, status = time.monotonic(), self.status(sweep)
        with output.progress_bar(status["name"], progress) as report:
            while True:
                report(status["counts"], status["progress"], status["waiting_for"])
                if status["status"] not in ("queued", "running"):
                    return status
                if timeout is not None and time.monotonic() - started > timeout:
                    raise TimeoutError(f"sweep {status['id']} is still {status['status']} after {timeout:g} s")
                time.sleep(_POLL_SECONDS)
                status = self.status(sweep)

    def cancel(self, sweep: Sweep) -> dict[str, Any]:
        """Stop a sweep, and return its status. Its finished runs stay."""
        return self._connection.json("POST", f"{_sweep_route(sweep)}/cancel")

    def retry(self, sweep: Sweep) -> dict[str, Any]:
        """Run again what failed or was cancelled."""
        return self._connection.json("POST", f"{_sweep_route(sweep)}/retry")

    def delete(self, sweep: Sweep) -> None:
        """Delete a sweep and its results."""
        self._connection.request("DELETE", _sweep_route(sweep))

    def spec(self, sweep: Sweep) -> dict[str, Any]:
        """Return the spec as it was submitted, ready to change and submit again."""
        return self._connection.json("GET", f"{_sweep_route(sweep)}/spec")

    def plugins(self) -> list[dict[str, Any]]:
        """Return the plugins that the service has."""
        return list(self._connection.json("GET", "/plugins")["items"])

    def standings(self) -> dict[str, Any]:
        """Return the contest's `items`, best first, and its `reference`."""
        return dict(self._connection.json("GET", "/standings"))

    def check(self, kind: str, name: str, /, **settings: float | str) -> dict[str, Any]:
        """Return the checker's verdicts on a plugin, as `plugins` lists it. `settings` replace its example values."""
        query = {"set": [f"{key}={value}" for key, value in settings.items()]}
        return self._connection.json("GET", f"/plugins/{path_segment(kind)}/{path_segment(name)}/check", params=query)

    def runs(self, sweep: Sweep, where: Filters = (), sort: str = "") -> "pandas.DataFrame":
        """Return a table of the runs that pass filters such as "friction_viscosity>=500".

        Its `attrs["units"]` has the units.
        """
        import pandas

        page = self._runs_page(sweep, where=where, sort=sort, limit=_ALL_RUNS)
        types = {column["name"]: column["dtype"].replace("string", "str") for column in page["columns"]}
        table = pandas.DataFrame(page["items"], columns=list(types)).astype(types).set_index("run")
        table.attrs["units"] = {column["name"]: column["unit"] for column in page["columns"] if column["unit"]}
        return table

    def calibration(self, sweep: Sweep) -> list[dict[str, Any]]:
        """Return the estimates so far and each round's members, for each case and point of a calibration."""
        return list(self._connection.json("GET", f"{_sweep_route(sweep)}/calibration")["items"])

    def sensitivity(
        self, sweep: Sweep, metric: str, *, where: Filters = (), confidence: float = 0.95
    ) -> "pandas.DataFrame":
        """Return the Sobol indices of `metric`, for a sample with `method: saltelli`. Warn if runs are missing."""
        import pandas

        query = {"metric": metric, "where": where, "confidence": confidence}
        found = self._connection.json("GET", f"{_sweep_route(sweep)}/sensitivity", params=query)
        for warning in found["warnings"]:
            warnings.warn(warning, stacklevel=2)
        table = pandas.DataFrame(found["items"], columns=None if found["items"] else ["parameter"])
        names = list(table.columns)
        indices = {name: float for name in names if name.startswith(("first_order", "total_order"))}
        return table.astype(indices).set_index(names[: names.index("parameter") + 1])

    def series(self, sweep: Sweep, run: int, *, layer: int | None = None) -> "xarray.Dataset":
        """Return the time series of one run, or those of one of its layers."""
        return self._netcdf(sweep, run, "series", layer=layer)

    def field(
        self, sweep: Sweep, run: int, name: str, time: float | str = "last", *, layer: int | None = None
    ) -> "xarray.DataArray":
        """Return a stored field, or a derived one such as streamfunction.

        `time` is in seconds, or a text such as "30 d", "last" or "all". `layer` counts from 0 at the top. Without it
        the answer is of all layers: their sum for a streamfunction or an energy, and else along the dimension `layer`.
        """
        return self._netcdf(sweep, run, f"fields/{path_segment(name)}", time=time, layer=layer)[name]

    def section(
        self, sweep: Sweep, run: int, name: str, time: float | str = "last", *, along: str = "x", at: float | str = ""
    ) -> "xarray.DataArray":
        """Return a vertical section of a field that each layer has, with the heights `top` and `bottom` of its cells.

        It runs along "x" or "y". `at` is its position on the other axis, such as "500 km"; by default, the middle.
        """
        return self._netcdf(sweep, run, f"sections/{path_segment(name)}", time=time, along=along, at=at)[name]

    def spectrum(
        self, sweep: Sweep, run: int, time: float | str = "last", *, layer: int | None = None
    ) -> "xarray.DataArray":
        """Return the spectrum of a run's kinetic energy. `time` and `layer` are as for `field`."""
        return self._netcdf(sweep, run, "spectrum", time=time, layer=layer)["energy_density"]

    def stations(self, sweep: Sweep, run: int, *names: str, layer: int | None = None) -> "xarray.Dataset":
        """Return the time series and positions of these stations, or of all. `layer` chooses that of the velocities."""
        return self._netcdf(sweep, run, "stations", station=names, layer=layer)

    def harmonic(self, sweep: Sweep, run: int, name: str) -> "xarray.Dataset":
        """Return the maps of a harmonic's amplitude and phase."""
        return self._netcdf(sweep, run, f"harmonics/{path_segment(name)}")

    def targets(self, sweep: Sweep, run: int) -> list[dict[str, Any]]:
        """Return the error and the tolerance of each target, for a run that is done."""
        return list(self._connection.json("GET", f"{_sweep_route(sweep)}/runs/{int(run)}/targets")["items"])

    def target(self, sweep: Sweep, run: int, name: str) -> "xarray.Dataset":
        """Return `model`, `reference` and their `difference`, at the points where the run is scored."""
        return self._netcdf(sweep, run, f"targets/{path_segment(name)}")

    def dataset(self, sweep: Sweep, group: str = "") -> "xarray.Dataset":
        """Open the store, or one of its child groups, with the dimension `run`. Values are fetched on first use."""
        from gyresweep.analysis.grids import open_store
        from gyresweep.client.remote_store import RemoteStore

        return open_store(RemoteStore(self._connection, f"{_sweep_route(sweep)}/zarr"), group)

    def grid(self, sweep: Sweep, /, **selection: Any) -> "xarray.Dataset":
        """Open the store with a labelled dimension for each axis of the sweep, as `gyresweep.to_grid` describes."""
        from gyresweep.analysis.grids import grid_of

        return grid_of(self.dataset(sweep), lambda group: self.dataset(sweep, group), selection)

    def download(self, sweep: Sweep, path: str | os.PathLike[str]) -> Path:
        """Save the store as a folder, or as one file if `path` ends in .zip. Raises ConflictError if it exists."""

        def zip_chunks() -> Iterator[bytes]:
            with self._connection.stream("GET", f"{_sweep_route(sweep)}/download") as response:
                yield from response.iter_bytes()

        target = Path(path).expanduser()
        save_store(zip_chunks(), target)
        return target

    def _runs_page(self, sweep: Sweep, **query: Any) -> dict[str, Any]:
        return self._connection.json("GET", f"{_sweep_route(sweep)}/runs", params=query)

    def _netcdf(self, sweep: Sweep, run: int, part: str, **query: Any) -> "xarray.Dataset":
        from gyresweep.export.netcdf import read_netcdf

        path = f"{_sweep_route(sweep)}/runs/{int(run)}/{part}"
        given = {key: value for key, value in query.items() if value is not None}
        return read_netcdf(self._connection.request("GET", path, params=given | {"format": "netcdf"}).content)


def _sweep_route(sweep: Sweep) -> str:
    return f"/sweeps/{path_segment(sweep['id'] if isinstance(sweep, Mapping) else sweep)}"
