"""The slips that authors make give a short reason with the line at fault."""

import re

import pytest

from gyresweep_solver import (
    ArrayParameter,
    Parameter,
    array_interface_flux,
    array_scheme,
    drag_law,
    friction_scheme,
    interface_flux,
    points,
)
from gyresweep_solver import array_stencils as whole
from gyresweep_solver import stencils as s
from gyresweep_solver.checker import check
from gyresweep_solver.loading.registry import PluginError

VISCOSITY = Parameter("viscosity", unit="m^2/s", meaning="eddy viscosity", example=1, field=True)
ARRAYS = [ArrayParameter("taps", meaning="flat", example=[1]), ArrayParameter("net", meaning="named", example={"a": 1})]
scheme = friction_scheme(
    parameters=[VISCOSITY, *ARRAYS], max_rate=lambda params, scales: 1, work=["stress"], memory=["heat"]
)
flux_kernel = interface_flux(parameters=[], max_rate=lambda params, scales: 1)


def plain_python(p):
    return 1.0


@scheme
def indexed_as_an_array(state, grid, params, work, force):
    force.u[0, 0] = 1.0


@scheme
def undecorated_helper(state, grid, params, work, force):
    for p in points(grid):
        work.stress[p] = plain_python(p)


@scheme
def field_as_a_number(state, grid, params, work, force):
    for p in points(grid):
        work.stress[p] = params.viscosity * state.h[p]


@scheme
def short_of_an_argument(state, grid, params, work, force):
    for p in points(grid):
        work.stress[p] = s.tension_at_centre(state.u, grid, p)


@drag_law(parameters=[])
def undeclared_tensor(flow, params):
    return 1.0, 0.0, 0.0, 1.0


@pytest.mark.parametrize(
    ("plugin", "words"),
    [
        (indexed_as_an_array, ["test_compile_errors.py, line", "force.u[0, 0] = 1.0", "with a point"]),
        (undecorated_helper, ["= plain_python(p)", "@inline"]),
        (field_as_a_number, ["params.viscosity * state.h[p]", "params.NAME.centre[p]"]),
        (short_of_an_argument, ["s.tension_at_centre(state.u, grid, p)", "missing a required argument"]),
        (undeclared_tensor, ["tensor=True"]),
    ],
)
def test_the_reason_is_short_and_helps(plugin, words):
    with pytest.raises(PluginError, match="does not compile") as raised:
        check(plugin)
    assert all(word in str(raised.value) for word in words), raised.value
    assert len(str(raised.value)) < 350


def reason_for(line, decorator, arguments, folder):
    """Why a plugin of this one line cannot be checked. The reason must quote the line."""
    path = folder / "mine.py"
    loop = "for p in points(grid):" if decorator in (scheme, flux_kernel) else "if True:"
    path.write_text(f"def mine({arguments}):\n    {loop}\n        {line}\n")
    namespace = {"s": s, "whole": whole, "points": points, "__name__": "mine"}
    exec(compile(path.read_text(), path, "exec"), namespace)
    with pytest.raises(PluginError, match=re.escape(f"(mine.py, line 3: {line})")) as raised:
        check(decorator(namespace["mine"]))
    assert len(str(raised.value)) < 350
    return str(raised.value)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("x = s.tension_at_center(state.u, state.v, grid, p)", "did you mean tension_at_centre(u, v, grid, p)?"),
        ("x = mean_at_corners(state.h, grid, p)", "did you mean mean_at_corner(centre, grid, p)?"),
        ("x = s.mean_at_u(state.h, grid, p)", "call it as mean_at_u(centre, p)"),
        ("x = s.shear_at_corner(state.u, state.v, p, grid)", "call it as shear_at_corner(u, v, grid, p)"),
        ("x = s.mean_at_u(state.h[p], p)", "with whole fields"),
        ("x = whole.mean_at_u(state.h, grid)", "a compiled kernel uses gyresweep_solver.stencils"),
        ("x = 2.0 * state.f", "as in state.f[p]"),
        ("x = state.time[p]", "that is a number"),
        ("x = state.rng.normal()", "draws from np.random"),
        ("work.heat_tendancy[p] = 0.0", "did you mean heat_tendency?"),
        ("work.stress_tendency[p] = 0.0", "move 'stress' from work= to memory="),
        ("x = params.taps[0, 1]", "an array parameter is flat"),
        ("x = params.net", "array=True"),
        ("x = state.h_below[p]", "only an interface flux has that"),
        ("flux.u[p] += 1.0", "adds to force.u and force.v"),
    ],
)
def test_a_slip_in_a_compiled_kernel(line, words, tmp_path):
    assert words in reason_for(line, scheme, "state, grid, params, work, force", tmp_path)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("whole.tension_at_center(state.u, state.v, grid)", "did you mean tension_at_centre(u, v, grid)?"),
        ("whole.mean_at_u(state.h)", "call it as mean_at_u(centre, grid)"),
        ("whole.mean_at_u(state.u, grid)", "must lie on cell centres"),
        ("whole.smooth(state.h, grid)", "smooth(field, mask, grid, passes=1)"),
        ("s.tension_at_centre(state.u, state.v, grid)", "array_stencils, as tension_at_centre(u, v, grid)"),
        ("s.mean_at_u(state.h, grid)", "takes its stencils from gyresweep_solver.array_stencils"),
        ("params.viscosty", "did you mean viscosity?"),
        ("state.h_corner", "mean_at_corner(state.h, grid)"),
        ("from gyresweep_solver.array_stencils import ddx_u", "did you mean ddx_at_u(centre, grid)?"),
    ],
)
def test_a_slip_in_an_array_scheme(line, words, tmp_path):
    assert words in reason_for(line, array_scheme(parameters=[VISCOSITY]), "state, grid, params", tmp_path)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("x = state.h[p]", "use state.h_above or state.h_below"),
        ("x = s.ddx_at_u(state.eta, grid, p)", "the height of the interface is state.z"),
        ("x = state.h_abve[p]", "did you mean h_above?"),
        ("x = state.gravity[p]", "that is a number"),
        ("force.u[p] += 1.0", "takes (state, grid, params, work, flux), and adds to flux.u and flux.v"),
        ("flux.capped[p] = 1.0", "flux has no member 'capped'"),
    ],
)
def test_a_slip_in_a_compiled_flux(line, words, tmp_path):
    assert words in reason_for(line, flux_kernel, "state, grid, params, work, flux", tmp_path)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("state.u", "use state.u_above or state.u_below"),
        ("state.layer", "state.interface is its number"),
        ("return state.z", "the fluxes at the u and at the v faces"),
    ],
)
def test_a_slip_in_an_array_flux(line, words, tmp_path):
    assert words in reason_for(line, array_interface_flux, "state, grid, params", tmp_path)
