"""The checker's full report on a plugin, for settings that a user typed."""

from collections.abc import Sequence
from concurrent.futures import Future

from pydantic import TypeAdapter

from gyresweep_service.errors import ConflictError, Problem, SpecError, shorten, suggest
from gyresweep_service.limits import Limits
from gyresweep_service.plugins.checks.background import start_checks
from gyresweep_service.plugins.checks.messages import CheckRequest, CheckResponse
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver import ParameterError
from gyresweep_solver.checker import Report
from gyresweep_solver.checker.all_checks import term_for
from gyresweep_solver.checker.small_basins import SETTING
from gyresweep_solver.loading.registry import PluginEntry

# The model in which a setting such as beta * (2 * dx)**3 is evaluated.
_CHECKERS_MODEL = {
    "grid": {"nx": 10, "ny": 10, "lx": 10 * SETTING.dx, "ly": 10 * SETTING.dy},
    "coriolis": {"f0": SETTING.f0, "beta": SETTING.beta},
}
_REPORT = TypeAdapter(Report)


def start_report(entry: PluginEntry, assignments: Sequence[str], limits: Limits) -> Future[CheckResponse]:
    """Start the full check of a plugin in the background.

    Raises SpecError for a bad KEY=VALUE, and ConflictError for a plugin that cannot be imported.
    """
    if entry.problem:
        raise ConflictError(f"the {entry.kind} plugin {entry.name!r} is broken: {entry.problem}")
    settings = _read_settings(entry, assignments, limits)
    try:
        term_for(entry.name, entry.plugin, settings)
    except ParameterError as error:
        raise SpecError.at(error.name, error.message) from None
    except Exception as error:  # from the plugin's own functions
        raise SpecError.at("set", f"{entry.name} raised {type(error).__name__}: {error}") from None
    return start_checks([CheckRequest.for_entry(entry, "report", settings)], limits)[0]


def report_from(response: CheckResponse) -> Report:
    """Return the report of a finished check. Raises ConflictError if the check failed."""
    if response.error:
        raise ConflictError(response.error)
    return _REPORT.validate_python(response.result)


def _read_settings(entry: PluginEntry, assignments: Sequence[str], limits: Limits) -> dict[str, float]:
    """Turn KEY=VALUE texts into parameter values in SI units. Raises SpecError."""
    declared = {parameter.name: parameter for parameter in entry.plugin.parameters}
    settings: dict[str, float] = {}
    problems = []
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            problems.append(Problem("set", f"must be KEY=VALUE, not {shorten(assignment)}"))
        elif any(key == array.name for array in entry.plugin.arrays):
            problems.append(Problem(key, "is an array, for which the checker takes the plugin's example; leave it out"))
        elif key not in declared:
            problems.append(Problem(key[:60], f"is not a parameter of {entry.name}; {suggest(key, declared)}"))
        elif key in settings:
            problems.append(Problem(key, "is set twice; keep one"))
        else:
            try:
                settings[key] = Scope(_CHECKERS_MODEL, limits).number(value, declared[key].unit)
            except ValueError as error:
                problems.append(Problem(key, str(error)))
    if problems:
        raise SpecError(problems[:20])
    return settings
