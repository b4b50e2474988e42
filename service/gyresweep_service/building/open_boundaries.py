"""Find the cells of each open boundary, and sample what it is given there."""

import numpy as np

from gyresweep_service.building.points import BasinSampler
from gyresweep_service.errors import SpecError
from gyresweep_service.spec.model.open_boundaries import OpenBoundarySection
from gyresweep_service.spec.values.fields import FieldValue
from gyresweep_service.spec.values.file_fields import FileField, Mask
from gyresweep_solver.basin.description import OpenBoundary, Tide


def open_boundaries(water: BasinSampler, sections: dict[str, OpenBoundarySection]) -> tuple[OpenBoundary, ...]:
    """Return the open boundaries of a basin.

    A cell that two boundaries name belongs to the first in alphabetical order, since a run's identity does not depend
    on the order of the keys.
    """
    wet = np.broadcast_to(water.wet, (water.domain.ny, water.domain.nx))
    free, boundaries = wet.copy(), []
    for name, section in sorted(sections.items()):
        path = f"open_boundaries.{name}"
        cells = _cells(water, wet, f"{path}.where", section.where)
        if not cells.any():
            raise SpecError.at(f"{path}.where", "is true in no wet cell; make it cover some, by their centres")
        if not (cells := cells & free).any():
            raise SpecError.at(f"{path}.where", "has only cells that another boundary has; drop one of the two")
        free &= ~cells
        if not free.any():
            raise SpecError.at(f"{path}.where", "leaves no water to move; it must be true only at the boundary")
        boundaries.append(_boundary(water.within(cells), name, section))
    return tuple(boundaries)


def _cells(water: BasinSampler, wet: Mask, path: str, where: str | FieldValue) -> Mask:
    """Return the mask of the wet cells that `where` names, as a side of the basin or as a field."""
    if not isinstance(where, str):
        values = water.sample(path, where)
        return np.asarray(wet & (np.abs(values) >= 0.5 if isinstance(where, FileField) else np.not_equal(values, 0)))
    is_column = where in ("west", "east")
    if water.domain.periodic[0 if is_column else 1]:
        raise SpecError.at(path, f"is {where}, where the grid is periodic; change it, or grid.periodic")
    has_water = wet.any(axis=0 if is_column else 1, keepdims=True)
    outermost = np.flatnonzero(has_water)[0 if where in ("west", "south") else -1]
    return np.asarray(wet & (np.arange(has_water.size).reshape(has_water.shape) == outermost))


def _boundary(cells: BasinSampler, name: str, section: OpenBoundarySection) -> OpenBoundary:
    path = f"open_boundaries.{name}"
    tides = {
        constituent: Tide(
            cells.not_negative(f"{path}.tides.{constituent}.amplitude", tide.amplitude),
            cells.sample(f"{path}.tides.{constituent}.phase", tide.phase),
        )
        for constituent, tide in section.tides.items()
    }
    return OpenBoundary(name, cells.wet, section.type == "radiating", cells.forcing(f"{path}.eta", section.eta), tides)
