"""Putting several records of a source on the model's points. The file is opened and placed once for them all."""

import dataclasses
from collections.abc import Callable

import numpy as np

from gyresweep_service.inputs.regridding.interface import Index
from gyresweep_service.inputs.request import NOWHERE, FieldRequest, RegriddedField
from gyresweep_service.inputs.resampling import NoValuesError, Resampler, resample_uniform
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.arrays import Array

_LONGEST_BRIDGED_GAP = 2  # records


def resample_records(open_field: Callable[[FileField], Source], request: FieldRequest) -> RegriddedField:
    """Return the requested records on the model's points. Raises ValueError.

    The first axis of the values is the record. `gaps` marks the gaps of any record.
    """
    assert request.records
    source, numbers = open_field(request.field), np.array(request.records)
    assert source.records
    if not source.axes:
        return _resample_series(source, request, numbers)
    resampler = Resampler(source, open_field, request)
    if resampler.partner:
        _require_same_times(source, resampler.partner, request.field)
    values = np.full((numbers.size, *resampler.shape), np.nan)
    summary = RegriddedField(values, NOWHERE, NOWHERE, "", ())
    for n, number in enumerate(request.records):
        for each in (source, resampler.partner):
            if each and each.records:
                each.records.current = number
        try:
            reading = resampler.reading()
        except NoValuesError:
            continue
        values[n] = reading.values
        summary = dataclasses.replace(reading, gaps=reading.gaps | summary.gaps)
    return dataclasses.replace(summary, values=values, used_context=resampler.partner is not None)


def _resample_series(source: Source, request: FieldRequest, numbers: Index) -> RegriddedField:
    """Return these records of a source that has one number for each time."""
    assert source.records
    with source.looking_ahead():
        source.records.current = slice(None)
        series = source.read(())
    source.records.current = slice(numbers.min(), numbers.max() + 1)
    source.flagged_by = None
    values = source.read(())[numbers - numbers.min()]
    if source.flagged_by and request.field.fill is None and np.isnan(values).any():
        values = _across_flagged(source, source.records.timeline().times, series, numbers)
    return resample_uniform(source, request, values[:, np.newaxis, np.newaxis], series)


def _across_flagged(source: Source, times: Array, series: Array, numbers: Index) -> Array:
    """Return these records, interpolated across the short gaps that quality flags have left. Raises ValueError."""
    known = np.flatnonzero(~np.isnan(series))
    ends = np.concatenate([[-1], known, [series.size]])
    lengths = np.diff(ends)[np.searchsorted(known, numbers[np.isnan(series[numbers])])] - 1
    cause = f"{source.flagged_by} flags values in the run as bad"
    remedy = "add fill: nearest to go linearly between the records around them, or fill: a value"
    if not known.size or lengths.max() > _LONGEST_BRIDGED_GAP:
        raise ValueError(f"{cause}, which leaves a gap of {lengths.max():,} records; {remedy}")
    source.warn("missing-values-filled", f"{cause}, so they are interpolated; to choose, {remedy}")
    return np.asarray(np.interp(times[numbers], times[known], series[known]))


def _require_same_times(source: Source, partner: Source, field: FileField) -> None:
    """Check that the two components of a vector have the same records, start and cycle."""
    assert source.records
    assert field.partner
    is_placed_alike = (field.start, field.cycle) == (field.partner.start, field.partner.cycle)
    if not (
        partner.records and is_placed_alike and source.records.timeline().has_same_times(partner.records.timeline())
    ):
        raise ValueError(
            f"it is turned with {field.partner.name[:200]}, which has other times; "
            "give both components the same records, start and cycle"
        )
