"""What was stored in any earlier format opens whole. The archives are never recorded again."""

import json
import zipfile
from pathlib import Path

import pytest

from formats.record import contents
from gyresweep_service.catalogue.schema import FORMAT_VERSION as CATALOGUE_FORMAT
from gyresweep_service.store.variables import FORMAT_VERSION as STORE_FORMAT
from support.models import small_gyre
from support.processes import Server


@pytest.mark.parametrize("version", range(1, max(CATALOGUE_FORMAT, STORE_FORMAT) + 1))
@pytest.mark.system
def test_a_data_folder_opens_whole(tmp_path, version):
    with zipfile.ZipFile(Path(__file__).with_name(f"format-{version}.zip")) as archive:
        archive.extractall(tmp_path)
    recorded = json.loads((tmp_path / "expected.json").read_text())
    with Server(tmp_path / "data", "--workers", 1) as server:
        for sweep, expected in recorded.items():
            for run, old in zip(server.runs(sweep), expected["runs"], strict=True):
                assert {key: run[key] for key in old} == old
            found = contents(server.zarr_url(sweep))
            assert {name: found[name] for name in expected["contents"]} == expected["contents"]
            assert server.http.get(f"/v1/sweeps/{sweep}/runs/0/fields/speed").status_code == 200
            if "round" in expected["runs"][0]:
                assert server.http.get(f"/v1/sweeps/{sweep}/calibration").json()["items"][0]["finished"]
                assert server.http.get(f"/v1/sweeps/{sweep}/runs/0/targets/mean_eta").status_code == 200
        basins = next(iter(recorded))
        server.http.post(f"/v1/sweeps/{basins}/retry").raise_for_status()
        assert server.wait(basins)["counts"]["done"] == 2
        assert "the layer vanished" in server.runs(basins)[2]["error"]
        model = small_gyre(initial={"from": basins, "run": 1})
        model["grid"]["land"] = "y > ly / 3"
        server.finish({"model": model})
