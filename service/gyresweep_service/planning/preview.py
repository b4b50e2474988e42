"""One run of a spec as the solver would receive it, to be looked at before anything runs."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.locators import InputLocator
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.limits import Limits
from gyresweep_service.spec.design.document import Document, read_document
from gyresweep_service.spec.design.expansion import Design
from gyresweep_service.spec.model.column import ColumnModel
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_service.spec.reading import read_spec
from gyresweep_service.spec.values.file_fields import Frame, InputProvider, Mask
from gyresweep_solver.basin.description import Basin
from gyresweep_solver.column.description import WaterColumn


@dataclass(frozen=True)
class Preview:
    """One run of a spec, built but not started. `subject` is its basin or water column."""

    name: str
    run_label: str  # the run and its swept values; empty if the spec has one run
    frame: Frame
    subject: Basin | WaterColumn


def read_preview(source: bytes | Mapping[str, Any], run: int, limits: Limits, locator: InputLocator) -> Preview:
    """Read a spec and build one of its runs. Only that run is checked, and only its files are read."""
    document = read_document(read_spec(source, limits))
    return preview_of(document, run, limits, PlannedInputs(locator, document.files, limits))


def preview_of(document: Document, number: int, limits: Limits, inputs: InputProvider) -> Preview:
    """Build run `number` of a spec, or raise SpecError."""
    design = Design(document, limits)
    if not 0 <= number < design.size:
        runs = f"its runs are 0 to {design.size - 1}" if design.size > 1 else "its only run is 0"
        raise SpecError.at("run", f"the spec has no run {number}; {runs}")
    run, builder = next(itertools.islice(design, number, None)), Builder(inputs)
    try:
        model = ModelReader(limits).read(run.raw_model)
        subject = builder.column(model) if isinstance(model, ColumnModel) else builder.basin(model)
    except SpecError as error:
        raise SpecError(map(run.locate, error.errors)) from None
    return Preview(document.name, run.describe() if design.size > 1 else "", model.grid.frame, subject)


def cut_off_water(basin: Basin) -> Mask:
    """Return the cells below sea level that have no passage to the largest body of water."""
    from gyresweep_service.inputs.regridding.connectivity import bodies_of  # scipy.sparse is slow to import

    wet = np.broadcast_to(basin.wet & np.greater(basin.depth, 0), (basin.domain.ny, basin.domain.nx))
    bodies = bodies_of(wet, basin.domain.periodic)
    return np.asarray(wet & (bodies != np.bincount(bodies[wet], minlength=1).argmax()))
