"""The closures that return energy, against a second coding of their formulas, with land and walls."""

import numpy as np
import pytest

from gyresweep_plugins import network
from gyresweep_service.errors import SpecError
from gyresweep_solver.basin.description import Basin, Domain, Layer, Walls
from gyresweep_solver.basin.stepping.rates import Extremes, RateEstimator
from gyresweep_solver.checker import small_basins
from support import closure_formulas as formulas
from support.kernels import harness_for
from support.models import simulation_of, small_gyre

NX, NY, DX, DY = 19, 17, 10e3, 7e3
EDGES = [((False, False), 1.0), ((False, False), 0.0), ((True, False), 0.4), ((True, True), 1.0)]


class Scene:
    def __init__(self, name, periodic=(False, False), slip=1.0, f0=1e-4, seed=0, **given):
        self.rng = rng = np.random.default_rng(seed)
        depth, wet = rng.uniform(100, 300, (NY, NX)), rng.random((NY, NX)) > 0.1
        domain = Domain(NX, NY, NX * DX, NY * DY, periodic, Walls(*[slip] * 5))
        self.basin = Basin(domain=domain, layer=Layer(h_rest=depth, gravity=1), wet=wet, f0=f0)
        self.harness, self.sheet = harness_for(name, self.basin, **given), formulas.Sheet(wet, DX, DY, periodic, slip)
        self.flow = rng.normal(0, 0.3, self.harness.size)
        self.state = [self.sheet.framed(values) for values in (*self.harness.as_fields(self.flow), depth)]

    def assert_force(self, expected):
        assert_close(self.harness.forces(self.flow), self.harness.as_flow(*map(self.sheet.inner, expected)))

    def left_in(self, field):
        return np.where(self.basin.wet, self.harness.layout.interior(self.harness.compiled.field(field)), 0.0)


def assert_close(found, expected):
    assert np.abs(expected).max() > 0
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 * np.abs(expected).max())


@pytest.mark.parametrize(("periodic", "slip"), EDGES)
@pytest.mark.parametrize(
    ("f0", "given"),
    [(-1e-4, {}), (1e-4, {"coefficient": 0.7, "diffusivity": 30}), (0.0, {}), (1e-4, {"rossby_limit": 0})],
)
def test_backscatter_follows_its_formulas(periodic, slip, f0, given):
    given = {"viscosity": 1e10, "rossby_limit": 0.5} | given
    scene = Scene("backscatter", periodic, slip, f0, **given)
    harness, sheet = scene.harness, scene.sheet
    energy = scene.rng.uniform(-0.2, 1, (NY, NX)) * scene.basin.wet
    harness.compiled.field("work.energy")[:] = harness.layout.pad(energy) * harness.geometry.wet
    force, tendency, viscosity = formulas.backscatter(sheet, *scene.state, f0, sheet.framed(energy), **given)
    scene.assert_force(force)
    assert_close(scene.left_in("work.energy_tendency"), sheet.inner(tendency))
    assert_close(scene.left_in("work.viscosity"), sheet.inner(viscosity))


@pytest.mark.parametrize(("periodic", "slip"), EDGES)
@pytest.mark.parametrize("given", [{}, {"passes": 0}, {"passes": 3, "coefficient": 2.5}, {"passes": 10}])
def test_zanna_bolton_follows_its_formulas(periodic, slip, given):
    scene = Scene("zanna-bolton", periodic, slip, **given)
    scene.assert_force(formulas.zanna_bolton(scene.sheet, *scene.state, **given))


@pytest.mark.parametrize(("periodic", "slip"), EDGES)
@pytest.mark.parametrize("hidden", [[], [20], [7, 33, 2]])
def test_neural_follows_its_formulas(periodic, slip, hidden):
    weights = formulas.random_network(hidden)
    scene = Scene("neural", periodic, slip, arrays={"weights": weights}, coefficient=1.5)
    scene.assert_force(formulas.neural(scene.sheet, *scene.state, weights, 1.5))
    assert not scene.harness.forces(0 * scene.flow).any()


def test_the_kernels_own_layers_give_a_files_test_vector():
    arrays = formulas.random_network([6, 9])
    layers = network.read_layers(arrays, 27, 3)
    units = np.zeros((sum(widths := network.padded_widths(layers)), network.BATCH))
    units[:27] = arrays["x_test"][:, np.newaxis]
    answer = network.run_batch(network.packed(layers), widths, np.ones(network.BATCH), units.ravel())
    assert_close(answer[:: network.BATCH][:3], arrays["y_test"])


@pytest.mark.parametrize("passes", [2.5, 11])
def test_passes_are_whole_and_few(passes):
    with pytest.raises(SpecError, match=r"friction\.passes"):
        simulation_of(small_gyre(friction={"type": "zanna-bolton", "passes": passes}))


@pytest.mark.parametrize(
    ("name", "given"),
    [
        *(("zanna-bolton", {"passes": n}) for n in (0, 4, 10)),
        ("neural", {}),
        ("neural", {"arrays": {"weights": formulas.random_network([20])}}),
    ],
)
def test_the_declared_rate_bounds_that_of_any_ripple_on_the_flow(name, given):
    basin = Basin(
        domain=Domain(12, 12, 120e3, 120e3, (True, True)), layer=Layer(h_rest=np.full((12, 12), 100.0), gravity=1)
    )
    harness = harness_for(name, basin, **given)
    estimator, x, y = (
        RateEstimator(small_basins.with_friction(basin, harness.term)),
        harness.x / 120e3,
        harness.y / 120e3,
    )
    waves = [np.sin(2 * np.pi * (x + y)), np.sin(2 * np.pi * np.where(harness.is_u, y, x))]
    waves.append(np.where(harness.is_u, np.sin(2 * np.pi * x), -np.sin(2 * np.pi * y)))
    for flow in (*waves, *harness.random_flows((1.0,))):
        nudges = 1e-6 * np.eye(harness.size)
        jacobian = (harness.forces(flow + nudges) - harness.forces(flow - nudges)) / 2e-6 / 100
        declared = estimator.of(Extremes.of(basin, 0.0, *harness.as_fields(flow))).friction
        assert np.abs(np.linalg.eigvals(jacobian)).max() < declared
