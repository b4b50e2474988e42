"""The checker's verdicts on an entrant, and what they mean for how it is run."""

from collections.abc import Sequence

from gyresweep.contest.entrant import Entrant
from gyresweep.terminal.output import show_printed
from gyresweep_service.errors import Problem, SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.plugins.checks.reports import report_in, start_report
from gyresweep_solver import Parameter
from gyresweep_solver.checker import Report
from gyresweep_solver.checker.report import WORKMANSHIP

_KEPT = ("sound", "dissipates_energy", "conserves_angular_momentum", "conserves_momentum")
# In 1/s. Rounding leaves far less, and no damping that is meant takes 3,000 years.
_NO_DAMPING = 1e-11


def reports_on(entrant: Entrant) -> list[Report]:
    """One for each of its schemes. Raises UserError."""
    asked = []
    for n, scheme in enumerate(entrant.schemes):
        assignments = [f"{p.name}={value!r}" for p, value in entrant.numbers_of(n).items() if _is_checked_at(p, value)]
        try:
            asked.append(start_report(scheme, assignments, Limits.from_environment()))
        except SpecError as error:
            raise SpecError(
                entrant.located(Problem(f"friction.{n}.{p.path}", p.message)) for p in error.errors
            ) from None
    answers = [future.result() for future in asked]
    for answer in answers:
        show_printed(answer.printed)
    return list(map(report_in, answers))


def _is_checked_at(parameter: Parameter, value: float) -> bool:
    """The checker has far smaller cells, on which one of the contest's viscosities would drown all else.

    So a parameter with a unit keeps its example, unless the value is of another sign.
    """
    return parameter.unit in ("1", "degree") or value * parameter.example <= 0


def verdicts_of(reports: Sequence[Report]) -> dict[str, bool]:
    """A sum has a property if each of its terms has."""
    return {name: all(getattr(report, name) for report in reports) for name in _KEPT}


def bugs_in(reports: Sequence[Report]) -> list[str]:
    return [
        f"{report.name} has a bug, since it fails the check '{verdict.title}': {verdict.detail}"
        for report in reports
        for verdict in report.verdicts
        if verdict.name in WORKMANSHIP and verdict.passed is False
    ]


def damps_the_grid_scale(reports: Sequence[Report]) -> bool:
    """The damping of a random scheme is that of one draw, and so says nothing."""
    shortest = [min(report.damping, key=lambda point: point.cells) for report in reports if not report.random]
    return sum(point.rate for point in shortest) > _NO_DAMPING
