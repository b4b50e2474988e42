"""The semi-implicit step of several layers, in which only the surface and the depth-mean flow are implicit.

That leaves the Helmholtz problem of one layer with the whole depth. Its solution gives every layer the same push. Each
face then chooses its thickness again, for the corrected direction of the flow. What remains of the whole transport is
shared among the layers by thickness.
"""

from typing import Any

from gyresweep_solver.basin.dynamics.equations import WAVE_DAMPING, Dynamics
from gyresweep_solver.basin.dynamics.instant import COMING_TIME, Task, prepare_level
from gyresweep_solver.basin.grid.layout import SPARE_ROWS
from gyresweep_solver.basin.grid.mesh import wrap
from gyresweep_solver.basin.layered.bands import NOW, OF_INTERFACES, OF_SURFACE, PRESSURE, TINY, Band, LayerOnBand
from gyresweep_solver.basin.layered.components import Component, eastward, northward
from gyresweep_solver.basin.layered.momentum import fill_new_velocity
from gyresweep_solver.basin.layered.thickness import face_thickness, fill_thickness
from gyresweep_solver.basin.stepping.history import rotate
from gyresweep_solver.basin.stepping.layered import (
    MIDDLE_SLOT,
    LayeredLoop,
    LayeredPasses,
    extrapolate,
    has_finite_sums,
    integrate_layers,
    set_roles,
    step_thicknesses,
    wrap_slot,
)
from gyresweep_solver.basin.stepping.semi_implicit.step import THETA, TREND, SemiImplicitStepper, energy_loss
from gyresweep_solver.basin.stepping.stepper import complete_step, start_of_step
from gyresweep_solver.native.bundles import Bundle, Numbers
from gyresweep_solver.native.compiler import call_task
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, strides
from gyresweep_solver.native.lanes import in_all_lanes, largest_lane, masked, sum_of_lanes
from gyresweep_solver.native.team import Pass, largest, run_pass, total
from gyresweep_solver.stencils import divergence_at_centre

_BEFORE = PRESSURE + 1  # the role of the time level before the present one
_OSCILLATION = 0  # an index into the sums of `_fill_source`


class _WholeDepth(Bundle):
    """The whole column on the u faces, or on the v faces."""

    depth: Field  # zero on dry faces
    # Whole fields.
    transport: Field
    beyond: Field  # how far the depth-mean flow that carries the waves lies beyond that of the middle of the step
    # Scratch.
    thickness: Field
    push: Field


class _Band(Bundle):
    """One band of a semi-implicit step of several layers."""

    band: Band
    weights: Numbers
    departure: Field  # of the new surface from its trend
    u: _WholeDepth
    v: _WholeDepth


class _Loop(LayeredLoop):
    """The arguments of the semi-implicit loop of several layers."""

    to_middle: Numbers
    predict: Pass
    source: Pass
    solver: Task
    correct: Pass
    transport_u: Field
    transport_v: Field
    departure: Field
    peaks: Numbers
    ceilings: Numbers


class LayeredSemiImplicitStepper(SemiImplicitStepper):
    """The compiled semi-implicit step of several layers. Its drag is implicit, and does not limit the step."""

    SPARE_LEVELS = 1

    def compile(self, dynamics: Dynamics) -> None:
        mesh, self._passes = self.mesh, LayeredPasses(self, dynamics, keeps_gain=True)
        members = {"band": self._passes.band, "weights": self.step_weights, "departure": mesh.views(self.departure)}
        loop = self._passes.loop_members() | self.solver_members() | {"to_middle": self.step_weights}
        for name, depth in zip("uv", mesh.geometry.face_depths(), strict=True):
            transport, beyond = mesh.layout.allocate(), mesh.layout.allocate()
            column = {"depth": mesh.tiles(depth), "transport": mesh.views(transport), "beyond": mesh.views(beyond)}
            members[name], loop[f"transport_{name}"] = (
                column | mesh.scratch("thickness", "push"),
                transport[SPARE_ROWS:],
            )
        kernels = {"predict": _predict, "source": _fill_source, "correct": _correct}
        loop |= {name: mesh.over_bands(kernel, _Band, members).members for name, kernel in kernels.items()}
        self.compile_loop(_advance, _Loop, loop)

    def set_weights(self, weights: tuple[float, ...], share: float) -> None:
        super().set_weights(weights, share)
        of_pressure, trend = self._passes.weights, weights[TREND]
        of_pressure[OF_INTERFACES : OF_INTERFACES + 3] = weights[:3]
        of_pressure[OF_SURFACE : OF_SURFACE + 2] = 1 + trend / 2, -trend / 2


