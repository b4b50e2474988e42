"""An arena of the contest: a model, its trials, its resolved reference and its standings, all kept in one folder.

The solver is imported only where a method needs it, so that `gyresweep rank` prints the standings at once.
"""

import contextlib
import copy
import dataclasses
import functools
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from gyresweep.contest.arena_files import MAP_UNITS, EntryList, Rules, Trial
from gyresweep.contest.standings import Standings
from gyresweep_service.errors import Problem, SpecError, UserError
from gyresweep_service.limits import Limits
from gyresweep_service.spec.problems import prefixed
from gyresweep_service.spec.reading import read_spec

if TYPE_CHECKING:
    import xarray

    from gyresweep_service.spec.model.basin import BasinModel

ENERGY = "mean_kinetic_energy"  # shown in the standings, whether or not it is scored


class ArenaError(UserError):
    """A file of an arena is missing or faulty. Each line of the message names the file and the key."""


class Arena:
    """The arena in `folder`.

    `arena.yaml` is read at once. Each other file is read on first use, since a new arena has no statistics or standings
    until they are computed. Either step may raise ArenaError.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.rules_file = self.folder / "arena.yaml"
        self.entries_file = self.folder / "entries.yaml"
        self.reference_file = self.folder / "reference.yaml"
        self.statistics_file = self.folder / "reference.npz"
        self.standings_file = self.folder / "standings.json"
        with _errors_in(self.rules_file):
            self.rules = Rules.model_validate(_read_yaml(self.rules_file))
        self.tuned, self.finer = self.rules.trials.tuned, self.rules.trials.finer

    @classmethod
    def built_in(cls, name: str = "barotropic") -> Self:
        """Load an arena that ships with the package."""
        return cls(Path(__file__).with_name("arenas") / name)

    @functools.cached_property
    def standings(self) -> Standings:
        with _errors_in(self.standings_file):
            return Standings.read(self.standings_file)

    @functools.cached_property
    def entry_list(self) -> EntryList:
        """The entries from which the standings are computed."""
        with _errors_in(self.entries_file):
            return EntryList.model_validate(_read_yaml(self.entries_file))

    def plain_model(self, trial: Trial) -> dict[str, Any]:
        """Return the reference's model, with its own friction, on the trial's grid. The caller may change it."""
        model = copy.deepcopy(self._reference[0])
        model["grid"] |= {"nx": trial.nx, "ny": trial.ny}
        return model

    def case_of(self, model: Mapping[str, Any]) -> dict[str, Any]:
        """Return a case that sets everything that an entrant may change to what it is in `model`."""
        _, reference = self._reference
        return {
            "friction": friction_terms(model),
            "advection": model.get("advection", reference.advection),
            "grid.walls": model["grid"].get("walls", dataclasses.asdict(reference.grid.walls)),
        }

    def number(self, raw: Any, unit: str) -> float:
        """Evaluate a value such as `0.01 * dx**3` on the tuned trial's grid. Raises ValueError."""
        from gyresweep_service.spec.values.scope import Scope

        return Scope(self.plain_model(self.tuned), Limits()).number(raw, unit)

    @functools.cached_property
    def plain_viscosity(self) -> float | None:
        """The biharmonic viscosity of the plain friction in the tuned trial, in m^4/s, if the arena names one."""
        from gyresweep_service.spec.design.paths import raw_at

        if (path := self.rules.plain_viscosity) is None:
            return None
        try:
            return self.number(raw_at(self.plain_model(self.tuned), path.split(".")), "m^4/s")
        except ValueError as error:
            raise ArenaError(f"{self.rules_file}: plain_viscosity: the model's {path} {error}") from None

    @property
    def area(self) -> float:
        """The area of the domain, in m^2."""
        _, reference = self._reference
        return reference.grid.lx * reference.grid.ly

    def targets(self) -> dict[str, Any]:
        """Return the `targets` of a spec that is scored against the reference's statistics."""
        metrics = {name: {"value": float(self.statistics[name])} for name in self.rules.metrics}
        maps = {}
        for name in self.rules.maps:
            file = {"file": str(self.statistics_file), "units": MAP_UNITS[name], "coordinate_units": "m", "axes": "yx"}
            maps[name] = {"value": file | {"variable": name}}
        return maps | metrics

    @functools.cached_property
    def statistics(self) -> dict[str, NDArray[Any]]:
        """The reference's metrics, and its maps on the finer trial's grid, with their coordinates `x` and `y`."""
        nx, ny = self.finer.nx, self.finer.ny
        shapes: dict[str, tuple[int, ...]] = {"x": (nx,), "y": (ny,)}
        shapes |= dict.fromkeys(self.rules.maps, (ny, nx)) | dict.fromkeys(self._kept_metrics, ())
        with _errors_in(self.statistics_file), self.statistics_file.open("rb") as file:
            try:
                statistics = dict(np.lib.npyio.NpzFile(file))
            except (zipfile.BadZipFile, ValueError):
                raise SpecError.at("", "is not a .npz file of numbers") from None
            for name, shape in shapes.items():
                if name not in statistics:
                    raise SpecError.at(name, "is missing; compute the reference again")
                if statistics[name].shape != shape:
                    raise SpecError.at(name, f"has the shape {statistics[name].shape}, and arena.yaml needs {shape}")
        return statistics

    def save_statistics(self, run: "xarray.Dataset") -> None:
        """Write the statistics of the reference, given its run."""
        kept: dict[str, Any] = {}
        for name in self.rules.maps:
            kept[name] = averaged_onto(self.finer, run[name].values.astype(float)).astype("float32")
        for name, cells in (("x", self.finer.nx), ("y", self.finer.ny)):
            kept[name] = run[name].values.reshape(cells, -1).mean(axis=1)
        kept |= {name: run[name].values for name in self._kept_metrics}
        np.savez(self.statistics_file, **kept)
        vars(self).pop("statistics", None)  # drop the cached ones

    @property
    def _kept_metrics(self) -> list[str]:
        return list(dict.fromkeys([ENERGY, *self.rules.metrics]))

    @functools.cached_property
    def _reference(self) -> tuple[dict[str, Any], "BasinModel"]:
        """The reference's model, as it is written and as it is validated."""
        from gyresweep_service.spec.model.validation import ModelReader

        with _errors_in(self.reference_file):
            if not isinstance(raw := _read_yaml(self.reference_file).get("model"), dict):
                raise SpecError.at("model", "must be the mapping that describes the reference's basin")
            try:
                model = ModelReader(Limits.from_environment()).read(raw)
            except SpecError as error:
                raise SpecError(prefixed("model", error.errors)) from None
            if model.kind != "basin":
                raise SpecError.at("model.kind", "must be basin")
            if not model.friction:
                raise SpecError.at("model.friction", "is needed, since it is the plain friction, whose skill is 0")
            if model.output.average_from is None:
                raise SpecError.at("model.output.average_from", "is needed, since time means are scored")
            if not self.finer.divides(model.grid.nx, model.grid.ny):
                finer = f"{self.finer.nx} and {self.finer.ny}"
                raise SpecError.at("model.grid", f"nx and ny must be multiples of the finer trial's {finer}")
        return raw, model


