"""Run one check of a plugin. This is called in a child process, because the plugin's kernel may crash or hang."""

import contextlib
import dataclasses
import itertools
import json
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any

from gyresweep_service.child_process import set_time_limit
from gyresweep_service.plugins.checks.messages import CheckRequest, CheckResponse, source_version
from gyresweep_service.plugins.printing import PrintRelay
from gyresweep_service.plugins.user_code.entries import load_portable
from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.dynamics.plugin_kernels import compile_plugin
from gyresweep_solver.checker import small_basins
from gyresweep_solver.checker.all_checks import run_checks, term_for
from gyresweep_solver.checker.cases import in_layers
from gyresweep_solver.checker.compiled_kernel import compiled_loop
from gyresweep_solver.checker.energy import search_energy
from gyresweep_solver.checker.harness import PluginHarness, with_enough_layers
from gyresweep_solver.checker.physics import slanted_coast
from gyresweep_solver.checker.report import BUG_CHECKS
from gyresweep_solver.contract.array_schemes import ArrayPlugin
from gyresweep_solver.contract.plugins import Plugin
from gyresweep_solver.loading.registry import PluginError, installed, load, temporarily_registered

_WALL_PER_PROCESSOR_SECOND = 10
_FIRST_CALL_SECONDS = 1  # the call itself takes microseconds
_COMPILE_SECONDS = 60
_MAX_PRINTED_LINES = 40  # the checker calls a kernel many thousands of times


def run_check(request: CheckRequest, seconds: float, send: Callable[[str], None]) -> CheckResponse:
    """Load the plugin and check it in `seconds` of processor time. `send` receives the lines that it prints."""
    name = request.name
    _limit_processor_time(max(seconds, _COMPILE_SECONDS))
    try:
        with temporarily_registered([load_portable(request.user_plugin)] if request.user_plugin else []):
            plugin = load(request.kind, name)
            if source_version(installed(request.kind)[name]) != request.source:
                raise PluginError(
                    f"{name!r} or gyresweep has changed on disk since it was loaded; restart to use the change"
                )
            with _first_lines_sent(send):
                return _check(request, plugin, seconds)
    except PluginError as error:
        return CheckResponse(error=str(error))
    except Exception as error:
        return CheckResponse(error=f"checking {name!r} raised {type(error).__name__}: {error}")


def _limit_processor_time(seconds: float) -> None:
    """Limit the processor time, which does not depend on the machine's load, and more loosely the wall time."""
    set_time_limit(_WALL_PER_PROCESSOR_SECOND * seconds, seconds)


@contextlib.contextmanager
def _first_lines_sent(send: Callable[[str], None]) -> Iterator[None]:
    """Send each of the first printed lines at once, since the lines before a crash or a hang are the most useful."""
    numbers = itertools.count()

    def send_or_drop(line: str) -> None:
        if (number := next(numbers)) < _MAX_PRINTED_LINES:
            send(line)
        elif number == _MAX_PRINTED_LINES:
            send("(further lines are left out)")
            sys.stdout = sys.stderr = nowhere  # which is many times faster than the relay

    with open(os.devnull, "w") as nowhere, PrintRelay(send_or_drop).capture_process():  # noqa: PTH123
        yield


def _check(request: CheckRequest, plugin: Plugin, seconds: float) -> CheckResponse:
    name, settings = request.name, dict(request.settings)
    is_compiled = not isinstance(plugin, ArrayPlugin)
    try:
        if is_compiled:
            compile_plugin(name, plugin, "float64")
    except PluginError as error:
        return CheckResponse(error=str(error), broken=True)
    if request.task == "compile":
        return CheckResponse(True)
    compiled_loop()
    term = with_enough_layers(term_for(name, plugin, settings))
    harness = PluginHarness(term, small_basins.make_basin(small_basins.rough_depth(4, 4), None))
    # An array scheme may import libraries or trace functions in its first call.
    _limit_processor_time(_FIRST_CALL_SECONDS if is_compiled else _COMPILE_SECONDS)
    harness.forces(harness.water.random((0.1,)))
    _limit_processor_time(seconds)
    result: dict[str, Any]
    if request.task == "report":
        result = dataclasses.asdict(run_checks(name, plugin, settings))
    else:
        result = _traits(term) | ({"bugs": _bugs(name, plugin, settings)} if request.task == "audit" else {})
    # Through JSON, a new result equals a cached one, and an overflow cannot reach a client as invalid JSON.
    return CheckResponse(json.loads(json.dumps(result, allow_nan=False)))


def _traits(term: Term[Any]) -> dict[str, bool]:
    """Find the properties of a plugin that a plan warns about."""
    cases, is_friction = in_layers(term), term.plugin.kind == "friction"
    gaining = [case for case in cases if not search_energy(case).dissipates]
    on_level = all(is_friction and search_energy(case, level_only=True).dissipates for case in gaining)
    return {
        "dissipates_energy": not gaining,
        "dissipates_on_a_level_layer": on_level,
        "slips_on_slanted_coasts": not is_friction or all(slanted_coast(case)[0] is not False for case in cases),
    }


def _bugs(name: str, plugin: Plugin, settings: dict[str, float]) -> dict[str, str]:
    """Return the details of each failed test that shows a bug, by the name of the test."""
    report = run_checks(name, plugin, settings)
    failed = [verdict for verdict in report.verdicts if verdict.name in BUG_CHECKS and verdict.passed is False]
    return {} if report.sound else {verdict.name: verdict.detail for verdict in failed}
