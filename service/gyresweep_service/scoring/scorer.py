"""Put the targets on the points of one run, and measure the run's distance from them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.building.sampler import Sampler
from gyresweep_service.building.station_places import StationPositions
from gyresweep_service.errors import Problem, SpecError, shorten
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.inputs.stored.inputs import StoredInputs
from gyresweep_service.scoring import shore
from gyresweep_service.scoring.harmonics import HarmonicValue
from gyresweep_service.scoring.targets import MISFIT, TargetSpec
from gyresweep_service.spec.model.output import StationFile
from gyresweep_service.spec.problems import prefixed, problems_of
from gyresweep_service.spec.values.fields import FieldValue
from gyresweep_service.spec.values.file_fields import FileField, Frame, Mask
from gyresweep_service.store.harmonics_and_stations import AMPLITUDE, PHASE
from gyresweep_service.units.angles import shorter_way
from gyresweep_solver.arrays import Array, Place
from gyresweep_solver.basin.description import Domain, wet_faces
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.output.harmonic_fit import as_complex

# Returns a run's metric, or its last map, by name.
ResultReader = Callable[[str], Any]
_DEFAULT_TOLERANCE = 0.1  # of the target's magnitude
_ROUNDING = 1e-12  # of a full turn


@dataclass(frozen=True)
class SampledTarget:
    """The values of a target at a run's `wet` points or at `stations`. `pick` takes the same points from a result."""

    target: TargetSpec
    values: NDArray[Any]  # complex for a whole harmonic
    pick: Callable[[NDArray[Any]], NDArray[Any]]
    wet: Mask | None = None
    stations: Mapping[str, Array] | None = None

    @property
    def magnitude(self) -> float:
        """The root mean square of the values. Angles count from zero by the shorter way round.

        For a phase it is one radian, which moves a harmonic by its amplitude. So it is for an angle of zero.
        """
        if turn := self.target.turn:
            size = 0.0 if self.target.part else _root_mean_square(shorter_way(self.values, turn))
            return size if size > _ROUNDING * turn else turn / math.tau
        return _root_mean_square(self.values)

    def run_values(self, read_result: ResultReader) -> NDArray[Any]:
        """Return the run's values at the points of the target."""
        found, part = self.target.quantity(read_result), self.target.part
        if shore.needs_water(self.target):
            wet, dry = map(self.pick, shore.wet_and_dry(self.target, read_result))
            found = np.where(np.isnan(wet), dry, wet)
            return part.of(found) if part else found
        if part:
            return part.of(self.pick(found))
        if self.stations and (turn := self.target.turn):  # between 359 and 1 degrees lies 0, and not 180
            return np.asarray(np.angle(self.pick(np.exp(1j * math.tau * found / turn))) * turn / math.tau)
        return self.pick(found)

    def dry_points(self, read_result: ResultReader) -> int:
        """Return at how many of the target's points the run has no sea level, because it is dry."""
        if not shore.needs_water(self.target):
            return 0
        return int(np.isnan(self.pick(shore.wet_and_dry(self.target, read_result)[0])).sum())

    def difference(self, run_values: NDArray[Any]) -> NDArray[Any]:
        """Return the run's values minus the target's. Angles differ by the shorter way round."""
        difference, turn = run_values - self.values, self.target.turn
        return shorter_way(difference, turn) if turn else difference


