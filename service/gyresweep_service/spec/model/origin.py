"""Where a basin lies: on the Earth, or in the projection of its files."""

from typing import Annotated, Self

from pydantic import model_validator

from gyresweep_service.spec.model.sections import LONGITUDE
from gyresweep_service.spec.values.annotations import Section, quantity, require_one_pair
from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_service.spec.values.geography import Plane
from gyresweep_solver.basin.description import Domain


class OriginSection(Section):
    """The south-west corner of the basin: in degrees, or in the metres of projected files."""

    lon: Annotated[float | None, quantity("degree", "longitude of the south-west corner", -70, **LONGITUDE)] = None
    lat: Annotated[float | None, quantity("degree", "latitude of the south-west corner", 30, above=-90, below=90)] = (
        None
    )
    x: Annotated[float | None, quantity("m", "easting of the south-west corner in projected files", 4e5)] = None
    y: Annotated[float | None, quantity("m", "northing of the south-west corner in projected files", 5.9e6)] = None

    @model_validator(mode="after")
    def _check_pair(self) -> Self:
        require_one_pair(self, ("lon", "lat"), ("x", "y"))
        return self

    def frame(self, cells: Domain) -> Frame:
        if self.lon is not None and self.lat is not None:
            return Frame(cells, Plane(self.lon, self.lat, cells.ly))
        return Frame(cells, corner=(self.x or 0.0, self.y or 0.0))
