"""What a store holds of harmonics and stations."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from gyresweep_service.store.variables import OutputVariable

AMPLITUDE, PHASE = "_amplitude", "_phase"
STATION = OutputVariable("station", ("station",), "string", "", "name of the station")
_PER_STATION, _SERIES = ("run", "station"), ("run", "series_time", "station")
_IN_METRES = (
    OutputVariable("station_x", _PER_STATION, "float64", "m", "eastward distance at which the station is read"),
    OutputVariable("station_y", _PER_STATION, "float64", "m", "northward distance at which the station is read"),
)
_IN_DEGREES = tuple(
    OutputVariable(
        f"station_{word[:3]}", _PER_STATION, "float64", unit, f"{word} at which it is read", {"standard_name": word}
    )
    for word, unit in (("longitude", "degrees_east"), ("latitude", "degrees_north"))
)
STATION_COORDINATES = tuple(variable.name for variable in (*_IN_METRES, *_IN_DEGREES))
_STATION_SERIES = (
    OutputVariable("station_eta", _SERIES, "float64", "m", "layer thickness less its depth at rest, at the station"),
    OutputVariable("station_u", _SERIES, "float64", "m/s", "eastward velocity at the station"),
    OutputVariable("station_v", _SERIES, "float64", "m/s", "northward velocity at the station"),
)
_PHASE_COMMENT = (
    "eta = amplitude cos(omega t - phase), with t from the start of the run; but in a run with time.start, "
    "a tidal constituent is f amplitude cos(omega t + V0 + u - phase), and its phase is the Greenwich lag"
)
_SAMPLES_PER_PERIOD, _HOUR = 12, 3600.0


@dataclass(frozen=True)
class HarmonicsAndStations:
    """The harmonics and stations that a run stores. `in_degrees` adds the stations' longitudes and latitudes.

    `period` is the shortest period that forces the run or is fitted to it.
    """

    harmonics: tuple[str, ...] = ()
    stations: tuple[str, ...] = ()
    in_degrees: bool = False
    period: float = field(default=math.inf, compare=False)

    @property
    def series_every(self) -> float:
        """An interval between samples that resolves `period`.

        It is an hour times a power of two, so that similar runs share their times.
        """
        hours = self.period / _SAMPLES_PER_PERIOD / _HOUR
        return _HOUR * 2.0 ** math.floor(math.log2(hours) + 1e-6) if hours < math.inf else hours

    def variables(self, dtype: str) -> Iterator[OutputVariable]:
        for name in self.harmonics:
            lag = {"comment": _PHASE_COMMENT}
            yield OutputVariable(name + AMPLITUDE, ("run", "y", "x"), dtype, "m", f"amplitude of {name} in eta")
            yield OutputVariable(name + PHASE, ("run", "y", "x"), dtype, "degree", f"phase lag of {name} in eta", lag)
        if self.stations:
            yield from (*_STATION_SERIES, *_IN_METRES, *(_IN_DEGREES if self.in_degrees else ()))


def harmonics_among(variables: Iterable[OutputVariable]) -> list[str]:
    """Return the names of the harmonics whose amplitude and phase are both among `variables`."""
    units = {variable.name: variable.unit for variable in variables if len(variable.dimensions) > 1}
    names = [name.removesuffix(PHASE) for name, unit in units.items() if name.endswith(PHASE) and unit == "degree"]
    return [name for name in names if name + AMPLITUDE in units]
