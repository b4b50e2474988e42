"""Warnings about forcing that will not act as intended."""

from collections.abc import Iterator

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_solver.basin.description import Basin, Timing
from gyresweep_solver.forcing.varying import is_zero, value_at

_JUMP = 3  # times the steepest step between any other two cells


def ramp_warnings(ramp: float, timing: Timing) -> Iterator[Problem]:
    if ramp > timing.duration:
        yield Problem(
            "time.ramp",
            "is longer than the run, so the forcing never reaches its strength; shorten it",
            "ramp-longer-than-run",
        )
    elif timing.average_from is not None and ramp > timing.average_from:
        yield Problem(
            "time.ramp",
            "ends after output.average_from, so the window sees weakened forcing; shorten it",
            "ramp-overlaps-window",
        )


def forcing_warnings(basin: Basin, timing: Timing) -> Iterator[Problem]:
    yield from ramp_warnings(basin.ramp, timing)
    for tracer in basin.tracers:
        if tracer.inflow is not None and not basin.open_boundaries:
            yield Problem(
                f"tracers.{tracer.name}.inflow", "is never used, because there are no open_boundaries", "unused-inflow"
            )
    if any(basin.domain.periodic) and not is_zero(basin.equilibrium_eta):
        yield from _periodic_jumps(basin, timing)


def _periodic_jumps(basin: Basin, timing: Timing) -> Iterator[Problem]:
    """Warn if `equilibrium_eta` is not periodic in a direction in which the grid is."""
    domain = basin.domain
    with np.errstate(all="ignore"):
        level = np.where(basin.wet, value_at(basin.equilibrium_eta, timing.duration / np.e), np.nan)
        level = np.broadcast_to(level, (domain.ny, domain.nx))
        for name, is_periodic, along in zip("xy", domain.periodic, (level.T, level), strict=True):
            steps = np.nan_to_num(np.abs(along - np.roll(along, 1, axis=0)))
            if is_periodic and steps[0].max() > _JUMP * steps[1:].max(initial=0.0):
                yield Problem(
                    "equilibrium_eta",
                    f"jumps where the grid wraps around in {name}, which cancels its slope; drive a channel with wind",
                    "periodic-forcing-jump",
                    subject=name,
                )
