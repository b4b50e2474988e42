"""Putting a source on the model's points, in the model's unit and with its sign convention."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator

import numpy as np

from gyresweep_service.inputs.conventions import datums, masks, signs, vectors
from gyresweep_service.inputs.conventions.harmonics import HarmonicPair
from gyresweep_service.inputs.conventions.missing_values import MissingValueDetector, without_codes
from gyresweep_service.inputs.regridding import gaps
from gyresweep_service.inputs.regridding.connectivity import cut_off_warnings
from gyresweep_service.inputs.regridding.interface import Regridding
from gyresweep_service.inputs.regridding.placement import regridding_of
from gyresweep_service.inputs.request import NOWHERE, FieldRequest, RegriddedField
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import FileField, Mask
from gyresweep_solver.arrays import Array

_SAMPLED_RECORDS, _SAMPLED_VALUES = 25, 10_000  # 25 hourly records span two tides
_HALF = 0.499  # just under a half, so that a cell that is half water is wet despite rounding


class NoValuesError(ValueError):
    """The file has only missing values in the basin."""


def resample(open_field: Callable[[FileField], Source], request: FieldRequest) -> RegriddedField:
    """Return the requested field on the model's points. Raises ValueError.

    `open_field` returns the source of a field. It is also called for the other component of a vector that must be
    rotated, and for the other half of an amplitude and phase.
    """
    field = request.field
    source = open_field(field)
    if not source.axes:
        return resample_uniform(source, request, source.read(()).reshape(1, 1))
    if field.defines_land:
        variable = _RegriddedVariable(source, request)
        return variable.depth() if field.role == "depth" else variable.land()
    return Resampler(source, open_field, request).reading()


def resample_uniform(
    source: Source, request: FieldRequest, values: Array, series: Array | None = None
) -> RegriddedField:
    """Convert `values`, which were read from a source that is the same everywhere, to the model's unit.

    `series` is the whole record, if the values are a part of one.
    """
    field = request.field
    whole = values.ravel() if series is None else series
    factor = signs.factor(source, field, vectors.component(request, own=True), lambda: iter([values]))
    detector = MissingValueDetector(source, field, lambda block: factor * block)
    detector.add(values)
    detector.check()
    if series is not None:
        detector.check_jumps(series, values)
    datums.check_datum(source, field, lambda: factor * without_codes(whole))
    values = factor * values + (field.offset or 0.0)
    values = np.where(np.isnan(values), field.fill if isinstance(field.fill, float) else np.nan, values)
    return RegriddedField(values, NOWHERE, NOWHERE, "", tuple(source.warnings))


class Resampler:
    """The resampling of any field but a depth or a mask, set up once for all its records.

    `partner` is the source of a vector's other component, if that is needed to rotate the vector.
    """

    def __init__(self, source: Source, open_field: Callable[[FileField], Source], request: FieldRequest) -> None:
        self._request, self._variable = request, _RegriddedVariable(source, request)
        self.shape = self._variable.grid.covered.shape
        self._harmonic = None if source.records else HarmonicPair.of(source, request.field, open_field)
        self.partner: Source | None = None
        self._weight = vectors.rotation_weight(source, self._variable.grid, request, own=True)
        if self._weight is not None:
            if (partner := request.field.partner) is None:
                raise ValueError("it is one component of a vector on a turned grid; give the other from a file too")
            with self._naming_partner_in_errors():
                self.partner = open_field(partner)
                if not self.partner.axes:
                    raise ValueError("that has no grid; give both components on the same one")
                partner_request = dataclasses.replace(request, field=partner)
                self._partner_variable = _RegriddedVariable(self.partner, partner_request)
                self._partner_weight = vectors.rotation_weight(
                    self.partner, self._partner_variable.grid, partner_request, own=False
                )

    def reading(self) -> RegriddedField:
        """Return the sources' current record on the model's points."""
        reading = self._variable.values()
        if self._harmonic:
            reading = dataclasses.replace(reading, values=self._variable.harmonic_values(self._harmonic))
        if self._weight is not None:
            with self._naming_partner_in_errors():
                other = self._partner_variable.values(own=False)
                reading = vectors.combine(reading, self._weight, other, self._partner_weight)
        return gaps.fill_as_asked(reading, self._request)

    @contextlib.contextmanager
    def _naming_partner_in_errors(self) -> Iterator[None]:
        """Say in any error that it comes from the file of the vector's other component."""
        assert self._request.field.partner
        try:
            yield
        except ValueError as error:
            raise type(error)(f"it is turned with {self._request.field.partner.name[:200]}, but {error}") from None


