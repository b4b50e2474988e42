"""One sweep through a real server and its cluster, which is the only such test in `make test`."""

import pytest
import xarray as xr

from support.models import final_metrics, simulation_of, small_gyre
from support.processes import Server


def test_a_posted_sweep_is_run_and_read_back_as_a_table_a_dataset_and_a_picture(tmp_path):
    with Server(tmp_path / "data", "--workers", 1) as server:
        sweep = server.finish({"model": small_gyre(), "sweep": {"drag.cd": [2.5e-3, 0.1]}})
        transports = [run["max_transport"] for run in server.runs(sweep)]
        stored = xr.open_zarr(server.zarr_url(sweep), chunks=None).load()
        picture = server.http.get(f"/v1/sweeps/{sweep}/runs/0/fields/eta", params={"format": "png"})
    assert transports[0] == pytest.approx(final_metrics(simulation_of(small_gyre()))["max_transport"], rel=1e-12)
    assert stored.max_transport.values.tolist() == transports
    assert transports[1] < transports[0]
    assert picture.content.startswith(b"\x89PNG")
