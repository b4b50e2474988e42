"""Whether a plugin gives the same force in a basin that is mirrored or transposed, with all that is in it."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Array, Basin, Term, Walls
from gyresweep_solver.checker import scenes
from gyresweep_solver.checker.probe import Probe
from gyresweep_solver.checker.report import Finding
from gyresweep_solver.contract.parameters import ParameterError, Values


@dataclass(frozen=True)
class _Reflection:
    name: str
    of_cells: Callable[[Any], Any]
    of_vector: Callable[[Array, Array], tuple[Array, Array]]
    of_walls: Callable[[Walls], Walls]
    twice_axis: float  # degrees


_TRANSPOSE = _Reflection(
    "transposed", np.transpose, lambda u, v: (v.T, u.T), lambda w: Walls(w.south, w.north, w.west, w.east, w.coast), 90
)
_REFLECTIONS = (
    _Reflection(
        "mirrored east to west",
        np.fliplr,
        lambda u, v: (-np.fliplr(u), np.fliplr(v)),
        lambda w: dataclasses.replace(w, west=w.east, east=w.west),
        180,
    ),
    _Reflection(
        "mirrored north to south",
        np.flipud,
        lambda u, v: (np.flipud(u), -np.flipud(v)),
        lambda w: dataclasses.replace(w, south=w.north, north=w.south),
        0,
    ),
    _TRANSPOSE,
)


def check_symmetry(term: Term[Any], given: Mapping[str, Values]) -> Finding:
    basin = scenes.scene(scenes.rough(11, 9), scenes.MIXED, scenes.coast(11, 9))
    given = _uneven(term, given, basin.wet.shape)
    probe = Probe(dataclasses.replace(term, values=term.plugin.kernel_values(given, scenes.SETTING)), basin)
    flows = probe.random_flows(scenes.SPEEDS)
    for reflection in _REFLECTIONS:
        image = _reflected(term, given, basin, reflection)
        for flow, force in zip(flows, probe.forces(flows), strict=True):
            flow, force = (image.as_flow(*reflection.of_vector(*probe.as_fields(a))) for a in (flow, force))
            misfit = np.abs(image.forces(flow) - force).max() / (np.abs(force).max() or 1.0)
            if misfit > 1e-7:  # a law that iterates agrees only to its own tolerance
                return False, (
                    f"{reflection.name}, the force differs by {misfit:.2g} of its size; look for dx in place of dy, "
                    "a one-sided mean, or an angle that is not declared direction=True"
                )
    return True, "with dx != dy, a different wall on each side, land and uneven parameters"


def _uneven(term: Term[Any], given: Mapping[str, Values], shape: tuple[int, ...]) -> Mapping[str, Values]:
    """Every parameter that may be a field as one, unless the plugin will not have those values."""
    factor = np.random.default_rng(2).uniform(0.8, 1.0, shape)
    fields = {p.name: given[p.name] * factor for p in term.plugin.parameters if p.field and p.name in given}
    try:
        term.plugin.kernel_values({**given, **fields}, scenes.SETTING)
    except ParameterError:
        return given
    return {**given, **fields}


def _reflected(term: Term[Any], given: Mapping[str, Values], basin: Basin, reflection: _Reflection) -> Probe:
    domain, setting = dataclasses.replace(basin.domain, walls=reflection.of_walls(basin.domain.walls)), scenes.SETTING
    if reflection is _TRANSPOSE:
        domain = dataclasses.replace(domain, nx=domain.ny, ny=domain.nx, lx=domain.ly, ly=domain.lx)
        setting = dataclasses.replace(setting, dx=setting.dy, dy=setting.dx)
    given = {name: reflection.of_cells(value) if np.ndim(value) else value for name, value in given.items()}
    for parameter in term.plugin.parameters:
        if parameter.direction and parameter.name in given:
            given[parameter.name] = (reflection.twice_axis - given[parameter.name]) % 360
    # A mirror image turns the other way.
    cells = {"depth": reflection.of_cells(basin.depth), "wet": reflection.of_cells(basin.wet)}
    image = dataclasses.replace(basin, domain=domain, f0=-basin.f0, **cells)
    return Probe(dataclasses.replace(term, values=term.plugin.kernel_values(given, setting)), image)
