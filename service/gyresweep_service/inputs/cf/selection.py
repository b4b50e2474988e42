"""Applying a spec's `select`, or a tide's constituent, to the dimensions of a variable that the model does not have."""

import re
from collections.abc import Mapping

import numpy as np

from gyresweep_service.errors import shorten, suggest
from gyresweep_service.inputs.cf.bounds import bounds_of, centred
from gyresweep_service.inputs.cf.labels import as_labels, labels_of
from gyresweep_service.inputs.cf.variables import FileVariable
from gyresweep_service.inputs.time_series.zones import zone_other_than_utc
from gyresweep_service.spec.values.file_options import DimensionSelection
from gyresweep_solver.forcing.constituents import constituent_named

MAX_RECORDS = 1_000_000
_TIME_NAMES = r"t|times?(_\w+|\d)?|\w+_time|months?|seasons?|years?|days?|dayofyear|record|step"
_NAMES_AGAINST = {"up": ("dep",), "down": ("height", "alt", "elev")}  # by the attribute `positive`
_LIKE_MONTHS = 1.11  # records whose lengths differ by no more than this factor count equally in a mean
# These complete a date such as 2001-03 to the start of that period, and to a time at or near its end.
_PERIOD = ("0000-00-01 00:00:00", "0000-00-28 23:59:59")


def is_time(dimension: str, coordinate: FileVariable | None) -> bool:
    """Return whether a dimension is time, by its name or by the attributes of its coordinate."""
    is_marked = coordinate and (coordinate.counts_from_date or str(coordinate.attributes.get("axis")).upper() == "T")
    return bool(is_marked or re.fullmatch(_TIME_NAMES, dimension.lower()))


