"""Check that a run can fit its harmonics, and that its series resolve its tides."""

import itertools
import math
from collections.abc import Iterator

from gyresweep_service.building.tides import tides_of
from gyresweep_service.errors import Problem, SpecError, at_least
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_solver.basin.description import Timing
from gyresweep_solver.output.harmonic_fit import (
    FEWEST_STEPS_PER_PERIOD,
    frequencies_to_fit,
    separates,
    window_to_separate,
)

_PATH = "output.harmonics"
_SAME_TIDE = 1e-4  # the relative difference below which two frequencies are one tide
_FEWEST_SAMPLES_PER_PERIOD = 4
_UNITS = (("d", 86400.0), ("h", 3600.0), ("s", 1.0))

_OTHER_CONVENTIONS = {
    "SA": "here it counts from the perihelion, as in UTide; add 77 degrees to one that counts from the equinox",
    "S1": "here it counts from noon UTC; add 153 degrees to one from UTide, and multiply its amplitude by 0.70",
}


def check(model: BasinModel, timing: Timing, dt: float) -> None:
    """Raise SpecError if the window is too short to separate the harmonics, or the step too long to resolve them."""
    if not timing.harmonics:
        return
    window = timing.duration - timing.window_start
    pairs = itertools.combinations([*timing.harmonics, ("the mean", 0.0)], 2)
    (first, one), (second, other) = min(pairs, key=lambda pair: abs(pair[0][1] - pair[1][1]))
    if one == other:
        raise SpecError.at(_PATH, f"{first} and {second} have the same period; drop one")
    if not separates(window, one, other):
        which = "the second half of the run" if timing.average_from is None else "from output.average_from to the end"
        fewer = "name fewer harmonics"
        if model.output.harmonics is None:
            fewer += " (by default they are the tides that force the run; [] is none)"
        raise SpecError.at(
            _PATH,
            f"to separate {first} from {second} the window must last {_rounded_up(window_to_separate(one, other))}, "
            f"and it lasts {_as_text(window)} ({which}); give a longer time.duration or an earlier "
            f"output.average_from, or {fewer}",
        )
    name, fastest = max(timing.harmonics, key=lambda harmonic: harmonic[1])
    if dt > (longest := 2 * math.pi / fastest / FEWEST_STEPS_PER_PERIOD):
        complaint = f"{name} has a period of {_as_text(2 * math.pi / fastest)}, too short for steps of {dt:.4g} s"
        raise SpecError.at(_PATH, f"{complaint}; check its unit, or give a time.dt well below {longest:.4g} s")


def warnings(model: BasinModel, timing: Timing) -> Iterator[Problem]:
    """Warn of a ramp or another tide that spoils the fit, of a doubtful phase, and of series that alias a tide."""
    wanted, tides, window = dict(timing.harmonics), tides_of(model), timing.duration - timing.window_start
    fitted = frequencies_to_fit(wanted, tides, window)
    if wanted and timing.average_from is None and timing.window_start < model.time.ramp <= timing.duration:
        yield Problem(
            "time.ramp",
            "ends in the second half of the run, so the harmonics see weakened forcing; shorten it",
            "ramp-overlaps-window",
        )
    for name, frequency in tides.items() if wanted else ():
        nearest, other = min(wanted.items(), key=lambda harmonic: abs(harmonic[1] - frequency))
        if name not in fitted and abs(other - frequency) > _SAME_TIDE * frequency:
            needed = max(window_to_separate(frequency, each) for each in (0.0, *fitted.values()))
            yield Problem(
                _PATH,
                f"{name} forces the run too, and a window of {_as_text(window)} cannot separate it, so it leaks into "
                f"{nearest}; a window of {_rounded_up(needed)} can",
                "tide-leakage",
                subject=name,
            )
    for name in sorted(_OTHER_CONVENTIONS.keys() & (wanted | tides).keys()) if model.time.start else ():
        message = f"tables differ on the phase of {name}: {_OTHER_CONVENTIONS[name]}"
        yield Problem("time.start", message, "tidal-convention", subject=name)
    if (every := model.output.series_every) and model.output.stations and (tides or wanted):
        name, fastest = max((wanted | tides).items(), key=lambda harmonic: harmonic[1])
        if every * _FEWEST_SAMPLES_PER_PERIOD > (period := 2 * math.pi / fastest) * (1 + 1e-9):
            yield Problem(
                "output.series_every",
                f"is too long to follow {name}, whose period is {_as_text(period)}, so the stations' series may alias "
                "it (the harmonics do not); shorten it, or leave it out",
                "aliased-series",
            )


def _in_unit(seconds: float) -> tuple[float, str]:
    """Return a duration in the largest unit of which it has at least two."""
    unit, length = next((each for each in _UNITS if seconds >= 2 * each[1]), _UNITS[-1])
    return seconds / length, unit


def _as_text(seconds: float) -> str:
    return "{:.4g} {}".format(*_in_unit(seconds))


def _rounded_up(seconds: float) -> str:
    """Return a duration as text, rounded up so that the figure is long enough if a user copies it."""
    value, unit = _in_unit(seconds)
    text = f"{at_least(value * (1 - 1e-10), 4)} {unit}"  # a rounding error must not raise the last digit
    return text if unit == "s" else f"{text} ({seconds:.7g} s)"
