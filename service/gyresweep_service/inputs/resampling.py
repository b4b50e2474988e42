"""Put a source on the model's points, in the model's unit and sense."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator

import numpy as np

from gyresweep_service.inputs import connectivity, gaps
from gyresweep_service.inputs.conventions import masks, signs, vectors
from gyresweep_service.inputs.conventions.harmonics import Harmonic
from gyresweep_service.inputs.conventions.sentinels import Sentinels
from gyresweep_service.inputs.regridding.placement import regridding_of
from gyresweep_service.inputs.regridding.regridding import Regridding
from gyresweep_service.inputs.request import Reading, Request
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import FileField, Mask
from gyresweep_solver.basin.description import Array

_HALF = 0.499  # a tie is water, whatever the rounding of the coordinates


class NoValuesError(ValueError):
    """All that the file has in the basin is missing."""


def resample(opened: Callable[[FileField], Source], request: Request) -> Reading:
    """`opened` gives the source of a field, and is asked for another only to turn a vector or to complete a harmonic.

    Raises ValueError.
    """
    field = request.field
    source = opened(field)
    if not source.axes:
        return uniform(source, request, source.read(()).reshape(1, 1))
    if field.says_what_is_dry:
        part = _Part(source, request)
        return part.depth() if field.role == "depth" else part.land()
    return Resampler(source, opened, request).reading()


def uniform(source: Source, request: Request, values: Array) -> Reading:
    """`values` were read from a source that is the same everywhere."""
    field, nowhere = request.field, np.zeros((1, 1), dtype=bool)
    factor = signs.factor(source, field, vectors.component(request, own=True), lambda: iter([values]))
    sentinels = Sentinels(field, lambda block: factor * block)
    sentinels.see(values)
    values = np.where(np.isnan(values), field.fill if isinstance(field.fill, float) else np.nan, factor * values)
    return Reading(values, nowhere, nowhere, "", (*source.warnings, *sentinels.verdict()))


class Resampler:
    """For any field but a depth or a mask. `partner` is the other component, if it takes that to turn a vector."""

    def __init__(self, source: Source, opened: Callable[[FileField], Source], request: Request) -> None:
        self._request, self._part = request, _Part(source, request)
        self.shape = self._part.grid.covered.shape
        self._harmonic = None if source.records else Harmonic.of(source, request.field, opened)
        self.partner: Source | None = None
        self._share = vectors.share(source, self._part.grid, request, own=True)
        if self._share is not None:
            if (partner := request.field.partner) is None:
                raise ValueError("it is one component of a vector on a turned grid; give the other from a file too")
            with self._blaming_partner():
                self.partner = opened(partner)
                if not self.partner.axes:
                    raise ValueError("that has no grid; give both components on the same one")
                self._other = _Part(self.partner, dataclasses.replace(request, field=partner))
                self._other_share = self._other.share()

    def reading(self) -> Reading:
        """Of the record at which the sources stand."""
        reading = self._part.values()
        if self._harmonic:
            reading = dataclasses.replace(reading, values=self._part.values_of(self._harmonic))
        if self._share is not None:
            with self._blaming_partner():
                reading = vectors.combine(reading, self._share, self._other.values(own=False), self._other_share)
        return gaps.fill_as_asked(reading, self._request)

    @contextlib.contextmanager
    def _blaming_partner(self) -> Iterator[None]:
        assert self._request.field.partner
        try:
            yield
        except ValueError as error:
            raise type(error)(f"it is turned with {self._request.field.partner.name[:200]}, but {error}") from None


class _Part:
    """One variable, as it lies on the model's points."""

    def __init__(self, source: Source, request: Request) -> None:
        self.source, self._request, self._field = source, request, request.field
        self.grid: Regridding = regridding_of(source, request)
        self._factor: float | None = None
        self._sentinels: Sentinels | None = None  # both are kept from record to record
        if not self.grid.covered.any() or (
            self._field.says_what_is_dry and not self._may_fall_short and not self.grid.covered.all()
        ):
            raise ValueError(self._shortfall)

    @property
    def _may_fall_short(self) -> bool:
        return self._field.outside is not None or self._field.fill is not None

    @property
    def _shortfall(self) -> str:
        if self._field.is_reference:
            extent = f": {self.grid.extent}" if self.grid.extent else ""
            return (
                f"it does not cover the basin's water{extent}; take a reference that does, or move or shrink the basin"
            )
        key = "outside: land" if self._field.says_what_is_dry else "fill"
        remedy = f"use a larger file, or add {key}" if self.grid.covered.any() else "or use another file"
        assumed = "".join(f" ({warning})" for warning in self.source.warnings)
        return f"it does not cover the basin: {self.grid.extent}; move or shrink the basin, {remedy}{assumed}"

    def share(self) -> Array | None:
        return vectors.share(self.source, self.grid, self._request, own=False)

    def _means(self, convert: Callable[[Array], Array], counts: Callable[[Array], Mask]) -> tuple[Array, Array, Array]:
        """The mean of the values that count, the share of each cell that they take, and that of any value."""
        sentinels = self._sentinels = self._sentinels or Sentinels(self._field, convert)

        def layers(block: Array) -> list[Array]:
            sentinels.see(block)
            values = convert(block)
            counted = counts(values)
            return [np.where(counted, values, 0.0), counted.astype(np.float64), np.isfinite(values).astype(np.float64)]

        total, share, known = self.grid.means(layers)
        self.source.warnings += [found for found in sentinels.verdict() if found not in self.source.warnings]
        if not known[self.grid.covered].any() and not isinstance(self._field.fill, float):
            raise NoValuesError(f"it has no {self.source.name or 'value'} anywhere in the basin, only missing values")
        with np.errstate(invalid="ignore", divide="ignore"):
            return total / share, share, known

    def _reading(self, values: Array, missing: Mask | None = None) -> Reading:
        nowhere = np.zeros((1, 1), dtype=bool)
        beyond, within = (nowhere, nowhere) if missing is None else (~self.grid.covered, missing & self.grid.covered)
        return Reading(values, within, beyond, self._shortfall, tuple(self.source.warnings))

    def values(self, own: bool = True) -> Reading:
        if self._factor is None:
            self._factor = signs.factor(
                self.source, self._field, vectors.component(self._request, own), self.grid.blocks
            )
        factor = self._factor
        mean, share, _ = self._means(lambda block: factor * block, np.isfinite)
        if self._request.fill_gaps or self._field.fill == "nearest":
            mean = gaps.fill_from_close_by(mean, self.source, self.grid, factor)
        missing = share == 0 if self._field.is_reference else share < _HALF
        return self._reading(np.where(self.grid.covered, mean, np.nan), missing)

    def values_of(self, harmonic: Harmonic) -> Array:
        bare = dataclasses.replace(self._field, unit="1", units=None, scale=None, missing=math.nan)
        request = dataclasses.replace(self._request, field=bare)
        values = harmonic.regridded(lambda source: _Part(source, request).values().values)
        return signs.factor(self.source, self._field, None, self.grid.blocks) * values

    def depth(self) -> Reading:
        """A cell is water if half of it is, and has the mean depth of that water."""
        field, factor = self._field, signs.factor(self.source, self._field, None, self.grid.blocks)
        mean, share, known = self._means(lambda block: factor * block, lambda depth: depth > 0)
        wet = (share >= _HALF * (1.0 if field.fill is None else known)) & (share > 0) & self.grid.covered
        if field.outside:
            wet &= share * self.grid.inside >= _HALF * (1.0 if field.fill is None else known)
        depth = np.where(wet, mean, 0.0)
        if field.fill is not None:
            unknown = np.where(self.grid.covered, known == 0, field.outside is None)
            depth = gaps.filled(depth, unknown, wet, field.fill, self._request.frame)
        depth = np.where(depth > 0, np.maximum(depth, field.min_depth or 0.0), 0.0)
        reading = self._with_cuts(depth, depth > 0, lambda block: factor * block > 0)
        return dataclasses.replace(
            reading, unused_mask=self.source.mask if (share >= _HALF)[self.grid.covered].all() else None
        )

    def land(self) -> Reading:
        field, land_share = self._field, masks.land_share(self.source, self._field, self.grid.blocks)
        mean, _, known = self._means(land_share, np.isfinite)
        if field.fill is not None:
            unknown = (known == 0) | ~self.grid.covered
            mean = gaps.filled(mean, unknown, ~unknown, field.fill, self._request.frame)
        if field.outside:
            mean = np.where(self.grid.covered, 1 - (1 - mean) * self.grid.inside, 1.0)
        land = mean > 1 - _HALF
        return self._with_cuts(land.astype(np.float64), ~land, lambda block: land_share(block) <= 1 - _HALF)

    def _with_cuts(self, values: Array, wet: Mask, is_water: Callable[[Array], Mask]) -> Reading:
        self.source.warnings += connectivity.cuts(wet, self.source, self.grid, is_water, self._request.frame)
        return self._reading(values)
