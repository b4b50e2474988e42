"""Put several records of a source on the model's points. The file is opened, and its grid placed, once for them all."""

import dataclasses
from collections.abc import Callable

import numpy as np

from gyresweep_service.inputs.request import Reading, Request
from gyresweep_service.inputs.resampling import NoValuesError, Resampler, uniform
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import FileField


def resample_records(opened: Callable[[FileField], Source], request: Request) -> Reading:
    """Its values have the record as their first axis. `gaps` are those of any record. Raises ValueError."""
    assert request.records
    source, numbers = opened(request.field), np.array(request.records)
    assert source.records
    if not source.axes:
        source.records.at = slice(numbers.min(), numbers.max() + 1)
        return uniform(source, request, source.read(())[numbers - numbers.min(), np.newaxis, np.newaxis])
    resampler = Resampler(source, opened, request)
    if resampler.partner:
        _require_same_times(source, resampler.partner, request.field)
    values, nowhere = np.full((numbers.size, *resampler.shape), np.nan), np.zeros((1, 1), dtype=bool)
    summary = Reading(values, nowhere, nowhere, "", ())
    for n, number in enumerate(request.records):
        for each in (source, resampler.partner):
            if each and each.records:
                each.records.at = number
        try:
            reading = resampler.reading()
        except NoValuesError:
            continue
        values[n] = reading.values
        summary = dataclasses.replace(reading, gaps=reading.gaps | summary.gaps)
    return dataclasses.replace(summary, values=values, turned=resampler.partner is not None)


def _require_same_times(source: Source, partner: Source, field: FileField) -> None:
    assert source.records
    assert field.partner
    is_placed_alike = (field.start, field.cycle) == (field.partner.start, field.partner.cycle)
    if not (
        partner.records and is_placed_alike and source.records.timeline().has_records_of(partner.records.timeline())
    ):
        raise ValueError(
            f"it is turned with {field.partner.name[:200]}, which has other times; "
            "give both components the same records, start and cycle"
        )