def _advance(loops: Any, halo_copies: Any, steps: int, integrals: Any) -> int:
    """Take steps until one fails, whose result is left in the `new` slot. Returns the number that succeeded."""
    loop = loops[0]
    for step in range(steps):
        start, dt = start_of_step(loop), loop.dt[0]
        now, before, earlier, new = loop.slots[0], loop.slots[1], loop.slots[2], loop.slots[3]
        extrapolate(loop, halo_copies, loop.to_middle)
        loop.instant.numbers[COMING_TIME] = start + dt
        prepare_level(loop.instant, start + dt / 2, start + dt / 2, MIDDLE_SLOT)
        # A stiff drag whose resistance came from an extrapolated speed would flicker from step to step.
        set_roles(loop, now, MIDDLE_SLOT, new, (MIDDLE_SLOT, now), (now, before, earlier, now))
        run_pass(loop.predict)
        wrap(loop.transport_u, halo_copies)
        wrap(loop.transport_v, halo_copies)
        run_pass(loop.source)
        oscillation = largest(loop.source, _OSCILLATION)
        loop.peaks[0] = max(loop.peaks[0], oscillation)
        call_task(loop.solver.kernel, loop.solver.rows, 0, 0)
        wrap(loop.departure, halo_copies)
        run_pass(loop.correct)
        has_water = step_thicknesses(loop, halo_copies)
        if not (has_water and has_finite_sums(loop, loop.predict)) or oscillation > loop.ceilings[0]:
            return step
        integrate_layers(loop, integrals, loop.predict, dt)
        integrals[WAVE_DAMPING] += total(loop.correct, WAVE_DAMPING)
        wrap_slot(loop, halo_copies, new)
        rotate(loop.slots)
        complete_step(loop)
    return steps


def _predict(bands: Any, n: int, sums: Numbers) -> None:
    """Compute the new velocities and the whole transport, as they would be if the surface followed its trend."""
    b = bands[n]
    band, trend, theta = b.band, like(b.band.dt, b.weights[TREND]), like(b.band.dt, b.weights[THETA])
    fill_new_velocity(band, sums)
    for p in strides(band.grid, 0, 0):
        b.u.transport[p] = b.u.beyond[p] = b.u.thickness[p] = 0.0
        b.v.transport[p] = b.v.beyond[p] = b.v.thickness[p] = 0.0
    for number in range(len(band.layers)):
        layer = band.layers[number]
        x, y, before = eastward(band, layer), northward(band, layer), layer.levels[band.roles[_BEFORE]]
        for p in strides(band.grid, 0, 0):
            _add_to_column(band, layer, x, b.u, before.u[p], trend, theta, p, p.west)
            _add_to_column(band, layer, y, b.v, before.v[p], trend, theta, p, p.south)
    for p in strides(band.grid, 0, 0):
        _finish_column(b.u, band.owned.u[p], p)
        _finish_column(b.v, band.owned.v[p], p)


@inline
def _add_to_column(
    band: Band,
    layer: LayerOnBand,
    c: Component,
    column: _WholeDepth,
    before: float,
    trend: float,
    theta: float,
    p: Point,
    behind: Point,
) -> None:
    now, middle = c.now[p], c.middle[p]
    h = face_thickness(band, layer, middle, p, behind)
    beyond = now - middle + (like(theta, 0.5) - theta) * trend * (now - before) + theta * (c.new[p] - now)
    column.transport[p] += h * middle
    column.beyond[p] += h * beyond
    column.thickness[p] += h


@inline
def _finish_column(column: _WholeDepth, owned: float, p: Point) -> None:
    column.beyond[p] = beyond = masked(owned, column.beyond[p] / (column.thickness[p] + TINY))
    column.transport[p] = masked(owned, column.transport[p] + column.depth[p] * beyond)


