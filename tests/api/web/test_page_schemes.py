"""What friction schemes keep and show, in a sweep where only some cases have it: store, routes, page, and going on."""

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import expect

from support.browser import drawn, maps_in
from support.models import DAY, small_gyre

PLAIN = {"type": "laplacian", "viscosity": 2000}
BACKSCATTER = {"type": "backscatter", "viscosity": 1e12, "rossby_limit": 8}


def spec_of(days, **sections):
    time = {"duration": days * DAY, "dt": 1800, "scheme": "rk4"}
    model = small_gyre(time=time, output={"precision": "float64"}, **sections)
    model["grid"]["land"] = "abs(x - 200e3) + abs(y - 200e3) < 50e3"
    return {"model": model, "cases": {"plain": {}, "returning": {"friction": [PLAIN, BACKSCATTER]}}}


def stored(server, sweep):
    return xr.open_zarr(server.zarr_url(sweep), chunks=None)


@pytest.fixture(scope="module")
def sweep(server):
    return server.finish(spec_of(4))


def test_memory_maps_and_powers_reach_the_routes_and_the_page(tab, visit, server, sweep):
    plain, returning = (stored(server, sweep).isel(run=n, time=-1) for n in (0, 1))
    assert returning.memory_energy.max() > 0 > returning.map_viscosity.min()
    np.testing.assert_allclose(returning.friction_0_power + returning.friction_1_power, returning.friction_power)
    assert all(plain[name].isnull().all() for name in ("memory_energy", "map_viscosity", "friction_1_power"))
    for name in ("memory_energy", "map_viscosity"):
        for run in (0, 1):
            picture = server.http.get(f"/v1/sweeps/{sweep}/runs/{run}/fields/{name}", params={"format": "png"})
            assert picture.status_code == (200 if run else 404)
        visit(f"/sweeps/{sweep}/runs/1?field={name}")
        (shown,) = maps_in(tab, "Fields")
        expected = returning[name].values
        np.testing.assert_allclose(shown / np.nanmax(abs(shown)), expected / np.nanmax(abs(expected)), atol=1e-5)
    assert len(drawn(tab, "Power of each scheme")) == 3
    budget = [trace["name"] for trace in drawn(tab, "Energy budget")]
    assert [name for name in budget if "friction" in name] == ["friction power"]
    visit(f"/sweeps/{sweep}/runs/0")
    assert [trace["name"] for trace in drawn(tab, "Energy budget")] == budget
    expect(tab.get_by_role("group", name="Power of each scheme")).to_have_count(0)
    expect(tab.get_by_role("option", name="memory energy")).to_have_count(0)


def test_a_run_goes_on_with_its_memory_unless_told_not_to(tab, server, sweep):
    def go_on(**initial):
        return stored(server, server.finish(spec_of(2, initial={"from": sweep, "run": "same"} | initial))).isel(run=1)

    after, unbroken = go_on(), stored(server, server.finish(spec_of(6))).isel(run=1)
    for name in ("memory_energy", "u"):
        np.testing.assert_allclose(after[name][-1], unbroken[name][-1], atol=1e-10 * float(abs(unbroken[name]).max()))
    assert after.memory_energy[0].max() > 0
    for afresh in (go_on(memory=False), go_on(run=0)):
        assert abs(afresh.memory_energy[0]).max() == 0
    plan = server.http.post("/v1/plans", json=spec_of(2, initial={"from": sweep, "run": 0})).json()
    assert any("no memory_energy, so that one starts afresh" in warning for warning in plan["warnings"])
