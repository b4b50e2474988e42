"""One step of a passive tracer, in flux form, with the same transports that moved the layer.

Advection is upwind with a monotonised-central slope, and time stepping is Heun's method. Each stage makes a cell's new
value a weighted mean of old values, if the step is short enough. A longer step is divided into substeps (pieces).
"""

import math
from typing import Any

from gyresweep_solver.basin.grid.mesh import wrap
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.contract.bundles import Grid
from gyresweep_solver.native.bundles import Bundle, BundleTable, Integers, Live, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, points, rows, strides
from gyresweep_solver.native.lanes import in_all_lanes, largest_lane, masked
from gyresweep_solver.native.team import Pass, largest, run_pass
from gyresweep_solver.stencils import corner_mean_at_centre, divergence_at_centre, shear_at_corner, tension_at_centre

MAX_PIECES = 100_000
# Indices into the command of a pass: its task, the flow's old and new slots, and the copies to read and to write.
TASK, OLD_SLOT, NEW_SLOT, SOURCE, TARGET, STAGE, PIECE, PIECES = COMMAND = range(8)
_DIFFUSIVITY, _RATES, _CURVATURE, _EULER, _FINISH = range(5)
_FASTEST, _LAPLACIAN = range(2)
_TINY = 1e-30  # so that an empty cell counts even where nothing moves


class TracerField(Bundle):
    """One copy of a tracer's concentration."""

    values: Field


class TracerBand(Bundle):
    """One band of a tracer's step. `mixing` and `laplacian` at a face are the fluxes for a unit jump across it."""

    grid: Grid
    owned: Field
    h_rest: Field
    levels: BundleTable[TimeLevel]
    copies: BundleTable[TracerField]  # the tracer before and after a step, in either order, and then its two stages
    command: Integers
    dt: Live
    hu: Field
    hv: Field
    given_diffusivity: Field
    biharmonic: Field
    smagorinsky: float  # times the rate of strain gives a diffusivity
    largest_biharmonic: float
    harmonic: int
    may_vanish: int  # whether the layer may
    h_diffusivity: Field  # thickness times diffusivity
    curvature: Field
    # Scratch.
    h: Field
    mixing_u: Field
    mixing_v: Field
    laplacian_u: Field
    laplacian_v: Field
    jump_u: Field
    jump_v: Field


class TracerStep(Bundle):
    """The arguments of one tracer's step."""

    bands: BundleTable[TracerBand]
    work: Pass


def step_tracer(steps: Any, halo_copies: Any, now: int, dt: float) -> int:
    """Step one tracer. Returns the number of substeps that were needed, or 0 if the step cannot be taken."""
    work, whole = steps[0].work, steps[0].bands[0]
    command = whole.command
    wrap(whole.hu, halo_copies)
    wrap(whole.hv, halo_copies)
    _run_task(work, command, _DIFFUSIVITY)
    wrap(whole.h_diffusivity, halo_copies)
    _run_task(work, command, _RATES)
    needed = dt * (largest(work, _FASTEST) + whole.largest_biharmonic * (2 * largest(work, _LAPLACIAN)) ** 2)
    if not needed <= MAX_PIECES:
        return 0
    command[PIECES] = max(1, math.ceil(needed))
    for piece in range(command[PIECES]):
        start = 1 - now if piece else now
        for stage in range(2):
            command[PIECE], command[STAGE], command[SOURCE], command[TARGET] = (
                piece,
                stage,
                2 if stage else start,
                2 + stage,
            )
            if whole.largest_biharmonic:
                _run_task(work, command, _CURVATURE)
                wrap(whole.curvature, halo_copies)
            _run_task(work, command, _EULER)
            wrap(whole.copies[2 + stage].values, halo_copies)
        command[SOURCE], command[TARGET] = start, 1 - now
        _run_task(work, command, _FINISH)
        wrap(whole.copies[1 - now].values, halo_copies)
    return int(command[PIECES])


@inline
def _run_task(work: Pass, command: Integers, task: int) -> None:
    command[TASK] = task
    run_pass(work)