class Selection:
    """The records of a variable that a field takes. Raises ValueError.

    `records` has the weight of each chosen record, by the index of its dimension and then its own. `coordinates` has
    the coordinate variable of each dimension that has one. `used_context` is that of the source.
    """

    def __init__(
        self,
        variable: FileVariable,
        variables: Mapping[str, FileVariable],
        select: DimensionSelection,
        constituent: str | None = None,
    ) -> None:
        self._variable, self._variables = variable, variables
        self.coordinates = {name: other for name, other in variables.items() if _lies_along(other, name)}
        self.records: dict[int, dict[int, float]] = {}
        self.used_context = False
        for name, wanted in select:
            n, coordinate = self._dimension_named(name)
            dimension, size = variable.dimensions[n], variable.shape[n]
            if size > MAX_RECORDS:
                raise ValueError(f"select: its {dimension} has {size:,} records, and the limit is {MAX_RECORDS:,}")
            if str(wanted).strip().lower() != "mean":
                self.records[n] = {self._index(dimension, size, coordinate, wanted): 1.0}
            elif constituent and size > 1 and (labels := self._constituents(dimension)):
                raise ValueError(f"select: the mean of {_listed(labels)} is no tide; remove {name} from select")
            else:
                self.records[n] = dict(enumerate(self._weights(size, coordinate)))
        for n in range(len(variable.shape)):
            if constituent and n not in self.records:
                self._choose_constituent(n, constituent)

    def is_time(self, dimension: str) -> bool:
        return is_time(dimension, self.coordinates.get(dimension))

    def labels(self, dimension: str) -> list[list[str]]:
        """Return the labels of the records from each text variable along a dimension (CF 6.1)."""
        along = (other for other in self._variables.values() if _lies_along(other, dimension))
        return [labels_of(other) for other in along if other.dtype.kind in "SUOT" and other.shape[0] <= MAX_RECORDS]

    def remedy(self, dimensions: list[str]) -> str:
        """Say how to select among these dimensions. Records that have names are not to be averaged."""
        untimed = (name for name in dimensions if not self.is_time(name))
        named = {name: labels[0] for name in untimed if (labels := self.labels(name))}
        choices = ", ".join(f"{name}: {_quoted(named[name][0]) if name in named else 'mean'}" for name in dimensions)
        others = [f"another of {_listed(labels)}" for labels in named.values()]
        others += ["a value in place of mean"] if len(named) < len(dimensions) else []
        return f"add select: {{{choices}}}, or {', or '.join(others)}"

    def _dimension_named(self, name: str) -> tuple[int, FileVariable | None]:
        """Return the index and the coordinate of the dimension that has this name, or a variable of this name."""
        dimensions = self._variable.dimensions
        for n, dimension in enumerate(dimensions):
            if dimension.lower() == name.lower():
                return n, self.coordinates.get(dimension)
        for other in self._variables.values():
            if other.name.lower() == name.lower() and any(_lies_along(other, dimension) for dimension in dimensions):
                return dimensions.index(other.dimensions[0]), other
        raise ValueError(f"select: it has no dimension {shorten(name)}; {suggest(name, dimensions)}")

    def _constituents(self, dimension: str) -> list[str]:
        """Return the labels along a dimension if they are constituents, and not places such as a buoy called M2."""
        if any(o.dimensions == (dimension,) and o.name.lower().startswith("lon") for o in self._variables.values()):
            return []
        return next((labels for labels in self.labels(dimension) if any(map(constituent_named, labels))), [])

    def _choose_constituent(self, n: int, constituent: str) -> None:
        """Choose a tide's own record, if dimension `n` is one of constituents."""
        dimension = self._variable.dimensions[n]
        labels = self._constituents(dimension)
        found = [at for at, label in enumerate(labels) if constituent_named(label) == constituent]
        if len(labels) == 1 and not found:
            message = f"it holds {labels[0]}, and is used for {constituent}; if that is meant, add select: "
            self._variable.warn("other-constituent", f"{message}{{{dimension}: {labels[0]}}}")
        elif len(labels) > 1 and len(found) != 1:
            count = f"{len(found)} records" if found else "no record"
            raise ValueError(f"its {dimension} has {count} of {constituent}; it holds {_listed(labels)}")
        elif len(labels) > 1:
            self.records[n], self.used_context = {found[0]: 1.0}, True
            self._variable.note(f"the record {labels[found[0]]} along {dimension} is taken")

    def _weights(self, size: int, coordinate: FileVariable | None) -> list[float]:
        """Return the weight of each record in a mean: the length of its interval, if those differ much."""
        if coordinate and (bounds := bounds_of(coordinate, self._variables)) is not None:
            lengths = bounds[1] - bounds[0]
            if lengths.max() > _LIKE_MONTHS * lengths.min():
                self._variable.note(f"the mean over {coordinate.name} is weighted by its bounds")
                return list(lengths)
        return [1.0] * size

    def _index(self, dimension: str, size: int, coordinate: FileVariable | None, wanted: float | str) -> int:
        """Return the index of the one record at the wanted number, label or date."""
        number, named = _as_number(wanted), self.labels(dimension)
        if coordinate is None and number is not None and not number % 1 and 0 <= number < size:
            return int(number)
        if coordinate is None and not named:
            raise ValueError(
                f"select: its {dimension} has no coordinate, so give an index from 0 to {size - 1}, or mean"
            )
        text = (wanted if isinstance(wanted, str) else f"{wanted:.10g}").strip()
        labels = labels_of(coordinate) if coordinate else named[0]
        if coordinate and coordinate.is_numeric and number is not None:
            found = self._at_number(coordinate, number)
            self._report_direction(coordinate, number)
        elif coordinate and re.match(r"\d{4}-\d\d", text):
            if zone := zone_other_than_utc({**self._variable.file_attributes, **coordinate.attributes}):
                message = f"its dates are in the zone {shorten(zone)}, so the date in select is taken in that zone too"
                self._variable.warn("selected-in-local-time", message)
            found, labels = self._at_date(coordinate, labels, text.upper().replace("T", " ").removesuffix("Z"))
        else:
            found = next(filter(None, (_at_label(each, text) for each in (labels, *named))), [])
        if len(found) != 1:
            count = f"{len(found)} records" if found else "no record"
            has_names = named and not is_time(dimension, coordinate)
            choices = f"one of {_listed(named[0])}" if has_names else f"mean, or one of {_listed(labels, 12)}"
            shown = shorten(wanted) if isinstance(wanted, str) else text
            raise ValueError(f"select: its {dimension} has {count} at {shown}; give {choices}")
        return found[0]

    def _at_number(self, coordinate: FileVariable, number: float) -> list[int]:
        """Return the records at a number; or else those whose bounds hold it."""
        values, bounds = coordinate.read(), bounds_of(coordinate, self._variables)
        tests = [values == number, np.isclose(values, number, 1e-6, 0)]
        if bounds is not None and not coordinate.counts_from_date:
            tests += [(bounds[0] <= number) & (number < bounds[1]), bounds[1] == number]
        return next((np.flatnonzero(test).tolist() for test in tests if test.any()), [])

    def _report_direction(self, coordinate: FileVariable, number: float) -> None:
        """Say which way a selected level counts, and warn if the coordinate's name suggests the other way."""
        name, positive = coordinate.name, str(coordinate.attributes.get("positive", "")).strip().lower()
        if positive in _NAMES_AGAINST:
            self._variable.note(f"the level at {name} = {number:.10g} is taken, where {name} is positive {positive}")
            if number > 0 and name.lower().startswith(_NAMES_AGAINST[positive]):
                doubt = f"its {name} has positive: {positive}, against its name, and select follows that"
                remedy = f"for the other direction, give select: {{{name}: {-number:.10g}}}"
                self._variable.warn("contradictory-positive", f"{doubt}; {remedy}")

    def _at_date(self, coordinate: FileVariable, labels: list[str], date: str) -> tuple[list[int], list[str]]:
        """Return the records of a month, a day or a time, and the labels to offer if there is not exactly one.

        Bounds say which period a record is of, whatever its date. But a record's own day or time still finds it.
        """
        dated = [n for n, label in enumerate(labels) if label.replace("T", " ").startswith(date)]
        is_climatology = "climatology" in coordinate.attributes
        bounds = bounds_of(coordinate, self._variables, "climatology" if is_climatology else "bounds")
        if bounds is None:
            return dated, labels
        low, high = (as_labels(edge, coordinate) for edge in bounds)
        period = [date + rest[len(date) :] for rest in _PERIOD]
        found = [n for n in range(len(low)) if all(_holds(low[n], high[n], at, is_climatology) for at in period)]
        if is_climatology:
            found = found if len(found) == 1 else dated
        else:
            labels = as_labels(centred(coordinate.read(), bounds), coordinate)
            within = [n for n, label in enumerate(labels) if label.startswith(date)]
            if not within and len(dated) == 1 and dated != found and (len(date) > 7 or period[0] < high[dated[0]]):
                found = dated
                if high[found[0]] == period[0] and ":" not in date:
                    message = f"its record dated {date} is of the period that ends then, by its bounds; to be sure, "
                    remedy = f"give select: {{{coordinate.name}: {labels[found[0]]}}}, or a date in the next period"
                    self._variable.warn("record-dated-at-its-end", message + remedy)
            found = within or found
        if len(found) == 1:
            self._variable.note(f"the record is of {low[found[0]]} to {high[found[0]]}, by its bounds")
        return found, labels


