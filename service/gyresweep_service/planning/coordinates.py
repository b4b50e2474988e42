"""The coordinates of a sweep: for each path that varies, its value in every run."""

import json
import math
from typing import Any

from gyresweep_service.errors import SpecError
from gyresweep_service.spec.design import paths
from gyresweep_service.spec.design.calibration import CalibrationRuns
from gyresweep_service.spec.design.expansion import Design
from gyresweep_service.spec.design.overrides import RunSpec
from gyresweep_service.spec.design.paths import column_name
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.store.variables import OutputVariable, SweepCoordinate
from gyresweep_solver.contract.kinds import KIND_OF_SECTION
from gyresweep_solver.forcing.constituents import constituent_named

_LABEL_CHARACTERS = 200


class _PathValues:
    """The value of one path in each run so far."""

    def __init__(self, path: str, swept: bool) -> None:
        self.path, self.keys, self.swept = path, paths.split(path), swept
        self._given_keys = list(self.keys)
        if self.keys[0] == "open_boundaries" and self.keys[2:3] == ["tides"]:  # a model holds each under one spelling
            self.keys[3:4] = [constituent_named(name) or name for name in self.keys[3:4]]
        self.values: list[Any] = []
        self.units: dict[Any, tuple[str, str]] = {}  # the unit and meaning, by plugin

    def add(self, run: RunSpec, model: Model) -> None:
        value = paths.resolved_at(model, self.keys)
        if isinstance(value, int | float):
            # A parameter's unit depends on its plugin, as for the viscosities of second and fourth order.
            is_term = self.keys[0] in KIND_OF_SECTION
            owner = paths.resolved_at(model, [*self.keys[:-1], "type"]) if is_term else None
            if owner not in self.units:
                declared = paths.declaration_at(model, self.keys)
                self.units[owner] = (declared.unit, declared.meaning) if declared else ("", self.path)
            if "walls" not in self.keys:
                self.values.append(value)
                return
        self.values.append(value if isinstance(value, str) else paths.raw_at(run.raw_model, self._given_keys))

    def coordinate(self) -> SweepCoordinate:
        """Return the values as booleans or numbers where they all are such, and otherwise as text."""
        kinds = {type(value) for value in self.values}
        units = {unit for unit, _ in self.units.values()}
        meaning = next((meaning for _, meaning in self.units.values()), self.path)
        if kinds == {bool}:
            dtype, values = "bool", self.values
        elif kinds == {int} and self.keys[-1] in ("nx", "ny", "nz", "seed"):
            dtype, values = "int64", self.values
        elif kinds <= {int, float, type(None)}:
            dtype, values = "float64", [math.nan if value is None else float(value) for value in self.values]
        else:
            distinct = {id(value): value for value in self.values}  # many runs share one large mapping
            labels = {key: _label(value) for key, value in distinct.items()}
            dtype, values, units = "string", [labels[id(value)] for value in self.values], set()
        attributes = {"path": self.path}
        if len(units) > 1:
            attributes["comment"] = f"the unit differs between runs: {' or '.join(sorted(units))}"
        unit = units.pop() if len(units) == 1 else ""
        return SweepCoordinate(
            OutputVariable(column_name(self.path), ("run",), dtype, unit, meaning, attributes), values
        )


def _label(value: Any) -> str:
    """Return a value as a short text."""
    if value is None or isinstance(value, str):
        return value or ""
    text = f"{value:.12g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LABEL_CHARACTERS else text[: _LABEL_CHARACTERS - 3] + "..."


class CoordinateCollector:
    """Collects the coordinates run by run: `case`, the swept and sampled paths, and the plain values of the cases."""

    def __init__(self, design: Design) -> None:
        self.undecided: dict[int, list[str]] = {}  # by run: the coordinates that a calibration has yet to choose
        self._design = design
        self._cases: list[str] = []
        self._stages: list[tuple[int, int] | None] = []
        varied = dict.fromkeys([*design.paths, *design.case_paths])
        self._paths = [_PathValues(path, swept=path in design.paths) for path in varied]

    def add(self, run: RunSpec, model: Model) -> None:
        self._cases.append(run.case)
        self._stages.append(run.round_and_member)
        for collected in self._paths:
            collected.add(run, model)

    def finish(self) -> list[SweepCoordinate]:
        """Return the coordinates, or raise SpecError if they cannot be stored."""
        coordinates = [SweepCoordinate(OutputVariable("case", ("run",), "string", "", "name of the case"), self._cases)]
        for collected in self._paths:
            if collected.swept or not any(isinstance(value, dict | list) for value in collected.values):
                coordinates.append(collected.coordinate())
        names = [coordinate.variable.name for coordinate in coordinates]
        if clash := next((name for name in names if names.count(name) > 1), None):
            raise SpecError.at("sweep", f"two paths would both be stored as {clash}; rename one")
        for campaign in self._design.all_calibration_runs():
            self._blank_undecided(campaign, coordinates[1:])
        return [*coordinates, *self._stage_coordinates()] if self._design.calibrations else coordinates

    def _blank_undecided(self, campaign: CalibrationRuns, coordinates: list[SweepCoordinate]) -> None:
        """Set each coordinate that a calibration changes to NaN, in all runs after its first round."""
        later, names = campaign.runs[campaign.calibration.members :], []
        for coordinate in coordinates:
            variable, values = coordinate.variable, coordinate.values
            assert isinstance(values, list)
            if (
                variable.extra["path"] in campaign.calibration.paths
                or len({repr(values[n]) for n in campaign.runs}) > 1
            ):
                if variable.dtype != "float64":
                    complaint = f"move {variable.extra['path']}, which must then be a plain number in every case"
                    raise SpecError.at(f"{campaign.calibration.source}.parameters", complaint)
                values[later.start : later.stop] = [math.nan] * len(later)
                names.append(variable.name)
        self.undecided |= dict.fromkeys(later, names)

    def _stage_coordinates(self) -> list[SweepCoordinate]:
        """Return the coordinates `round` and `member`, which give a run's place in its calibration."""
        dtype = "int64" if all(self._stages) else "float64"
        meanings = {"round": "round of the calibration; the last is the estimate", "member": "member of the round"}
        return [
            SweepCoordinate(
                OutputVariable(name, ("run",), dtype, "1", meaning), [at[n] if at else math.nan for at in self._stages]
            )
            for n, (name, meaning) in enumerate(meanings.items())
        ]
