"""Check that a sweep which continues a stored sweep takes from it what its author means."""

import datetime
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.errors import Problem, SpecError, UserError, shorten
from gyresweep_service.inputs.locators import InputLocator
from gyresweep_service.spec.design.overrides import RunSpec
from gyresweep_service.spec.values.run_start import as_datetime, is_steady, start_of
from gyresweep_service.spec.values.same_run import SameRunNumber, same_run_stores
from gyresweep_service.store.sweep_store import RunLocation, SweepStore
from gyresweep_service.store.variables import SweepCoordinate

_REMEDY = "or give each run its number, as initial.run in cases"
_EXAMPLE_NOISE = {"eta": "0.01", "u": "1e-3", "v": "1e-3", "interfaces": "1"}


class ContinuationCheck:
    """Checks each run, before it is built, against the stored runs that it continues."""

    def __init__(self, locator: InputLocator | None, runs: int, may_follow: bool) -> None:
        self._locator, self._runs, self._may_follow = locator, runs, may_follow
        self._stores: dict[str, SweepStore | None] = {}
        self._runs_by_store: dict[str, list[int]] = {}
        self._ends: dict[tuple[str, int], float] = {}  # by store and run
        self._groups: dict[str, NDArray[Any]] = {}  # by store: the group of each run
        self._warnings: dict[Problem, None] = {}
        self._last_checked: tuple[Any, Any] = None, None

    def add(self, run: RunSpec) -> None:
        """Check one run. Raise SpecError if `run: same` names a sweep with another number of runs."""
        for name in set(same_run_stores(run.raw_model)) if self._may_follow else ():
            store = self._store(name)
            if store and (count := store.array("", "status").shape[0]) != self._runs:
                raise SpecError.at(
                    "model",
                    f"run: same pairs runs by their numbers, but {shorten(name)} has {count:,} and this sweep "
                    f"{self._runs:,}; give both the same cases, sweep and sample, {_REMEDY}",
                )
            self._runs_by_store.setdefault(name, []).append(run.number)
        initial, tracers = run.raw_model.get("initial"), run.raw_model.get("tracers")
        is_new = initial is not self._last_checked[0] or tracers is not self._last_checked[1]
        if is_new and isinstance(initial, dict) and "from" in initial:
            self._last_checked = initial, tracers
            stored = self._variables_in(str(initial["from"]))
            found = *_replaced_fields(initial, stored), *_tracers_not_continued(initial, tracers, stored)
            self._warnings |= dict.fromkeys(map(run.locate, found))
        if isinstance(initial, dict) and "from" in initial:
            self._warnings |= dict.fromkeys(map(run.locate, self._break_in_dates(initial, run.raw_model)))

    def warnings(self, coordinates: Sequence[SweepCoordinate]) -> list[Problem]:
        """Return the warnings. Raise SpecError if the runs are those of the stored sweep in another order."""
        found = list(self._warnings)
        for name, runs in self._runs_by_store.items():
            if store := self._store(name):
                found += _mismatched_runs(shorten(name), _values_in(store), _values_of(coordinates), runs)
        return found

    def _store(self, name: str) -> SweepStore | None:
        """Return a store, or None if it cannot be opened, which the fields that name it report."""
        if name not in self._stores:
            try:
                self._stores[name] = SweepStore(self._locator.store(name)) if self._locator else None
            except (ValueError, UserError):
                self._stores[name] = None
        return self._stores[name]

    def _break_in_dates(self, initial: dict[str, Any], model: dict[str, Any]) -> Iterator[Problem]:
        """Warn if a run continues a run with dates, and does not start at its end."""
        name, number = str(initial["from"]), initial.get("run") or 0
        if not isinstance(number, int) or math.isnan(end := self._end_of(name, number)):
            return
        try:
            start = start_of(model)
            if is_steady(model) or (start and abs(as_datetime(start).timestamp() - end) < 1):
                return
        except ValueError:  # the section `time` reports this
            return
        date = f"{datetime.datetime.fromtimestamp(round(end), datetime.UTC):%Y-%m-%d %H:%M:%S}"
        yield Problem(
            "time.start",
            f"is {f'{start} UTC' if start else 'not given'}, but run {number} of {shorten(name)} ends at {date} UTC, "
            f"so tides and dated forcing jump; to go on from its end, give time.start: {date}",
            "continuation-date-differs",
        )

    def _end_of(self, name: str, number: int) -> float:
        """Return the last date of a stored run in seconds since 1970, or NaN if it has none."""
        if (name, number) not in self._ends:
            self._ends[name, number] = math.nan
            if store := self._store(name):
                if name not in self._groups:
                    self._groups[name] = store.read_values("group")
                groups = self._groups[name]
                if 0 <= number < len(groups) and "date" in store.nodes(groups[number]):
                    place = RunLocation(groups[number], int(np.count_nonzero(groups[:number] == groups[number])))
                    self._ends[name, number] = float(store.read_coordinate(place, "date")[-1])
        return self._ends[name, number]

    def _variables_in(self, name: str) -> set[str]:
        """Return the names of the variables that any run of a store has."""
        if not (store := self._store(name)):
            return set()
        groups = [""] if "u" in store.nodes("") else set(store.read_values("group"))
        return {variable for group in groups for variable in store.nodes(group)}