def work_on_band(bands: Any, n: int, sums: Numbers) -> None:
    """Do the task that `command` names on one band."""
    t = bands[n]
    task, old, new = t.command[TASK], t.levels[t.command[OLD_SLOT]], t.levels[t.command[NEW_SLOT]]
    source, target = t.copies[t.command[SOURCE]].values, t.copies[t.command[TARGET]].values
    if task == _DIFFUSIVITY:
        _fill_diffusivity(t, old)
    elif task == _FINISH:
        second_stage, end, beyond = t.copies[3].values, _share(t, 1), _share(t, 2)
        for p in strides(t.grid, 0, 0):
            ratio = _thickness(t, old, new, p, beyond) / _thickness(t, old, new, p, end)
            target[p] = source[p] + masked(t.owned[p], 0.5 * ratio * (second_stage[p] - source[p]))
    else:
        _fill_faces(t, old)
        if task == _RATES:
            sums[_FASTEST], sums[_LAPLACIAN] = _fastest_rates(t, new)
        elif task == _CURVATURE:
            start = _share(t, 0)
            for p in points(t.grid):
                exchange = _exchange(t.laplacian_u, t.laplacian_v, source, p)
                t.curvature[p] = t.biharmonic[p] * exchange / _thickness(t, old, new, p, start)
        else:
            _euler(t, source, target, old, new)


@inline
def _share(t: TracerBand, ahead: int) -> float:
    """Return the share of the step that has passed, `ahead` substeps after the start of the present substep."""
    return like(t.dt, (t.command[PIECE] + ahead) / t.command[PIECES])


@inline
def _thickness(t: TracerBand, old: TimeLevel, new: TimeLevel, p: Point, share: float) -> float:
    """Return the thickness when `share` of the step has passed."""
    return t.h_rest[p] + old.eta[p] + share * (new.eta[p] - old.eta[p])


@inline
def _harmonic_mean(a: float, b: float) -> float:
    return like(a, 2.0) * a * (b / (a + b)) if a + b > 0 else like(a, 0.0)


@inline
def _fill_diffusivity(t: TracerBand, old: TimeLevel) -> None:
    grid, squared_shear = t.grid, t.jump_u
    for p in points(grid):
        t.h_diffusivity[p] = (t.h_rest[p] + old.eta[p]) * t.given_diffusivity[p]
    if t.smagorinsky:
        for p in rows(grid, 0, 2):
            squared_shear[p] = shear_at_corner(old.u, old.v, grid, p) ** 2
        for p in points(grid):
            strain = math.sqrt(tension_at_centre(old.u, old.v, grid, p) ** 2 + corner_mean_at_centre(squared_shear, p))
            t.h_diffusivity[p] += (t.h_rest[p] + old.eta[p]) * t.smagorinsky * strain


@inline
def _fill_faces(t: TracerBand, old: TimeLevel) -> None:
    """Compute the coefficients of diffusion at the faces."""
    grid, h_diffusivity = t.grid, t.h_diffusivity
    for p in rows(grid, 1, 1):
        t.h[p] = t.h_rest[p] + old.eta[p]
    for p in rows(grid, 0, 1):
        open_u, open_v = grid.wet_u[p] * grid.inv_dx**2, grid.wet_v[p] * grid.inv_dy**2
        t.mixing_u[p] = open_u * _face_mean(h_diffusivity[p], h_diffusivity[p.west], t.harmonic)
        t.mixing_v[p] = open_v * _face_mean(h_diffusivity[p], h_diffusivity[p.south], t.harmonic)
    if t.may_vanish and not t.harmonic:
        for p in rows(grid, 0, 1):
            t.mixing_u[p] *= _thin_share(t.h[p], t.h[p.west])
            t.mixing_v[p] *= _thin_share(t.h[p], t.h[p.south])
    if t.largest_biharmonic:
        for p in rows(grid, 0, 1):
            t.laplacian_u[p] = grid.wet_u[p] * grid.inv_dx**2 * _harmonic_mean(t.h[p], t.h[p.west])
            t.laplacian_v[p] = grid.wet_v[p] * grid.inv_dy**2 * _harmonic_mean(t.h[p], t.h[p.south])


@inline
def _face_mean(a: float, b: float, harmonic: int) -> float:
    return _harmonic_mean(a, b) if harmonic else like(a, 0.5) * (a + b)


