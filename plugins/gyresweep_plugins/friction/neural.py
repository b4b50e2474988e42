"""A sub-grid stress from a neural network."""

import math
from typing import Any

import numpy as np

from gyresweep_plugins import network
from gyresweep_plugins.friction import subgrid_stress
from gyresweep_plugins.network import BATCH
from gyresweep_solver import (
    ArrayParameter,
    Derived,
    Force,
    Grid,
    ParameterError,
    Scales,
    State,
    friction_scheme,
    inline,
    points,
)
from gyresweep_solver import stencils as s

INPUTS = 27


def _untrained() -> dict[str, Any]:
    """Return example weights, which give a viscosity proportional to |X|, and a pressure to |X| |vorticity|."""
    first = np.zeros((INPUTS, 6))
    first[[4, 4, 13, 13, 22, 22], range(6)] = [1, -1] * 3
    second = np.array([[-4, 0, 0], [4, 0, 0], [0, -4, 4], [0, 4, -4], [0, 1, 1], [0, 1, 1]]) / 200
    return {"A0": first, "b0": np.zeros(6), "A1": second, "b1": np.zeros(3)}


def _layers(params: Any) -> network.DenseLayers:
    try:
        return network.read_layers(params.weights, INPUTS, 3)
    except ValueError as error:
        raise ParameterError("weights", str(error)) from None


def _stiffness(params: Any) -> Any:
    """Return the largest viscosity that any wave feels on a sample of flows, in units of gamma dx dy |X|."""
    layers, draw, step = _layers(params), np.random.default_rng(0).normal, 1e-6
    x = np.repeat(draw(size=(32, 3)), 9, axis=1) + np.linspace(0, 1, 32)[:, None] * draw(size=(32, INPUTS))
    x = (x / np.linalg.norm(x, axis=1, keepdims=True))[:, None] + step * np.eye(INPUTS + 1, INPUTS, -1)
    size = np.linalg.norm(x, axis=2, keepdims=True)
    stress = size**2 * network.evaluate(layers, x / size)
    slopes = ((stress[:, 1:] - stress[:, :1]) / step).reshape(-1, 3, 9, 3)
    # What a difference (a, b), a mean of four (c) and a shift do to a wave, on square cells of side 1.
    kx, ky = np.pi / 4 * np.mgrid[0:5, -3:5].reshape(2, -1)
    a, b, c = 2 * np.sin(kx / 2), 2 * np.sin(ky / 2), np.cos(kx / 2) * np.cos(ky / 2)
    shifts = np.exp(1j * np.mgrid[-1:2, -1:2].reshape(2, -1).T @ [ky, kx])
    gradients, divergence = [[c * b, c * a], [a, -b], [-c * b, c * a]], [[c * b, a, 0 * a], [c * a, 0 * a, b]]
    force = np.einsum("itk,nftk,fjk->nkij", divergence, slopes.swapaxes(2, 3) @ shifts, gradients)
    return np.linalg.norm(force, axis=(2, 3)).max() / 8


def max_rate(params: Any, scales: Scales) -> Any:
    """Estimate the rate for a small perturbation of the flow, which feels a viscosity of either sign.

    |X| is at most about six times the largest velocity gradient.
    """
    viscosity = params.coefficient * scales.dx * scales.dy * params.stiffness * 6 * scales.velocity_gradient
    return viscosity * scales.wavenumber_squared * scales.h_ratio


@inline
def _count(grid: Grid, margin: int) -> int:
    """Return the number of points in the band and its margin."""
    count = 0
    for _ in points(grid, margin):
        count += 1
    return count


@inline
def _predict(params: Any, features: Any, row: int, stress: Any, scale: float) -> None:
    """Fill `stress` from the 3 x 3 `features` around each point, one batch of points at a time.

    Point n of each row of `stress` is point n + row + 1 of each row of `features`.
    """
    total = 0
    for layer in range(len(params.widths)):
        total += int(params.widths[layer])
    units, size = np.zeros(total * BATCH, stress.dtype), np.zeros(BATCH, stress.dtype)
    for start in range(0, stress.shape[1], BATCH):
        size[:] = 0
        for k in range(INPUTS):
            source = features[k // 9, start + k // 3 % 3 * row + k % 3 :]
            for n in range(BATCH):
                units[k * BATCH + n] = source[n]
                size[n] += source[n] * source[n]
        for n in range(BATCH):
            size[n] = math.sqrt(size[n])
        answer = network.run_batch(params.packed, params.widths, size, units)
        for k in range(3):
            target = stress[k, start:]
            for n in range(BATCH):
                target[n] = scale * size[n] * answer[k * BATCH + n]


@friction_scheme(
    parameters=[
        ArrayParameter("weights", meaning="the layers A0, b0, A1, b1 and so on", example=_untrained()),
        subgrid_stress.COEFFICIENT,
    ],
    derived=[
        Derived("stiffness", _stiffness),
        Derived("packed", lambda params: network.packed(_layers(params)), array=True),
        Derived("widths", lambda params: network.padded_widths(_layers(params)), array=True),
    ],
    max_rate=max_rate,
    work=subgrid_stress.WORK,
    reach=3,
)
def neural(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """A sub-grid stress that a neural network predicts from the gradients. List it with a dissipative scheme.

    After Perezhogin, Adcroft and Zanna (2025): h F = div(h tau), with (tau_xy, tau_xx, tau_yy) = -gamma dx dy |X|^2 y
    and y = relu(X/|X| A0 + b0) A1 + b1, or more layers. X holds S, then T, then the vorticity, at the 3 x 3 centres
    around a cell, in rows from the south and west to east, with zero on land. S, the vorticity and tau_xy are zero on
    the coast. A file whose `x_test` does not give its `y_test` is refused. The example weights are not trained.
    """
    subgrid_stress.fill_gradients(state, grid, work, 3)
    count, row = _count(grid, 1), (_count(grid, 2) - _count(grid, 1)) // 2
    stress = np.empty((3, -(-count // BATCH) * BATCH), type(grid.dx))
    features = np.zeros((3, stress.shape[1] + 2 * row + 2), stress.dtype)
    shear, tension, vorticity = features[0, 1:], features[1, 1:], features[2, 1:]
    for n, p in enumerate(points(grid, 2)):
        shear[n], tension[n] = s.corner_mean_at_centre(work.shear, p), work.tension[p]
        vorticity[n] = s.corner_mean_at_centre(work.vorticity, p)
    _predict(params, features, row, stress, -params.coefficient * grid.dx * grid.dy)
    for n, p in enumerate(points(grid, 1)):
        work.shear[p], work.xx[p], work.yy[p] = stress[0, n], stress[1, n], stress[2, n]
    for p in points(grid, 1):
        work.xy[p] = work.offshore[p] * s.corner_mean_at_centre(work.shear, p.south.west)
    subgrid_stress.add_divergence(state, grid, work, force)
