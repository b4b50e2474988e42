"""A small network of dense layers with ReLU between them: checked and packed in Python, and run inside a kernel."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_solver import inline, like

DenseLayers = list[tuple[Any, Any]]  # the matrix and the bias of each layer

BATCH = 96  # points that go through together; few enough to stay in the nearest cache
_MAX_WIDTH = 4096
_TEST_TOLERANCE = 1e-4  # the test vectors may have been computed in float32
_NEUTRAL = {"input_norms": 1, "output_norms": 1, "input_means": 0, "output_means": 0}


def read_layers(arrays: Mapping[str, Any], inputs: int, outputs: int) -> DenseLayers:
    """Return the layers in the arrays A0, b0, A1, b1 and so on, where a layer gives x A + b.

    Raises ValueError if they do not form a network with these numbers of inputs and outputs.
    """
    count = len({name[1:] for name in arrays if re.fullmatch(r"[Ab]\d+", name)})
    layers, width = [], inputs
    for n in range(max(1, count)):
        if missing := next((name for name in (f"A{n}", f"b{n}") if name not in arrays), None):
            found = ", ".join(name[:40] for name in itertools.islice(arrays, 12)) or "no array"
            raise ValueError(f"has no {missing}, but {found}; name the layers A0, b0, A1, b1 and so on")
        matrix, bias = arrays[f"A{n}"], arrays[f"b{n}"].ravel()
        if matrix.shape != (width, bias.size):
            remedy = "transpose it" if matrix.T.shape == (width, bias.size) else "check the order of the layers"
            raise ValueError(
                f"has A{n} of shape {matrix.shape}, but {width} inputs and b{n} call for {(width, bias.size)}; {remedy}"
            )
        layers.append((matrix, bias))
        if not 0 < (width := bias.size) <= _MAX_WIDTH:
            raise ValueError(f"has a layer of {width} units; give each from 1 to {_MAX_WIDTH}")
    if width != outputs:
        raise ValueError(f"ends in {width} outputs, and must end in {outputs}; check that no layer is left out")
    for name, neutral in _NEUTRAL.items():
        if np.any(arrays.get(name, neutral) != neutral):
            raise ValueError(f"has {name} other than {neutral}, which are not applied; fold them into A and b")
    if "x_test" in arrays or "y_test" in arrays:
        _check_test_vectors(layers, arrays.get("x_test", np.zeros(0)), arrays.get("y_test", np.zeros(0)))
    return layers


def _check_test_vectors(layers: DenseLayers, x: Any, y: Any) -> None:
    """Raise ValueError unless the network turns `x` into `y`."""
    inputs, outputs = len(layers[0][0]), len(layers[-1][1])
    if not x.size or x.size % inputs or y.size != x.size // inputs * outputs:
        raise ValueError(f"needs {outputs} numbers in y_test for every {inputs} in x_test; mend or remove both")
    misfit = np.abs(evaluate(layers, x.reshape(-1, inputs)).ravel() - y.ravel()).max()
    if not misfit <= _TEST_TOLERANCE * np.abs(y).max():
        raise ValueError(
            f"does not turn its own x_test into its y_test, but misses by {misfit:.2g}; export it again, with ReLU "
            "between the layers and each layer as x A + b"
        )


def evaluate(layers: DenseLayers, x: Any) -> Any:
    """Return the network's output for each row of `x`, in NumPy."""
    for matrix, bias in layers[:-1]:
        x = np.maximum(x @ matrix + bias, 0)
    return x @ layers[-1][0] + layers[-1][1]


def padded_widths(layers: DenseLayers) -> list[int]:
    """Return the widths of the input and of each layer, rounded up to a multiple of four."""
    return [-(-width // 4) * 4 for width in (len(layers[0][0]), *(bias.size for _, bias in layers))]


def packed(layers: DenseLayers) -> Any:
    """Return all weights in one flat array. For each four units in turn, it has their biases and then their weights."""
    parts = []
    for (matrix, bias), (rows, columns) in zip(layers, itertools.pairwise(padded_widths(layers)), strict=True):
        whole = np.zeros((1 + rows, columns))
        whole[: 1 + len(matrix), : bias.size] = np.vstack([bias, matrix])
        parts.append(whole.reshape(1 + rows, -1, 4).transpose(1, 0, 2).ravel())
    return np.concatenate(parts)


@inline
def _unit_weights(weights: Any, at: int) -> Any:
    """Return one unit's weights on four inputs."""
    return weights[at], weights[at + 4], weights[at + 8], weights[at + 12]


@inline
def _dot(a: Any, b: Any) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@inline
def _add_block(weights: Any, at: int, source: Any, target: Any) -> None:
    """Add the effect of four inputs to four units. The sixteen weights stay in registers."""
    a, b = _unit_weights(weights, at), _unit_weights(weights, at + 1)
    c, d = _unit_weights(weights, at + 2), _unit_weights(weights, at + 3)
    for n in range(BATCH):
        x = source[n], source[n + BATCH], source[n + 2 * BATCH], source[n + 3 * BATCH]
        target[n] += _dot(a, x)
        target[n + BATCH] += _dot(b, x)
        target[n + 2 * BATCH] += _dot(c, x)
        target[n + 3 * BATCH] += _dot(d, x)


@inline
def run_batch(weights: Any, widths: Any, size: Any, units: Any) -> Any:
    """Return |x| times the network's output for x / |x|, as one row of BATCH points for each output.

    This needs no division, since ReLU commutes with scaling. `size` is |x| for each point. `units` has a row of BATCH
    for each input, and room for the rows of all the layers.
    """
    at, source, zero = 0, units, like(size[0], 0.0)
    for layer in range(len(widths) - 1):
        rows, columns = int(widths[layer]), int(widths[layer + 1])
        target = source[rows * BATCH :]
        for first in range(0, columns, 4):
            four = target[first * BATCH :]
            for k in range(4):
                bias = weights[at + k]
                for n in range(BATCH):
                    four[k * BATCH + n] = bias * size[n]
            for row in range(0, rows, 4):
                _add_block(weights, at + 4 + 4 * row, source[row * BATCH :], four)
            at += 4 + 4 * rows
        if layer < len(widths) - 2:
            for n in range(columns * BATCH):
                target[n] = zero if target[n] < 0 else target[n]
        source = target
    return source
