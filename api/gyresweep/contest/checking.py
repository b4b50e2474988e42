"""The checker's verdicts on an entrant, and what they mean for how it is run."""

from collections.abc import Sequence

from gyresweep.contest.entrant import Entrant
from gyresweep.terminal.output import show_printed
from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.plugins.checks.reports import report_from, start_report
from gyresweep_service.spec.problems import prefixed
from gyresweep_solver import Parameter
from gyresweep_solver.checker import Report
from gyresweep_solver.checker.report import BUG_CHECKS

_SHOWN_VERDICTS = ("sound", "dissipates_energy", "conserves_angular_momentum", "conserves_momentum")
# In 1/s, a decay time of 3,000 years. Rounding errors give far less, and any intended damping far more.
_NO_DAMPING = 1e-11


def reports_on(entrant: Entrant) -> list[Report]:
    """Run the checker on each of the entrant's schemes. Raises UserError."""
    futures = []
    for n, scheme in enumerate(entrant.schemes):
        numbers = entrant.numbers_of(n).items()
        assignments = [f"{p.name}={value!r}" for p, value in numbers if _is_passed_to_checker(p, value)]
        try:
            futures.append(start_report(scheme, assignments, Limits.from_environment()))
        except SpecError as error:
            problems = prefixed(f"friction.{n}", error.errors)
            raise SpecError(map(entrant.translate_error, problems)) from None
    answers = [future.result() for future in futures]
    for answer in answers:
        show_printed(answer.printed)
    return list(map(report_from, answers))


def _is_passed_to_checker(parameter: Parameter, value: float) -> bool:
    """Return whether the checker should use the entrant's value, and not the parameter's example.

    The checker has far smaller cells, on which one of the contest's viscosities would outweigh all else. So a
    parameter with a unit keeps its example, unless the value has another sign.
    """
    return parameter.unit in ("1", "degree") or value * parameter.example <= 0


def verdicts_of(reports: Sequence[Report]) -> dict[str, bool]:
    """Return the verdicts that the standings show. A sum has a property if each of its terms has it."""
    return {name: all(getattr(report, name) for report in reports) for name in _SHOWN_VERDICTS}


def bugs_in(reports: Sequence[Report]) -> list[str]:
    """Return a note for each failed check of how a scheme is written."""
    return [
        f"{report.name} has a bug, since it fails the check '{verdict.title}': {verdict.detail}"
        for report in reports
        for verdict in report.verdicts
        if verdict.name in BUG_CHECKS and verdict.passed is False
    ]


def damps_the_grid_scale(reports: Sequence[Report]) -> bool:
    """Return whether the schemes together damp the shortest wave.

    Random schemes are left out, since the damping of one draw says nothing.
    """
    shortest = [min(report.damping, key=lambda point: point.cells) for report in reports if not report.random]
    return sum(point.rate for point in shortest) > _NO_DAMPING