@inline
def _thin_share(a: float, b: float) -> float:
    """Return the factor that holds the mean of two thicknesses to twice the thinner."""
    return min(like(a, 1.0), like(a, 4.0) * min(a, b) / (a + b))


@inline
def _around(u: Field, v: Field, p: Point) -> float:
    return u[p] + u[p.east] + v[p] + v[p.north]


@inline
def _fastest_rates(t: TracerBand, new: TimeLevel) -> tuple[float, float]:
    """Return bounds on the rates of exchange and of the Laplacian in any cell. They are infinite if a cell is empty."""
    grid = t.grid
    fastest = laplacian = zero = in_all_lanes(like(t.dt, 0.0))
    for p in strides(grid, 0, 0):
        per_thinnest = masked(t.owned[p], 1 / max(zero, min(t.h[p], t.h_rest[p] + new.eta[p])))
        flow = (abs(t.hu[p]) + abs(t.hu[p.east])) * grid.inv_dx + (abs(t.hv[p]) + abs(t.hv[p.north])) * grid.inv_dy
        if t.may_vanish:  # any inflow may fill an empty cell, so twice the outflow counts instead
            flow += divergence_at_centre(t.hu, t.hv, grid, p)
        # The second stage of a piece looks one piece beyond it, where a draining cell is thinner still.
        fastest = max(fastest, (2 * flow + _around(t.mixing_u, t.mixing_v, p) + _TINY) * per_thinnest)
        laplacian = max(laplacian, _around(t.laplacian_u, t.laplacian_v, p) * per_thinnest)
    return largest_lane(fastest), largest_lane(laplacian)


@inline
def _slope(behind: float, ahead: float) -> float:
    """Return half the monotonised-central slope, which is added to a cell's value to give that at the face ahead."""
    size = min(abs(behind), abs(ahead), like(ahead, 0.25) * abs(behind + ahead))
    return (size if ahead > 0 else -size) if (behind > 0) == (ahead > 0) else like(ahead, 0.0)


@inline
def _gain(low: float, high: float, jumps: tuple[float, float, float, float]) -> float:
    """Return what the transports `low` and `high` through two opposite faces bring to a cell, beyond its own value.

    `jumps` are the differences across the four faces in line; the cell lies between the middle two.
    """
    far_low, at_low, at_high, far_high = jumps
    own = _slope(at_low, at_high)
    low_face = _slope(far_low, at_low) - at_low if low > 0 else -own
    high_face = own if high > 0 else at_high - _slope(at_high, far_high)
    return low * low_face - high * high_face


@inline
def _exchange(u: Field, v: Field, c: Field, p: Point) -> float:
    """Return the convergence of the diffusive flux of `c`, with the coefficients `u` and `v` at the faces."""
    along_x = u[p.east] * (c[p.east] - c[p]) - u[p] * (c[p] - c[p.west])
    return along_x + v[p.north] * (c[p.north] - c[p]) - v[p] * (c[p] - c[p.south])


@inline
def _euler(t: TracerBand, c: Field, result: Field, old: TimeLevel, new: TimeLevel) -> None:
    """Set `result` to `c` after one forward Euler step."""
    grid, du, dv = t.grid, t.jump_u, t.jump_v
    for p in rows(grid, 1, 2):
        du[p] = grid.wet_u[p] * (c[p] - c[p.west])
        dv[p] = grid.wet_v[p] * (c[p] - c[p.south])
    for p in points(grid):
        east, north = p.east, p.north
        gain = grid.inv_dx * _gain(t.hu[p], t.hu[east], (du[p.west], du[p], du[east], du[east.east]))
        gain += grid.inv_dy * _gain(t.hv[p], t.hv[north], (dv[p.south], dv[p], dv[north], dv[north.north]))
        result[p] = gain
    for p in points(grid):
        result[p] += _exchange(t.mixing_u, t.mixing_v, c, p)
    if t.largest_biharmonic:
        for p in points(grid):
            result[p] -= _exchange(t.laplacian_u, t.laplacian_v, t.curvature, p)
    dt, share = t.dt / like(t.dt, t.command[PIECES]), _share(t, t.command[STAGE] + 1)
    for p in points(grid):
        result[p] = c[p] + masked(t.owned[p], dt * result[p] / _thickness(t, old, new, p, share))
