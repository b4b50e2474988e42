"""Swept names that a disk could confuse, and names beyond ASCII."""

import dataclasses
import io
import unicodedata
import zipfile

import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import gyresweep
from gyresweep.client.downloads import save_store
from gyresweep_service.errors import StoreError
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.store.folder import FolderBlobs
from gyresweep_service.store.names import with_distinct_names
from gyresweep_service.store.variables import OutputVariable, SweepCoordinate
from gyresweep_service.sweeps import submission
from support.idle_service import idle_service
from support.models import small_gyre

SPEC = {"model": small_gyre(), "sweep": {"constants.A": [1, 2], "constants.a": [30, 40]}}


def as_on_macos(name):
    return unicodedata.normalize("NFD", name).casefold()


class FoldingFolder(FolderBlobs):
    def put(self, items, attempt_id=None):
        super().put({self._first_spelling(key): data for key, data in items.items()}, attempt_id)

    def _first_spelling(self, key):
        spellings = self.__dict__.setdefault("spellings", {})
        return "/".join(spellings.setdefault(as_on_macos(part), part) for part in key.split("/"))


def plan_with_name(name):
    """As a plugin's parameter of that name would give it, in the place of constants.a."""
    plan = make_plan(SPEC, Limits())
    plan.coordinates[-1] = SweepCoordinate(
        dataclasses.replace(plan.coordinates[-1].variable, name=name), plan.coordinates[-1].values
    )
    return plan


def test_names_that_differ_in_case_keep_their_values_on_a_disk_that_ignores_it(tmp_path):
    submission.write_store(make_plan(SPEC, Limits()), FoldingFolder(tmp_path))
    grid = gyresweep.to_grid(tmp_path)
    assert grid.run.dims == ("constants_A", "constants_a_2")
    assert (grid.constants_A.values.tolist(), grid.constants_a_2.values.tolist()) == ([1, 2], [30, 40])
    assert grid.constants_a_2.path == "constants.a"


def test_a_parameter_is_not_lost_to_a_series_of_its_name(tmp_path):
    submission.write_store(plan_with_name("drag_power"), FolderBlobs(tmp_path))
    results = xr.open_zarr(tmp_path, chunks=None)
    assert (results.drag_power.dims, results.drag_power_2.values.tolist()) == (("run", "series_time"), [30, 40, 30, 40])


PIECES = ["a", "A", "_2", "\N{OHM SIGN}", "\N{GREEK CAPITAL LETTER OMEGA}", "ω", "\uac00", "\u1100\u1161"]


@given(st.lists(st.lists(st.sampled_from(PIECES), min_size=1, max_size=2).map("".join), unique=True))
def test_stored_names_never_meet_and_change_only_if_they_must(names):
    columns = [SweepCoordinate(OutputVariable(name, ("run",), "float64", "", ""), []) for name in names]
    stored = [column.variable.name for column in with_distinct_names(columns, ["aa"])]
    assert len({"aa", *map(as_on_macos, stored)}) == 1 + len(names)
    for number, name in enumerate(names):
        assert (stored[number] == name) == (as_on_macos(name) not in map(as_on_macos, ["aa", *names[:number]]))


@pytest.mark.parametrize("name", ["drag_λ", "constants_" + "a" * 230], ids=["greek", "long"])
def test_any_name_is_served_filtered_and_sorted(tmp_path, name):
    with idle_service(tmp_path, plan_with_name(name)) as http:
        chunk = http.get(f"/v1/sweeps/idle/zarr/{name}/c.0")
        assert (chunk.status_code, chunk.content) == (200, (tmp_path / "sweeps/idle.zarr" / name / "c.0").read_bytes())
        for query, runs in (({"where": f"{name}>35"}, [1, 3]), ({"sort": f"-{name}"}, [1, 3, 0, 2])):
            assert [run["run"] for run in http.get("/v1/sweeps/idle/runs", params=query).json()["items"]] == runs
        assert http.get(f"/v1/sweeps/idle/zarr/{'λ' * 200}/c.0").status_code == 404


def test_an_earlier_store_is_not_unpacked_where_its_names_would_meet(tmp_path, monkeypatch):
    def extract_folded(archive, folder):
        FoldingFolder(folder).create()
        FoldingFolder(folder).put({key: archive.read(key) for key in archive.namelist()})

    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("constants_A/c.0", "1")
        archive.writestr("constants_a/c.0", "30")
    monkeypatch.setattr(zipfile.ZipFile, "extractall", extract_folded)
    with pytest.raises(StoreError, match=r"save it as a \.zip"):
        save_store([packed.getvalue()], tmp_path / "copy.zarr")
    assert list(tmp_path.iterdir()) == []