def _tracers_not_continued(initial: dict[str, Any], tracers: Any, stored: set[str]) -> Iterator[Problem]:
    """Warn of each tracer that starts afresh although the stored run has it."""
    is_chosen = initial.get("tracers") is not None or isinstance(initial.get("run"), SameRunNumber)
    for name, tracer in tracers.items() if isinstance(tracers, dict) and not is_chosen else ():
        if f"tracer_{name}" in stored and not (isinstance(tracer, dict) and _is_stored(tracer.get("initial"))):
            yield Problem(
                f"tracers.{name}",
                f"starts afresh, though {shorten(initial['from'])} has it; to go on with it add "
                "initial.tracers: true, or else initial.tracers: false",
                "tracer-not-continued",
            )


def _is_stored(field: Any) -> bool:
    """Tell whether an unvalidated field, or any layer of it, comes from a stored run."""
    return any(map(_is_stored, field)) if isinstance(field, list) else isinstance(field, dict) and "from" in field


def _replaced_fields(initial: dict[str, Any], stored: set[str]) -> Iterator[Problem]:
    """Warn of each initial field that replaces the stored one, where a perturbation may be meant."""
    for key, size in _EXAMPLE_NOISE.items():
        if (
            key in initial
            and not _is_stored(initial[key])
            and (key != "interfaces" or "layer_kinetic_energy" in stored)
        ):
            yield Problem(
                f"initial.{key}",
                f"replaces the {key} of the stored run. To perturb that state instead, move it under add, as in "
                f"initial: {{from: ..., add: {{{key}: {size} * noise}}}}",
                "stored-state-replaced",
            )


def _values_of(coordinates: Sequence[SweepCoordinate]) -> dict[str, Sequence[Any]]:
    """Return the value of each varied path in each run of the new sweep."""
    return {coordinate.variable.extra.get("path", "case"): coordinate.values for coordinate in coordinates}


def _values_in(store: SweepStore) -> dict[str, Sequence[Any]]:
    """Return the value of each varied path in each run of a stored sweep."""
    nodes = store.nodes("").items()
    paths = {name if name == "case" else node["attributes"].get("path"): name for name, node in nodes}
    return {path: store.read_values(name).tolist() for path, name in paths.items() if path}


def _comparable(value: Any) -> Any:
    """Round a number, since sampled values may differ in their last digits from one machine to the next."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        if math.isnan(value):
            return None
        return int(value) if value % 1 == 0 else float(f"{value:.10g}")
    return value


def _mismatched_runs(
    name: str, old: dict[str, Sequence[Any]], new: dict[str, Sequence[Any]], runs: list[int]
) -> Iterator[Problem]:
    """Warn if the runs have other values than the stored runs with their numbers. Refuse a mere change of order."""
    # How a run starts, how long it lasts and what it stores are what a continuation is meant to change.
    paths = [
        path
        for path, values in old.items()
        if not path.startswith(("initial", "output", "time.duration"))
        and not re.search(r"\.initial(\.\d+)?$", path)
        and (path in new or len(set(map(_comparable, values))) > 1)
    ]
    if dropped := [path for path in paths if path not in new]:
        yield Problem(
            "model",
            f"the runs of {name} differ in {', '.join(dropped[:6])}, and those that go on from them do not; "
            "unless that is meant, give both sweeps the same cases, sweep and sample",
            "continuation-drops-axis",
        )
    shared = [path for path in paths if path in new]
    before, after = ([*zip(*(map(_comparable, side[path]) for path in shared), strict=True)] for side in (old, new))
    mismatched = [run for run in runs if before[run] != after[run]] if shared else []
    if not mismatched:
        return
    first = mismatched[0]
    path, was, now = next(each for each in zip(shared, before[first], after[first], strict=True) if each[1] != each[2])
    example = f"run {first} has {path} = {shorten(now, 40)}, but goes on from one with {shorten(was, 40)}"
    if {after[run] for run in runs} == {before[run] for run in runs}:
        raise SpecError.at(
            "model", f"the runs are those of {name} in another order: {example}; list them as it does, {_REMEDY}"
        )
    yield Problem(
        "model",
        f"run: same pairs {len(mismatched):,} of the runs with runs of {name} that had other values: {example}; "
        "unless that is meant, give both sweeps the same cases, sweep and sample",
        "continuation-values-differ",
    )
