"""From an entrant to its line in the standings: check it, calibrate it, and score it on fresh seeds."""

import dataclasses
import json
import shlex
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gyresweep.contest import vetting
from gyresweep.contest.entrant import Entrant
from gyresweep.contest.running import Trial, Venue
from gyresweep.contest.standings import Standing
from gyresweep.terminal.output import say


@dataclass(frozen=True)
class Performance:
    """`entrant` is as it was run in `trial`."""

    entrant: Entrant
    checks: dict[str, bool]
    notes: list[str]
    trial: Trial

    @classmethod
    def of(cls, entrant: Entrant, venue: Venue, seeds: int, *, alone: bool = False) -> Self:
        """Unless `alone`, a scheme with no damping of its own is added to the plain friction. Raises UserError."""
        say(f"Checking {entrant.name}.", to_stderr=True)
        reports = vetting.reports_on(entrant)
        if not alone and not vetting.damps_the_grid_scale(reports):
            reason = "is random" if any(report.random for report in reports) else "does not damp the grid scale"
            say(f"It {reason}, so it is added to the plain friction; see --alone.", to_stderr=True)
            entrant = dataclasses.replace(entrant, with_plain=True)
        entrant, notes = venue.calibrate(entrant) if entrant.ranges else (entrant, [])
        trial = venue.trial(entrant, seeds)
        return cls(entrant, vetting.verdicts_of(reports), [*vetting.bugs_in(reports), *notes, *trial.notes], trial)

    def standing(self, plain_misfit: float, *more_options: str) -> Standing:
        entrant = self.entrant
        parameters = {key.name: value for key, value in entrant.values.items()}
        options = [word for name, value in parameters.items() for word in ("--set", f"{name}={typed(value)}")]
        return Standing(
            **vars(self.trial.score(plain_misfit)),
            name=entrant.name,
            parameters=parameters,
            calibrated={key.name: ends for key, ends in entrant.ranges.items()},
            with_plain=entrant.with_plain,
            cost=self.trial.cost,
            checks=self.checks,
            notes=self.notes,
            command=shlex.join(["gyresweep", "rank", entrant.name, *more_options, *options]),
        )


def typed(value: Any) -> str:
    """As it would be given to --set."""
    if isinstance(value, float):
        return np.format_float_scientific(value, 11, trim="-") if abs(value) >= 1e6 else f"{value:.12g}"
    if isinstance(value, dict) and value.keys() == {"file"}:
        return str(value["file"])
    return value if isinstance(value, str) else json.dumps(value)
