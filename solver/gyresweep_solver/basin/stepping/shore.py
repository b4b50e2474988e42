"""The end of a step in a basin that may fall dry.

A flood can make the water many times as deep or as fast within a step or two, long before the next survey. So each step
is checked against its result. One that was too long is refused, and is repeated with a shorter dt.
"""

import math
from typing import Any

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.dynamics.equations import LayerTerms
from gyresweep_solver.basin.layered.equations import LayeredDynamics
from gyresweep_solver.basin.layered.flooding import DURATION, SLOT, TOTAL
from gyresweep_solver.native.bundles import Bundle, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import like, strides
from gyresweep_solver.native.lanes import in_all_lanes, largest_lane, masked
from gyresweep_solver.native.team import NO_PASS, Pass, largest, run_pass

_WAVES_SQUARED, _EASTWARD, _NORTHWARD = range(3)


class _Band(Bundle):
    """One band of the search for the fastest rates."""

    terms: LayerTerms
    numbers: Numbers


class Shore(Bundle):
    """The passes that end a step. They are empty unless the basin may fall dry."""

    rates: Pass
    record: Pass
    numbers: Numbers  # those of the `FloodRecord`
    limit: Numbers  # a step is refused if (waves + limit[0] advection) dt passes limit[1]


def shore_members(dynamics: LayeredDynamics, limit: Array) -> dict[str, Any]:
    """Return the members of a `Shore`."""
    if not (flood := dynamics.flood):
        return {"rates": NO_PASS, "record": NO_PASS, "numbers": None, "limit": None}
    rates = dynamics.mesh.over_bands(_find_rates, _Band, {"terms": dynamics.layers[0].terms, "numbers": flood.numbers})
    return {"rates": rates.members, "record": flood.add.members, "numbers": flood.numbers, "limit": limit}


@inline
def accept_step(shore: Shore, slot: int, dt: float) -> bool:
    """Return whether a step of `dt` suits its result in `slot`. If so, add that result to the record of the flood."""
    if not shore.rates.count:
        return True
    shore.numbers[SLOT], shore.numbers[DURATION] = slot, dt
    run_pass(shore.rates)
    advection = largest(shore.rates, _EASTWARD) + largest(shore.rates, _NORTHWARD)
    if (math.sqrt(largest(shore.rates, _WAVES_SQUARED)) + shore.limit[0] * advection) * dt > shore.limit[1]:
        return False
    run_pass(shore.record)
    shore.numbers[TOTAL] += dt
    return True


def _find_rates(bands: Any, n: int, sums: Numbers) -> None:
    terms = bands[n].terms
    grid, owned, level = terms.grid, terms.owned, terms.levels[int(bands[n].numbers[SLOT])]
    h = u = v = in_all_lanes(like(grid.dx, 0.0))
    for p in strides(grid, 0, 0):
        h = max(h, masked(owned.centre[p], terms.layer.h_rest[p] + level.eta[p]))
        u, v = max(u, masked(owned.u[p], abs(level.u[p]))), max(v, masked(owned.v[p], abs(level.v[p])))
    sums[_WAVES_SQUARED] = 4 * terms.layer.gravity * largest_lane(h) * (grid.inv_dx**2 + grid.inv_dy**2)
    sums[_EASTWARD], sums[_NORTHWARD] = largest_lane(u) * grid.inv_dx, largest_lane(v) * grid.inv_dy
