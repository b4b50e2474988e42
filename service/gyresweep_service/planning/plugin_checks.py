"""Check the plugins of a plan: whether each compiles, has a bug, adds energy, or fails to slip on a coast.

A sweep may have a hundred thousand settings, and each check takes a good part of a second. So a plugin is checked
only at the runs where one of its parameters is least or greatest. The built-in plugins are not searched for bugs,
since gyresweep's own tests do that.
"""

import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import wait
from typing import Any

import numpy as np

from gyresweep_service.errors import Problem, SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plugin_conditions import PluginConditions
from gyresweep_service.plugins.checks.background import start_checks
from gyresweep_service.plugins.checks.messages import CheckRequest, CheckResponse
from gyresweep_service.plugins.user_code.files import FileCode
from gyresweep_solver import Parameter
from gyresweep_solver.basin.description import Term
from gyresweep_solver.checker.all_checks import term_for
from gyresweep_solver.contract.plugins import Kind
from gyresweep_solver.loading.registry import installed

_PATIENCE_SECONDS = 30  # only a plan that must first compile many plugins comes near this


class PluginChecks:
    """Collects the plugins run by run, and then checks them. `verdicts` has a result for each that is not built in."""

    def __init__(self) -> None:
        self.verdicts: dict[str, dict[str, Any]] = {}
        self._last: dict[tuple[Kind, str, PluginConditions], Term[Any]] = {}
        self._extremes: dict[tuple[Any, ...], tuple[float, Term[Any], PluginConditions]] = {}

    def add(self, terms: Iterable[Term[Any]], conditions: PluginConditions) -> None:
        """Record a run's plugins where a parameter is the least or the greatest so far."""
        for term in terms:
            if self._last.get(use := (term.plugin.kind, term.name, conditions)) is term:
                continue
            self._last[use] = term
            # The checker's parameters are uniform, and a parameter that varies acts like an uneven layer.
            varies = any(isinstance(value, np.ndarray) for value in term.values.values())
            seen = conditions._replace(uneven_layer=True) if varies else conditions
            for name, value in (_typical_values(term) or {"": 0.0}).items():
                for sign in (1, -1):
                    key = (*use, varies, name, sign)
                    if key not in self._extremes or sign * value > self._extremes[key][0]:
                        self._extremes[key] = sign * value, term, seen

    def warnings(self, limits: Limits, wait_for_checks: bool) -> list[Problem]:
        """Run the checks and return their warnings, or raise SpecError for a plugin that does not compile.

        If `wait_for_checks`, wait for every search for bugs.
        """
        conditions_of: defaultdict[CheckRequest, set[PluginConditions]] = defaultdict(set)
        for _, term, conditions in self._extremes.values():
            conditions_of[_question(term)].add(conditions)
        audits, others = ([asked for asked in conditions_of if asked.task == task] for task in ("audit", "traits"))
        questions, futures = audits + others, start_checks(audits, limits) + start_checks(others, limits)
        wait(futures, _PATIENCE_SECONDS)
        wait(futures[: len(audits)], None if wait_for_checks else 0)
        warnings: dict[tuple[str, ...], Problem] = {}
        unchecked: dict[str, None] = {}
        for question, future in zip(questions, futures, strict=True):
            answer = future.result() if future.done() else None
            if question.task == "audit":
                self._record_verdict(question, answer)
            if answer is None:
                unchecked[f"{question.name} (nor for bugs)" if question.task == "audit" else question.name] = None
                continue
            if answer.broken:
                raise SpecError.at(_path_of(conditions_of[question]), str(answer.error))
            for warning in _warnings_about(question, answer, conditions_of[question]):
                warnings.setdefault((warning.code, warning.path, warning.subject), warning)
        message = f"not yet checked for adding energy: {', '.join(unchecked)}; a later plan will say"
        return [*warnings.values(), *([Problem("model", message, "plugin-not-checked")] if unchecked else [])]

    def _record_verdict(self, question: CheckRequest, answer: CheckResponse | None) -> None:
        check = self.verdicts.setdefault(f"{question.kind}/{question.name}", {"sound": True, "bugs": {}})
        if answer is None or answer.error:
            check["unchecked"] = answer.error if answer else "the check had not ended when the sweep was accepted"
        else:
            check["bugs"] = answer.result["bugs"] | check["bugs"]
        if check["bugs"]:
            check["sound"] = False
        elif "unchecked" in check:
            check["sound"] = None


