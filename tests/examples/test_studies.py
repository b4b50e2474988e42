"""A small version of each study, from its own spec, through the service."""

import importlib

import pytest
from matplotlib.figure import Figure

from gyresweep_service.limits import Limits
from gyresweep_service.spec.design.paths import with_value
from gyresweep_service.spec.reading import read_spec
from studies import EXAMPLES, open_runs


@pytest.fixture
def small(server):
    def run(name, changes=(), **keys):
        study = importlib.import_module(f"studies.{name}")
        spec = read_spec((EXAMPLES / f"{study.SPEC}.yaml").read_bytes(), Limits()) | keys
        for path, value in dict(changes).items():
            spec["model"] = with_value(spec["model"], path.split("."), value)
        runs = open_runs(server.store_path(server.finish(spec)))
        study.draw(runs, Figure())
        assert all(run.energy_residual < 1e-3 for run in runs if "energy_residual" in run)
        return {row.quantity: row for row in study.compare(runs)}

    return run


def assert_agreement(rows, **tolerance):
    references = {name: row.reference for name, row in rows.items() if row.reference is not None}
    assert references
    assert {name: rows[name].model for name in references} == pytest.approx(references, **tolerance)


def test_boundary_currents(small):
    rows = small("boundary_currents", {"grid.nx": 400}, sweep={"constants.width": [40e3, 80e3]})
    assert_agreement(rows, rel=0.01)
    exponents = [row.model for name, row in rows.items() if "exponent" in name]
    assert exponents == pytest.approx([1 / 3, 1 / 5, 1], rel=0.04)


def test_scale_selectivity(small):
    rows = small("scale_selectivity", {"time.duration": "5 d"})
    assert_agreement(rows, rel=1e-6)
    assert rows["300 km wave: Laplacian rate over biharmonic rate"].model == pytest.approx(91.5, abs=0.05)


def test_ochoa_vortex(small):
    rows = small("ochoa_vortex", {"grid.nx": 80, "grid.ny": 80, "time.duration": "15 d"})
    torques = [row.model for name, row in rows.items() if "torque" in name]
    assert min(torques[:2]) > 5e-3
    assert max(map(abs, torques[2:])) < 2e-5
    assert_agreement(rows, abs=2e-3)
    assert all(row.model < 1 for name, row in rows.items() if "energy" in name)


def test_shelf_drag(small):
    assert_agreement(small("shelf_drag", sweep={"wind.x": [0.02, 1]}), rel=1e-4)


def test_tracer_fronts(small):
    rows = small("tracer_fronts", {"time.dt": 300}, sweep={"grid.nx": [50, 100]})
    assert_agreement({name: row for name, row in rows.items() if "largest" in name}, rel=5e-3)
    assert_agreement({name: row for name, row in rows.items() if "order" in name}, abs=0.15)


def test_ekman_veering(small):
    assert_agreement(small("ekman_veering"), rel=2e-3)


def test_klower_gyre(small):
    """At a quarter of the resolution, and so with 1024 times the viscosity, the eddies and most of the energy go."""
    coarse = {"grid.nx": 32, "grid.ny": 32, "friction.viscosity": 4.86e11 * 4**5, "time.duration": "7 years"}
    sadourny, arakawa_lamb = (
        next(iter(small("klower_gyre", coarse | changes).values())) for changes in ({"advection": "sadourny"}, {})
    )
    assert 0.05 < sadourny.model / sadourny.reference < 0.7
    assert 0.9 * sadourny.model < arakawa_lamb.model < sadourny.model  # as at full resolution, where it is 5% less


def test_eddy_drag(small):
    """Six years are enough for eddies, and for energies near those of the next ten."""
    short = {"time.duration": "6 years", "output.average_from": "4 years"}
    rows = small("eddy_drag", short, sweep={"drag.resistance": [3e-4, 3e-3]})
    assert_agreement({name: row for name, row in rows.items() if "upper" in name}, rel=0.12)
    assert_agreement({name: row for name, row in rows.items() if "surface" in name}, rel=0.3)
    weak, strong = (rows[f"its share in the lower layer at {r} m/s (%)"].model for r in (0.0003, 0.003))
    assert weak > 2 * strong


def test_storm_surge(small):
    rows = small("storm_surge", {"grid.nx": 60, "grid.ny": 24}, sweep={"constants.cd": [0.0025, 0.1]})
    below_the_peak = rows["land below the peak of the surge (km²)"].model
    for law in ("manning", "quadratic", "log-law"):
        smooth, rough = (rows[f"flooded with {law} at Cd = {cd} (km²)"].model for cd in (0.0025, 0.1))
        assert 0 < rough < 0.7 * below_the_peak < below_the_peak < smooth
