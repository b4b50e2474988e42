"""The samplers for the points of a basin and of a water column."""

import copy
import functools

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.building.sampler import Sampler
from gyresweep_service.errors import SpecError
from gyresweep_service.spec.model.basin import GridSection, LayerSection
from gyresweep_service.spec.model.column import ColumnGridSection, ColumnWindSection, CurrentSection
from gyresweep_service.spec.model.initial import ColumnInitialSection
from gyresweep_service.spec.model.sections import TimeSection
from gyresweep_service.spec.values.fields import FieldValue, PerturbedField
from gyresweep_service.spec.values.file_fields import FileField, InputProvider
from gyresweep_solver.arrays import Array, Place
from gyresweep_solver.basin.description import Domain, wet_faces
from gyresweep_solver.column.forcing import Vector, values_at, vector_of
from gyresweep_solver.contract.parameters import Values


class BasinSampler(Sampler):
    """The sampler for a basin, which also holds the basin's domain, depth and wet cells."""

    def __init__(self, grid: GridSection, layer: LayerSection, inputs: InputProvider | None) -> None:
        super().__init__(grid.frame, inputs)
        self.domain = Domain(grid.nx, grid.ny, grid.lx, grid.ly, grid.periodic, grid.walls)
        self._coordinates = functools.cache(self.domain.coordinates)
        self._wet: dict[Place, NDArray[np.bool_]] = {"centre": np.ones((1, 1), dtype=bool)}
        self._wet["centre"] = unmasked = np.atleast_2d(self.sample("grid.land", grid.land)) == 0
        self.has_beaches = layer.drying
        depth: Values
        if isinstance(layer.depth, FileField) and layer.drying:
            with_walls = self._values("layer.depth", layer.depth, "centre")
            is_open, depth = np.isfinite(with_walls), np.nan_to_num(with_walls, posinf=0.0, neginf=0.0)
        else:
            depth = self.sample("layer.depth", layer.depth)
            is_open = np.isfinite(depth) if layer.drying else np.greater(depth, 0)
        self._wet["centre"] = self.wet = unmasked & is_open
        self.depth: Values = np.maximum(depth, layer.min_depth) if layer.min_depth else depth
        self.dried_by_formula = not isinstance(layer.depth, FileField) and bool(np.any(unmasked & ~self.wet))
        if not unmasked.any():
            raise SpecError.at("grid.land", "leaves no water; it must be true only where there is land")
        if not self.wet.any():
            is_file = isinstance(layer.depth, FileField)
            remedy = "; check positive and where the basin lies in the file" if is_file else ""
            raise SpecError.at("layer.depth", f"leaves no water: a depth of zero or less, or none, is land{remedy}")

    def surface(self, path: str, field: FieldValue) -> Values:
        """Return a sea level. With beaches, it is NaN where it comes from a stored run that was dry there."""
        if isinstance(field, PerturbedField):
            return self.surface(path, field.base) + self.sample(field.path, field.added)
        if self.has_beaches and isinstance(field, FileField) and field.run is not None:
            return self._values(path, field, "centre")
        return self.sample(path, field)

    def within(self, cells: NDArray[np.bool_]) -> "BasinSampler":
        """Return a sampler for fields that are needed only in these cells."""
        part = copy.copy(self)
        part.wet, part._wet = cells, {"centre": cells}
        return part

    def coordinates(self, place: Place) -> dict[str, Array]:
        return dict(zip("xy", self._coordinates(place), strict=True))

    def wet_at(self, place: Place) -> NDArray[np.bool_]:
        if place not in self._wet:
            self._wet[place] = wet_faces(self.wet, self.domain, "u" if place == "u" else "v")
        return self._wet[place]

    def parameter(self, path: str, field: FieldValue) -> Values:
        """Return a field whose land cells copy a wet cell, so that bounds and conversions see only wet values."""
        values = self.sample(path, field)
        if isinstance(values, float) or self.wet.all():
            return values
        values, wet = np.broadcast_arrays(values, self.wet)
        return np.where(wet, values, values[wet][0])


class ColumnSampler(Sampler):
    """The sampler for a water column, whose cells are one column of an array, from the bed up."""

    def __init__(self, grid: ColumnGridSection, inputs: InputProvider | None) -> None:
        super().__init__(grid.frame, inputs)
        self._z = grid.cells.centres[:, np.newaxis]

    def coordinates(self, place: Place) -> dict[str, Array]:
        return {"z": self._z}

    def wet_at(self, place: Place) -> NDArray[np.bool_]:
        return np.ones((1, 1), dtype=bool)

    def parameter(self, path: str, field: FieldValue) -> Values:
        """Return the value of a field in the lowest cell."""
        return float(np.ravel(self.sample(path, field))[0])

    def vector(self, key: str, section: CurrentSection | ColumnWindSection, time: TimeSection) -> Vector:
        (first, east), (second, north) = section
        parts = self.forcing(f"{key}.{first}", east, "u"), self.forcing(f"{key}.{second}", north, "v")
        return vector_of(*parts, time.duration)

    def start(self, initial: ColumnInitialSection, current: Vector, time: TimeSection) -> tuple[Values, Values]:
        """Return the initial u and v, which default to the current at t = 0."""
        first = 0j if time.ramp else complex(values_at(current, np.zeros(1))[0])
        u, v = (
            self.sample(f"initial.{key}", of_current if given is None else given)
            + self.sample(f"initial.add.{key}", dict(initial.add)[key])
            for key, given, of_current in (("u", initial.u, first.real), ("v", initial.v, first.imag))
        )
        return u, v
