"""A cosine or Hartley transform along y, of a strip of columns that is two vectors wide.

The two vectors are the real and imaginary parts of one fast Fourier transform in Stockham's form, so every operation is
on whole vectors. Each real transform has three stages: a reordering of the rows, that Fourier transform, and a mixing
of each mode k with -k. The transform is orthogonal and the Fourier matrix is symmetric, so the inverse is the same
three stages in reverse order.

A library's transform cannot be called from the compiled loop, nor shared among the run's threads.
"""

from typing import Any

import numpy as np

from gyresweep_solver.basin.grid.layout import SPARE_ROWS, Padded
from gyresweep_solver.basin.grid.mesh import Mesh, PerBand, Scratch
from gyresweep_solver.basin.stepping.semi_implicit.helmholtz.solver import radices
from gyresweep_solver.native.bundles import Bundle, Integers, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, point_at, stride_at
from gyresweep_solver.native.lanes import VECTOR_BYTES

Complex = tuple[float, float]


class Strip(Bundle):
    """One strip of columns, with the tables and buffers of its transform."""

    real: Field
    imaginary: Field
    is_inverse: Integers
    row: int
    length: int
    width: int  # of a vector
    order: Integers
    radices: Integers
    # Complex numbers, as pairs. The mixing has two for each mode, and then the same for the inverse.
    roots: Field
    mixing: Field
    first: Field
    second: Field


def eigenvalues(length: int, periodic: bool) -> Any:
    """Return the eigenvalue of minus the second difference, for each mode."""
    return 4 * np.sin(np.pi * np.arange(length) / (length if periodic else 2 * length)) ** 2


def strip_members(mesh: Mesh, whole: Padded) -> dict[str, Any]:
    layout, domain = mesh.layout, mesh.basin.domain
    n, k, width = domain.ny, np.arange(domain.ny), VECTOR_BYTES // layout.dtype.itemsize
    if domain.periodic[1]:
        order, own = k, np.full(n, (1 + 1j) / (2 * np.sqrt(n)))
    else:
        order = np.concatenate([k[::2], k[1::2][::-1]])
        own = np.exp(-0.5j * np.pi * k / n) * np.sqrt(np.where(k, 2, 1) / n) / 2
    mixing = np.array([[own, own.conj()], [own, own.conj()[-k]]]).transpose(0, 2, 1).copy()
    vectors = [whole[SPARE_ROWS, layout.halo + start :] for start in range(0, domain.nx, width)]
    return {
        "real": PerBand(vectors[::2]),
        "imaginary": PerBand([*vectors[1::2], vectors[-1]]),  # of an odd number, the last is paired with itself
        "row": layout.row,
        "length": n,
        "width": width,
        "order": order.astype(np.int64),
        "radices": np.array(radices(n), dtype=np.int64),
        "roots": np.exp(-2j * np.pi * k / n).view(np.float64).astype(layout.dtype),
        "mixing": mixing.view(np.float64).astype(layout.dtype),
        **{name: Scratch(layout, rows=2 * n * width // layout.row + 1) for name in ("first", "second")},
    }


def transform_strip(strips: Any, n: int, unused_sums: Numbers) -> None:
    """Transform strip `n` in place, or invert that transform."""
    strip = strips[n]
    length, source, target = strip.length, strip.first, strip.second
    for k in range(length):
        if strip.is_inverse[0]:
            own, opposite = _from_row(strip, k), _from_row(strip, length - k if k else 0)
            _put(strip, source, k, _mix(strip, length + k, own, opposite))
        else:
            _put(strip, source, k, _from_row(strip, strip.order[k]))
    stage, spacing = 0, 1
    while spacing < length:
        radix = strip.radices[stage]
        if radix == 4:
            _stage_of_four(strip, source, target, spacing)
        else:
            _stage(strip, source, target, spacing, radix)
        stage, spacing, source, target = stage + 1, spacing * radix, target, source
    for k in range(length):
        if strip.is_inverse[0]:
            _to_row(strip, strip.order[k], _get(strip, source, k))
        else:
            _to_row(strip, k, _mix(strip, k, _get(strip, source, k), _get(strip, source, length - k if k else 0)))


@inline
def _get(strip: Strip, buffer: Field, k: int) -> Complex:
    return buffer[stride_at(buffer, 2 * k * strip.width)], buffer[stride_at(buffer, (2 * k + 1) * strip.width)]


@inline
def _put(strip: Strip, buffer: Field, k: int, value: Complex) -> None:
    buffer[stride_at(buffer, 2 * k * strip.width)], buffer[stride_at(buffer, (2 * k + 1) * strip.width)] = value


@inline
def _from_row(strip: Strip, j: int) -> Complex:
    p = stride_at(strip.real, j * strip.row)
    return strip.real[p], strip.imaginary[p]


@inline
def _to_row(strip: Strip, j: int, value: Complex) -> None:
    p = stride_at(strip.real, j * strip.row)
    strip.real[p], strip.imaginary[p] = value


@inline
def _times(value: Complex, table: Field, k: int) -> Complex:
    real, imaginary = table[point_at(2 * k, 0)], table[point_at(2 * k + 1, 0)]
    return real * value[0] - imaginary * value[1], real * value[1] + imaginary * value[0]


@inline
def _plus(a: Complex, b: Complex) -> Complex:
    return a[0] + b[0], a[1] + b[1]


@inline
def _minus(a: Complex, b: Complex) -> Complex:
    return a[0] - b[0], a[1] - b[1]


@inline
def _mix(strip: Strip, k: int, own: Complex, opposite: Complex) -> Complex:
    return _plus(_times(own, strip.mixing, 2 * k), _times(opposite, strip.mixing, 2 * k + 1))


@inline
def _stage_of_four(strip: Strip, source: Field, target: Field, spacing: int) -> None:
    """Do one stage of the Fourier transform with radix 4."""
    part = strip.length // 4
    for turn in range(0, part, spacing):
        for k in range(turn, turn + spacing):
            a, b = _get(strip, source, k), _get(strip, source, k + part)
            c, d = _get(strip, source, k + 2 * part), _get(strip, source, k + 3 * part)
            even, odd, across, along = _plus(a, c), _plus(b, d), _minus(a, c), _minus(b, d)
            rotated, to = (along[1], -along[0]), k + 3 * turn
            _put(strip, target, to, _plus(even, odd))
            _put(strip, target, to + spacing, _times(_plus(across, rotated), strip.roots, turn))
            _put(strip, target, to + 2 * spacing, _times(_minus(even, odd), strip.roots, 2 * turn))
            _put(strip, target, to + 3 * spacing, _times(_minus(across, rotated), strip.roots, 3 * turn))


@inline
def _stage(strip: Strip, source: Field, target: Field, spacing: int, radix: int) -> None:
    """Do one stage of the Fourier transform with any radix."""
    part = strip.length // radix
    for turn in range(0, part, spacing):
        for j in range(radix):
            for k in range(turn, turn + spacing):
                total, root = _times(_get(strip, source, k), strip.roots, j * turn), j * turn
                for term in range(1, radix):
                    root += j * part
                    root -= strip.length if root >= strip.length else 0
                    total = _plus(total, _times(_get(strip, source, k + term * part), strip.roots, root))
                _put(strip, target, k + (radix - 1) * turn + j * spacing, total)