def _lies_along(variable: FileVariable, dimension: str) -> bool:
    """Return whether a variable has one number or one text for each record along a dimension."""
    return variable.dimensions[:1] == (dimension,) and len(variable.shape) <= (2 if variable.dtype == "S1" else 1)


def _holds(low: str, high: str, date: str, each_year: bool) -> bool:
    """Return whether a date is within bounds. A climatology covers only the same season of each year (CF 7.4)."""
    first, day, last = low[5:], date[5:], high[5:]
    is_in_season = first <= day < last if first < last else not last <= day < first
    return low <= date < high and (is_in_season or not each_year)


def _at_label(labels: list[str], text: str) -> list[int]:
    """Return the records with this label in any letter case, or else with another spelling of this constituent."""
    found, constituent = [n for n, label in enumerate(labels) if label.lower() == text.lower()], constituent_named(text)
    return found or [n for n, label in enumerate(labels) if constituent and constituent_named(label) == constituent]


def _listed(labels: list[str], most: int = 70) -> str:
    return ", ".join(labels if len(labels) <= most else [*labels[:3], "...", *labels[-2:]])


def _quoted(label: str) -> str:
    """Return a label as it must be written in a spec."""
    return label if re.fullmatch(r"[A-Za-z]+\d\w*", label) else "'" + label.replace("'", "''") + "'"


def _as_number(wanted: float | str) -> float | None:
    try:
        return float(wanted)
    except ValueError:
        return None
