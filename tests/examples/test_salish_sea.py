"""The study of the Salish Sea, on a made-up bed and a coarse grid."""

import numpy as np
import pytest
import xarray as xr

import gyresweep
from salish_sea import study


@pytest.mark.system
def test_each_law_is_fitted_and_its_errors_by_gauge_add_up_to_its_misfit(tmp_path):
    lon, lat = np.arange(-126, -121.5, 0.1), np.arange(46.5, 51, 0.1)
    places = {"lat": ("lat", lat, {"units": "degrees_north"}), "lon": ("lon", lon, {"units": "degrees_east"})}
    bed = xr.DataArray(np.full((lat.size, lon.size), 60.0), places, ("lat", "lon"), "depth", {"units": "m"})
    bed.to_netcdf(tmp_path / "bed.nc")
    gauges = study.GAUGES.iloc[[0, 5]]
    gauges.to_csv(tmp_path / "gauges.csv", index=False)
    starts = {"quadratic": ("drag.cd", 0.01), "manning": ("drag.n", 0.06), "log-law": ("drag.z0", 0.3)}
    coarser = {law: study.Fit(*start, np.zeros(0)) for law, start in starts.items()}
    spec = study.spec_for(30e3, tmp_path / "bed.nc", tmp_path / "gauges.csv", coarser)
    spec["model"]["time"]["precision"] = "float64"  # whose kernels other tests have compiled
    gyresweep.run(spec, out=tmp_path / "fit.zarr", workers=1, progress=False)

    fits = study.fits_in(tmp_path / "fit.zarr", gauges)
    for found in gyresweep.calibration(tmp_path / "fit.zarr"):
        assert np.sqrt((fits[found["case"]].errors ** 2).mean()) == pytest.approx(0.05 * found["estimate_misfit"])
    assert study.report(30e3, fits).count("against") == 3


def test_six_gauges_that_all_favour_one_law_are_just_significant():
    better = study.Fit("", 0, np.arange(12.0).reshape(2, 6))
    assert study.chance_of_such_a_difference(better, better._replace(errors=better.errors + 1)) == 2 / 64