def _fill_source(bands: Any, n: int, sums: Numbers) -> None:
    """Compute the right-hand side of the Helmholtz problem, and the fastest rate of advection and rotation."""
    b = bands[n]
    band, grid, trend = b.band, b.band.grid, like(b.band.dt, b.weights[TREND])
    oscillation = in_all_lanes(like(trend, 0.0))
    for p in strides(grid, 0, 0):
        b.departure[p] = masked(
            band.owned.centre[p], -band.dt * divergence_at_centre(b.u.transport, b.v.transport, grid, p)
        )
    for number in range(len(band.layers)):
        layer = band.layers[number]
        now, before, middle = (
            layer.levels[band.roles[NOW]],
            layer.levels[band.roles[_BEFORE]],
            layer.levels[MIDDLE_SLOT],
        )
        for p in strides(grid, 0, 0):
            b.departure[p] -= masked(band.owned.centre[p], trend * (now.eta[p] - before.eta[p]))
            carried = layer.fields.nonlinear * (grid.inv_dx * abs(middle.u[p]) + grid.inv_dy * abs(middle.v[p]))
            oscillation = max(oscillation, masked(band.owned.centre[p], carried + abs(layer.fields.f_corner[p])))
    sums[_OSCILLATION] = largest_lane(oscillation)


def _correct(bands: Any, n: int, sums: Numbers) -> None:
    """Correct the velocities for the departure of the surface, compute the transports, and sum the energy lost."""
    b = bands[n]
    band, grid, departure = b.band, b.band.grid, b.departure
    trend, theta, gravity = (
        like(band.dt, b.weights[TREND]),
        like(band.dt, b.weights[THETA]),
        band.layers[0].fields.gravity,
    )
    loss = in_all_lanes(like(theta, 0.0))
    for p in strides(grid, 0, 0):
        _push_column(b.u, theta, -theta * band.dt * gravity * grid.inv_dx * (departure[p] - departure[p.west]), p)
        _push_column(b.v, theta, -theta * band.dt * gravity * grid.inv_dy * (departure[p] - departure[p.south]), p)
        loss += masked(band.owned.centre[p], gravity * departure[p] * departure[p])
    for number in range(len(band.layers)):
        layer = band.layers[number]
        x, y = eastward(band, layer), northward(band, layer)
        now, before = layer.levels[band.roles[NOW]], layer.levels[band.roles[_BEFORE]]
        fill_thickness(band, layer, 1, 0)
        for p in strides(grid, 0, 0):
            loss += _push_layer(band, layer, x, b.u, before.u[p], trend, p, p.west)
            loss += _push_layer(band, layer, y, b.v, before.v[p], trend, p, p.south)
            loss += masked(band.owned.centre[p], gravity * departure[p] * trend * (now.eta[p] - before.eta[p]))
    for p in strides(grid, 0, 0):
        b.u.transport[p] /= b.u.thickness[p] + TINY
        b.v.transport[p] /= b.v.thickness[p] + TINY
    for number in range(len(band.layers)):
        layer = band.layers[number]
        for p in strides(grid, 0, 0):
            layer.u.transport[p] = masked(band.owned.u[p], layer.u.transport[p] + layer.u.held[p] * b.u.transport[p])
            layer.v.transport[p] = masked(band.owned.v[p], layer.v.transport[p] + layer.v.held[p] * b.v.transport[p])
    sums[WAVE_DAMPING] = (0.5 - theta) * sum_of_lanes(loss)


@inline
def _push_column(column: _WholeDepth, theta: float, push: float, p: Point) -> None:
    column.push[p], column.thickness[p] = push, 0.0
    column.beyond[p] += theta * push
    column.transport[p] += column.depth[p] * theta * push


@inline
def _push_layer(
    band: Band,
    layer: LayerOnBand,
    c: Component,
    column: _WholeDepth,
    before: float,
    trend: float,
    p: Point,
    behind: Point,
) -> float:
    """Correct a layer's velocity, and take its transport from that of the column. Returns its part of the loss."""
    carried = c.middle[p] + column.beyond[p]
    c.faces.held[p] = h = face_thickness(band, layer, carried, p, behind)
    c.faces.transport[p] = h * carried
    column.transport[p] -= h * carried
    column.thickness[p] += h
    c.new[p] = new = masked(c.owned[p], c.new[p] + c.faces.gain[p] * column.push[p])
    return masked(c.owned[p], h * energy_loss(new, c.now[p], before, trend))  # type: ignore[no-any-return]