class _RegriddedVariable:
    """One variable of a file, with the regridding that takes it to the model's points."""

    def __init__(self, source: Source, request: FieldRequest) -> None:
        self.source, self._request, self._field = source, request, request.field
        self.grid: Regridding = regridding_of(source, request)
        # These two are kept from record to record.
        self._factor: float | None = None
        self._detector: MissingValueDetector | None = None
        must_cover_all = self._field.defines_land and self._field.outside is None and self._field.fill is None
        if not self.grid.covered.any() or (must_cover_all and not self.grid.covered.all()):
            raise ValueError(self._coverage_error)

    @property
    def _coverage_error(self) -> str:
        """The message for a file that does not cover the basin."""
        if self._field.is_reference:
            extent = f": {self.grid.extent}" if self.grid.extent else ""
            return (
                f"it does not cover the basin's water{extent}; take a reference that does, or move or shrink the basin"
            )
        key = "outside: land" if self._field.defines_land else "fill"
        remedy = f"use a larger file, or add {key}" if self.grid.covered.any() else "or use another file"
        assumed = "".join(f" ({warning})" for warning in self.source.warnings)
        return f"it does not cover the basin: {self.grid.extent}; move or shrink the basin, {remedy}{assumed}"

    def _means(self, convert: Callable[[Array], Array], counts: Callable[[Array], Mask]) -> tuple[Array, Array, Array]:
        """Regrid the converted values, of which only those that `counts` marks enter the mean.

        Returns the mean, the fraction of each model cell that those values cover, and the fraction that has any value.
        """
        detector = self._detector = self._detector or MissingValueDetector(self.source, self._field, convert)

        def summands(block: Array) -> list[Array]:
            detector.add(block)
            values = convert(block)
            counted = counts(values)
            return [np.where(counted, values, 0.0), counted.astype(np.float64), np.isfinite(values).astype(np.float64)]

        total, fraction, known = self.grid.means(summands)
        detector.check()
        if not known[self.grid.covered].any() and not isinstance(self._field.fill, float):
            raise NoValuesError(f"it has no {self.source.name or 'value'} anywhere in the basin, only missing values")
        with np.errstate(invalid="ignore", divide="ignore"):
            return total / fraction, fraction, known

    def _result(self, values: Array, missing: Mask | None = None) -> RegriddedField:
        """Wrap values as a result. Without `missing`, no point counts as a gap or as uncovered."""
        covered = self.grid.covered
        gap_points, uncovered = (NOWHERE, NOWHERE) if missing is None else (missing & covered, ~covered)
        warnings = tuple(self.source.warnings)
        return RegriddedField(values, gap_points, uncovered, self._coverage_error, warnings, self.source.used_context)

    def values(self, own: bool = True) -> RegriddedField:
        """Return the variable in the model's unit. `own` is false if it is the requested field's partner."""
        if self._factor is None:
            component = vectors.component(self._request, own)
            self._factor = size = signs.factor(self.source, self._field, component, self.grid.blocks)
            datums.check_datum(self.source, self._field, lambda: size * self._sample())
        factor = self._factor
        mean, fraction, _ = self._means(lambda block: factor * block, np.isfinite)
        if self._request.fill_gaps or self._field.fill == "nearest":
            mean = gaps.fill_from_close_by(mean, self.source, self.grid, factor)
        missing = fraction == 0 if self._field.is_reference else fraction < _HALF
        return self._result(np.where(self.grid.covered, mean + (self._field.offset or 0.0), np.nan), missing)

    def _sample(self) -> Array:
        """Return some of the file's values in the basin, from records that are the same whichever the run needs."""
        blocks = (block for _ in self.source.first_records(_SAMPLED_RECORDS) for block in self.grid.blocks())
        parts = [block.ravel()[:: 1 + block.size // _SAMPLED_VALUES].copy() for block in blocks]
        return without_codes(np.concatenate(parts))

    def harmonic_values(self, harmonic: HarmonicPair) -> Array:
        """Return an amplitude or a phase, regridded as part of a complex field."""
        bare = dataclasses.replace(self._field, unit="1", units=None, scale=None, offset=None, missing=math.nan)
        request = dataclasses.replace(self._request, field=bare)
        values = harmonic.regridded(lambda source: _RegriddedVariable(source, request).values().values)
        return signs.factor(self.source, self._field, None, self.grid.blocks) * values + (self._field.offset or 0.0)

    def depth(self) -> RegriddedField:
        """Return the depth, zero on land. A cell is wet if half of it is water, and has that water's mean depth.

        With `beaches`, land of known height counts as water does, and the other cells are NaN.
        """
        field, to_depth = self._field, signs.depth_conversion(self.source, self._field, self.grid.blocks)
        datums.check_datum(self.source, field, self._sample)
        mean, fraction, known = self._means(to_depth, np.isfinite if field.beaches else lambda depth: depth > 0)
        wet = (fraction >= _HALF * (1.0 if field.fill is None else known)) & (fraction > 0) & self.grid.covered
        if field.outside:
            wet &= fraction * self.grid.inside >= _HALF * (1.0 if field.fill is None else known)
        depth = np.where(wet, mean, np.nan if field.beaches else 0.0)
        if field.fill is not None:
            unknown = np.where(self.grid.covered, known == 0, field.outside is None)
            depth = gaps.filled(depth, unknown, wet, field.fill, self._request.frame)
        if not field.beaches:
            depth = np.where(depth > 0, np.maximum(depth, field.min_depth or 0.0), 0.0)
        reading = self._result_with_cut_offs(depth, depth > 0, lambda block: to_depth(block) > 0)
        has_no_land = ((fraction >= _HALF) & (mean > 0))[self.grid.covered].all()
        return dataclasses.replace(reading, unused_mask=self.source.mask if has_no_land else None)

    def land(self) -> RegriddedField:
        """Return the land mask: 1 where more than half of a cell is land, otherwise 0."""
        field, land_fraction = self._field, masks.land_fraction(self.source, self._field, self.grid.blocks)
        mean, _, known = self._means(land_fraction, np.isfinite)
        if field.fill is not None:
            unknown = (known == 0) | ~self.grid.covered
            mean = gaps.filled(mean, unknown, ~unknown, field.fill, self._request.frame)
        if field.outside:
            mean = np.where(self.grid.covered, 1 - (1 - mean) * self.grid.inside, 1.0)
        land = mean > 1 - _HALF
        return self._result_with_cut_offs(
            land.astype(np.float64), ~land, lambda block: land_fraction(block) <= 1 - _HALF
        )

    def _result_with_cut_offs(self, values: Array, wet: Mask, is_water: Callable[[Array], Mask]) -> RegriddedField:
        """Wrap values as a result, with a warning if the model's grid cuts off any water."""
        self.source.warnings += cut_off_warnings(wet, self.source, self.grid, is_water, self._request.frame)
        return self._result(values)
