"""Make an entrant's line in the standings: check it, calibrate it, and score it on fresh seeds."""

import dataclasses
import json
import shlex
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gyresweep.contest import checking
from gyresweep.contest.entrant import Entrant
from gyresweep.contest.running import ContestRunner, TrialRuns
from gyresweep.contest.standings import Standing
from gyresweep.terminal.output import say


@dataclass(frozen=True)
class EntrantResult:
    """An entrant at the values with which it was run, the checker's verdicts, and its runs in the tuned trial."""

    entrant: Entrant
    checks: dict[str, bool]
    notes: list[str]
    tuned: TrialRuns

    @classmethod
    def compute(cls, entrant: Entrant, runner: ContestRunner, seeds: int, *, alone: bool = False) -> Self:
        """Check, calibrate and run an entrant. Raises UserError.

        Unless `alone`, a scheme with no damping of its own is added to the plain friction.
        """
        say(f"Checking {entrant.name}.", to_stderr=True)
        reports = checking.reports_on(entrant)
        if not alone and not checking.damps_the_grid_scale(reports):
            reason = "is random" if any(report.random for report in reports) else "does not damp the grid scale"
            say(f"It {reason}, so it is added to the plain friction; see --alone.", to_stderr=True)
            entrant = dataclasses.replace(entrant, with_plain=True)
        entrant, notes = runner.calibrate(entrant) if entrant.ranges else (entrant, [])
        tuned = runner.run_trial(entrant, entrant.arena.tuned, seeds)
        return cls(entrant, checking.verdicts_of(reports), [*checking.bugs_in(reports), *notes, *tuned.notes], tuned)

    def standing(self, plain_misfit: float, *more_options: str) -> Standing:
        """Return the entrant's line, with no place yet. `more_options` go into the command that runs it again."""
        entrant = self.entrant
        parameters = {key.name: value for key, value in entrant.values.items()}
        options = []
        for name, value in parameters.items():
            options += ["--set", f"{name}={option_text(value)}"]
        return Standing(
            **vars(self.tuned.score(plain_misfit)),
            name=entrant.name,
            parameters=parameters,
            calibrated={key.name: ends for key, ends in entrant.ranges.items()},
            with_plain=entrant.with_plain,
            cost=self.tuned.cost,
            checks=self.checks,
            notes=self.notes,
            command=shlex.join(["gyresweep", "rank", entrant.name, *more_options, *options]),
        )


def option_text(value: Any) -> str:
    """Write a value as it would be given to --set."""
    if isinstance(value, float):
        return np.format_float_scientific(value, 11, trim="-") if abs(value) >= 1e6 else f"{value:.12g}"
    if isinstance(value, dict) and value.keys() == {"file"}:
        return str(value["file"])
    return value if isinstance(value, str) else json.dumps(value)