class Scorer(Sampler):
    """The targets on one grid, against which any run on that grid can be scored.

    Raises SpecError, with paths from the top of the spec, for a target that cannot be used on this grid.
    """

    def __init__(
        self, targets: Sequence[TargetSpec], frame: Frame, wet: Mask, inputs: PlannedInputs | StoredInputs
    ) -> None:
        super().__init__(frame, inputs)
        self._wet, self._target_inputs = wet, inputs
        self.notes: list[Problem] = []
        self.references = {target.name: self._sample_target(target) for target in targets}
        self.tolerances = {name: self._tolerance(reference) for name, reference in self.references.items()}

    def scores(self, read_result: ResultReader) -> dict[str, float]:
        """Return the error of each target and the misfit, by the names of their stored variables."""
        errors = {name: float(np.sqrt(np.sum(part**2))) for name, part in self._differences(read_result).items()}
        misfit = math.sqrt(sum((error / self.tolerances[name]) ** 2 for name, error in errors.items()) / len(errors))
        scores = {self.references[name].target.error.name: error for name, error in errors.items()}
        return scores | {MISFIT.name: misfit}

    def residuals(self, read_result: ResultReader) -> Array:
        """Return the differences from all targets as one vector, scaled so that its norm is the misfit."""
        parts = [part / self.tolerances[name] for name, part in self._differences(read_result).items()]
        return np.asarray(np.concatenate(parts) / math.sqrt(len(parts)))

    def coordinates(self, place: Place) -> dict[str, Array]:
        cells = self._frame.cells
        if isinstance(cells, Domain):
            return dict(zip("xy", cells.coordinates(place), strict=True))
        return {"z": cells.centres[:, np.newaxis]}

    def wet_at(self, place: Place) -> Mask:
        cells = self._frame.cells
        if isinstance(cells, Domain) and place != "centre":
            return wet_faces(self._wet, cells, "u" if place == "u" else "v")
        return self._wet

    def parameter(self, path: str, field: FieldValue) -> Values:
        return self.sample(path, field)

    def _differences(self, read_result: ResultReader) -> dict[str, Array]:
        """Return each target's differences, scaled so that their norm is their root mean square.

        A complex difference becomes two real numbers.
        """
        return {
            name: (r.difference(r.run_values(read_result)) / math.sqrt(r.values.size)).view(float)
            for name, r in self.references.items()
        }

    def _sample_target(self, target: TargetSpec) -> SampledTarget:
        """Put one target on the run's points."""
        given, place = target.reference, place_of(target)
        path = f"targets.{target.name}.{'stations' if isinstance(given, StationFile) else 'value'}"
        try:
            if isinstance(given, StationFile):
                return self._at_stations(target, given, path)
            if not target.dimensions:
                assert not isinstance(given, HarmonicValue)
                value = self._target_inputs.metric(given) if isinstance(given, FileField) else given
                return SampledTarget(target, np.array([value]), np.ravel)
        except ValueError as error:
            raise SpecError(prefixed(path, problems_of(error))) from None
        shape = np.broadcast_shapes(*(axis.shape for axis in self.coordinates(place).values()))
        wet = np.broadcast_to(self.wet_at(place), shape)
        if not wet.any():
            raise SpecError.at(path, f"has no points to compare at, since no {target.name} face is in water")
        whole = self._harmonic(path, given) if isinstance(given, HarmonicValue) else self.sample(path, given, place)
        values = np.broadcast_to(whole, shape)[wet]
        return SampledTarget(target, values, lambda found: found.reshape(shape)[wet], wet=wet)

    def _harmonic(self, path: str, given: HarmonicValue) -> NDArray[Any]:
        return as_complex(self.not_negative(path, given.amplitude), self.sample(path, given.phase))

    def _at_stations(self, target: TargetSpec, file: StationFile, path: str) -> SampledTarget:
        """Read a target's values from a station file, and prepare to interpolate the run to those stations."""
        assert isinstance(self._frame.cells, Domain)
        is_harmonic = target.part is not None and target.part.is_whole
        columns = (
            {target.name + AMPLITUDE: "m", target.name + PHASE: "degree"} if is_harmonic else {target.name: target.unit}
        )
        stations = self._target_inputs.stations(file.name, dict(file.options), columns, self._frame)
        names = stations["names"].tolist()
        first, *others = stations["values"].reshape(len(names), -1).T
        if target.part and target.part.ending != PHASE and first.min() < 0:
            found = f"station {shorten(names[first.argmin()])} has an amplitude of {first.min():g} m"
            raise ValueError(f"{found}; an amplitude is positive, so check the column, or add missing")
        places = StationPositions(names, stations["x"], stations["y"], self._frame.cells, self._wet)
        if far := next((move for move in places.moves if move.is_far), None):
            found = f"station {shorten(far.name)} is {far.found}, {far.away} from the nearest connected water"
            raise ValueError(f"{found}; check its position and units, or leave it out")
        noted = {problem.message for problem in self.notes}  # targets often share their stations
        self.notes += [
            Problem(path, note, "misplaced-station") for note in places.notes().values() if note not in noted
        ]
        values = as_complex(first, *others) if is_harmonic else first
        return SampledTarget(target, values, places.interpolation(place_of(target)), stations=stations)

    def _tolerance(self, reference: SampledTarget) -> float:
        """Return a target's tolerance or its default. If the target `eta_std` is zero, use that of `mean_eta`."""
        target = reference.target
        if tolerance := target.tolerance or _DEFAULT_TOLERANCE * reference.magnitude:
            return tolerance
        if target.name == "eta_std" and "mean_eta" in self.references:
            return self._tolerance(self.references["mean_eta"])
        raise SpecError.at(
            f"targets.{target.name}.tolerance", "is missing, and a tenth of a reference of 0 is 0; add it"
        )


def _root_mean_square(values: NDArray[Any]) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def place_of(target: TargetSpec) -> Place:
    """Return the position on the C-grid of a target's variable."""
    if "x_face" in target.dimensions:
        return "u"
    return "v" if "y_face" in target.dimensions else "centre"
