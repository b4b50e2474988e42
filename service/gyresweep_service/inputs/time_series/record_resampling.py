"""Putting several records of a source on the model's points. The file is opened and placed once for them all."""

import dataclasses
from collections.abc import Callable

import numpy as np

from gyresweep_service.inputs.request import FieldRequest, RegriddedField
from gyresweep_service.inputs.resampling import NoValuesError, Resampler, resample_uniform
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import FileField


def resample_records(open_field: Callable[[FileField], Source], request: FieldRequest) -> RegriddedField:
    """Return the requested records on the model's points. Raises ValueError.

    The first axis of the values is the record. `gaps` marks the gaps of any record.
    """
    assert request.records
    source, numbers = open_field(request.field), np.array(request.records)
    assert source.records
    if not source.axes:
        source.records.current = slice(numbers.min(), numbers.max() + 1)
        return resample_uniform(source, request, source.read(())[numbers - numbers.min(), np.newaxis, np.newaxis])
    resampler = Resampler(source, open_field, request)
    if resampler.partner:
        _require_same_times(source, resampler.partner, request.field)
    values, nowhere = np.full((numbers.size, *resampler.shape), np.nan), np.zeros((1, 1), dtype=bool)
    summary = RegriddedField(values, nowhere, nowhere, "", ())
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