def friction_terms(model: Mapping[str, Any]) -> list[Any]:
    """Return the friction of a model as a list, however it is written."""
    friction = model["friction"]
    return friction if isinstance(friction, list) else [friction]


def averaged_onto(trial: Trial, values: NDArray[Any]) -> NDArray[Any]:
    """Average a map onto the trial's grid, whose cells must each cover a whole number of the map's."""
    ny, nx = values.shape
    return np.asarray(values.reshape(trial.ny, ny // trial.ny, trial.nx, nx // trial.nx).mean(axis=(1, 3)))


def _read_yaml(file: Path) -> dict[str, Any]:
    return read_spec(file.read_bytes(), Limits())


@contextlib.contextmanager
def _errors_in(file: Path) -> Iterator[None]:
    """Turn the errors of reading and validating `file` into an ArenaError."""
    try:
        yield
    except OSError as error:
        problems = [Problem("", f"cannot be read: {error.strerror}")]
    except SpecError as error:
        problems = error.errors
    except ValidationError as error:
        problems = [
            Problem(".".join(map(str, fault["loc"])), str(fault.get("ctx", {}).get("error", fault["msg"])))
            for fault in error.errors()
        ]
    else:
        return
    raise ArenaError("\n".join(f"{file}: {problem}" for problem in problems))