def _typical_values(term: Term[Any]) -> dict[str, float]:
    """Return the kernel's parameters that were given, and for a field its value of the largest magnitude."""
    values = {}
    for parameter in term.plugin.parameters:
        value = term.values.get(parameter.name, np.nan)
        value = float(value.flat[np.abs(value).argmax()]) if isinstance(value, np.ndarray) else value
        if not np.isnan(value):
            values[parameter.name] = value
    return values


def _value_for_checker(parameter: Parameter, value: float) -> float:
    """Return the value with which to check a parameter.

    A viscosity that suits the user's grid need not suit the checker's, so the example is used if it has the same sign.
    """
    return parameter.example if parameter.unit not in ("1", "degree") and value * parameter.example > 0 else value


def _question(term: Term[Any]) -> CheckRequest:
    """Return the request to the checker for a plugin with these parameters."""
    values = _typical_values(term)
    settings = {
        p.name: float(_value_for_checker(p, values[p.name])) for p in term.plugin.parameters if p.name in values
    }
    try:
        term_for(term.name, term.plugin, settings)
    except Exception:  # the plugin's own validation does not let examples mix with these values
        settings = values
    entry = installed(term.plugin.kind)[term.name]
    return CheckRequest.for_entry(entry, "traits" if entry.is_built_in else "audit", settings)


def _path_of(conditions: set[PluginConditions]) -> str:
    """Return the key of the spec under which a plugin stands. A drag law may stand under two, and gets the first."""
    return f"model.{min(each.section for each in conditions)}"


def _warnings_about(
    question: CheckRequest, answer: CheckResponse, conditions: set[PluginConditions]
) -> Iterator[Problem]:
    """Yield the warnings that follow from the checker's answer, for a plugin that meets these conditions."""
    path, name = _path_of(conditions), question.name
    if answer.error:
        nor = ", nor whether it has a bug" if question.task == "audit" else ""
        message = f"whether {name} can add energy is not known{nor}: {answer.error}"
        yield Problem(path, message, "plugin-adds-energy", subject=f"{name}, unchecked")
        return
    if bugs := answer.result.get("bugs"):
        found = ", ".join(f"{test} ({detail})" for test, detail in bugs.items())
        message = (
            f"{name} has a bug, so its results may be wrong: it fails {found}; `{_check_command(question)}` says more"
        )
        yield Problem(path, message, "plugin-has-bug", subject=name)
    is_uneven = any(each.uneven_layer for each in conditions)
    if not answer.result["dissipates_energy" if is_uneven else "dissipates_on_a_level_layer"]:
        is_flux = question.kind == "interface_flux"
        gain = "raise the potential energy of some interfaces" if is_flux else "add energy to some flows"
        message = f"{name} can {gain}; `{_check_command(question)}` shows one"
        yield Problem(path, message, "plugin-adds-energy", subject=name)
    if any(each.slipping_staircase for each in conditions) and not answer.result["slips_on_slanted_coasts"]:
        yield Problem(
            "model.grid.walls",
            f"the coast is a staircase, on which {name} turns free or partial slip into almost no slip; "
            "use vorticity-divergence or biharmonic-vorticity-divergence, or choose no-slip",
            "staircase-blocks-slip",
            subject=name,
        )


def _check_command(question: CheckRequest) -> str:
    """Return what to type for the checker's whole report."""
    examples = installed(question.kind)[question.name].plugin.examples()
    settings = [f"{key}={value:g}" for key, value in question.settings if value != examples.get(key)]
    words = ["gyresweep", "check", question.name, *(word for setting in settings for word in ("--set", setting))]
    if question.user_plugin is None:
        return shlex.join(words)
    if isinstance(parcel := question.user_plugin.code, FileCode):
        return shlex.join([*words, "--plugin", str(parcel.path)])
    return f"gyresweep_solver.checker.check({', '.join([question.user_plugin.member, *settings])})"
