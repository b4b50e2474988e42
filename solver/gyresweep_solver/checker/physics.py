"""Check what a scheme conserves over an uneven layer, what it does at a slanted coast, and how it damps waves."""

import functools
import math
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Term
from gyresweep_solver.checker import small_basins
from gyresweep_solver.checker.harness import PluginHarness, wide_reach
from gyresweep_solver.checker.report import CheckResult, Damping
from gyresweep_solver.checker.responses import Response, response_of

_ROUNDING = 1e-11
_WAVE_CELLS = 120
_WAVE_LENGTHS = [cells for cells in range(2, _WAVE_CELLS + 1) if _WAVE_CELLS % cells == 0]
_CHANNEL_CELLS = 12


def conservation(term: Term[Any], reach: int) -> dict[str, CheckResult]:
    """Check the net torque, the net force, and the force on solid-body rotation.

    Walls exert force and torque of their own, so only what happens far from them counts.
    """
    clear = wide_reach(reach)
    nx, ny = 2 * clear + 8, 2 * clear + 6
    harness = PluginHarness(term, small_basins.make_basin(small_basins.rough_depth(nx, ny), small_basins.NO_SLIP))
    inner = np.minimum(np.minimum(harness.i, nx - 1 - harness.i), np.minimum(harness.j, ny - 1 - harness.j)) >= clear
    x, y = harness.x - harness.x.mean(), harness.y - harness.y.mean()
    arm = np.where(harness.is_u, -y, x)
    forces = harness.forces(harness.random_flows(small_basins.SPEEDS, each=4) * inner)
    gross = np.abs(forces).sum(axis=1)
    net = np.hypot(forces @ harness.is_u, forces @ ~harness.is_u)
    rotations = np.outer(small_basins.SPEEDS, arm / np.abs(arm).max())
    on_rotation = np.abs(harness.forces(rotations) * inner).max(axis=1)
    on_noise = np.abs(harness.forces(harness.random_flows(small_basins.SPEEDS))).max(axis=1)
    vanishes = functools.partial(_vanishes, rounding=max(_ROUNDING, harness.tolerance))
    return {
        "conserves_angular_momentum": vanishes(
            np.abs(forces @ arm), np.abs(forces) @ np.abs(arm), "the net torque", "the sum of the local torques' sizes"
        ),
        "conserves_momentum": vanishes(net, gross, "the net force", "the sum of the local forces' sizes"),
        "spares_solid_body_rotation": vanishes(on_rotation, on_noise, "the force on it", "that on a rough flow"),
    }


def _vanishes(found: Any, scale: Any, what: str, whole: str, rounding: float) -> CheckResult:
    """Check that `found` is zero but for rounding, relative to `scale`. `what` and `whole` name the two."""
    share = float(np.max(found / np.maximum(scale, 1e-300)))
    if share <= rounding:
        return True, f"over an uneven layer {what} is zero but for rounding"
    return False, f"over an uneven layer {what} is {share:.2g} of {whole}"


def slanted_coast(term: Term[Any]) -> CheckResult:
    """Check that a slanted free-slip coast exerts no force along itself.

    The force that a uniform flow would feel in open water is subtracted. The flow has eddies on it, without which a
    viscosity that follows the vorticity would be zero.
    """
    channel = small_basins.slanted_channel(_CHANNEL_CELLS)
    in_channel, open_water = (
        PluginHarness(term, channel),
        PluginHarness(term, small_basins.make_basin(np.asarray(channel.depth), None)),
    )
    along, everywhere = (np.where(p.is_u, 1, channel.domain.dy / channel.domain.dx) for p in (in_channel, open_water))
    eddies = in_channel.random_flows(small_basins.SPEEDS)
    eddies -= np.outer(eddies @ along / (along @ along), along)
    forces = in_channel.forces(np.outer(small_basins.SPEEDS, along) + eddies)
    free = open_water.forces(np.outer(small_basins.SPEEDS, everywhere))
    same_component = np.argmax(
        (in_channel.is_u[:, np.newaxis] == open_water.is_u) & (in_channel.layer[:, np.newaxis] == open_water.layer),
        axis=1,
    )
    net = (forces - free[:, same_component]) @ along
    share = float(np.max(np.abs(net) / np.maximum(np.abs(forces) @ along, 1e-300)))
    if share <= max(_ROUNDING, in_channel.tolerance):
        return True, "a staircase exerts no force along itself"
    return False, f"a staircase acts along itself, with {share:.2g} of the sum of the local forces' sizes"


def plane_waves(term: Term[Any]) -> tuple[Response, Array]:
    """Return the plugin's response in a long, level basin, and a wave of each length that fits that basin."""
    basin = small_basins.make_basin(np.full((2, _WAVE_CELLS), small_basins.DEPTH), None)
    response = response_of(PluginHarness(term, basin, rate_cap=math.inf))
    return response, np.array([response.wave(cells) for cells in _WAVE_LENGTHS])


def damping_curve(term: Term[Any]) -> list[Damping]:
    """Return the damping rate of a shear wave, or of a wave on the interface, at each wavelength."""
    response, waves = plane_waves(term)
    rates = (-response.growth_rate(waves)).tolist()
    return [Damping(n * small_basins.SETTING.dx, n, rate + 0.0) for n, rate in zip(_WAVE_LENGTHS, rates, strict=True)]


def order_of(curve: list[Damping]) -> float | None:
    """Return the power of the wavenumber in the damping of the longest waves, or None if they are not damped."""
    shorter, longest = curve[-2:]
    if not (shorter.rate > 0 and longest.rate > 0):
        return None
    return round(math.log(shorter.rate / longest.rate) / math.log(longest.cells / shorter.cells), 1) + 0.0
