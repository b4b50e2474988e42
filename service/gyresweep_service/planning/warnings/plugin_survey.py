"""What a plan says of its plugins: that one has a bug, adds energy, will not slip on a coast, or does not compile.

A sweep may have a hundred thousand settings, and each search takes a good part of a second. So each plugin is
searched only at the runs where one of its parameters is least or greatest. Bugs are not sought in the built-in
plugins, which gyresweep's own tests have judged.
"""

import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import wait
from typing import Any

import numpy as np

from gyresweep_service.errors import Problem, SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning.warnings.exposure import Exposure
from gyresweep_service.plugins.checks.asking import ask
from gyresweep_service.plugins.checks.questions import Answer, Question
from gyresweep_service.plugins.user_code.files import FileParcel
from gyresweep_solver import Parameter
from gyresweep_solver.basin.description import Term
from gyresweep_solver.checker.judge import term_for
from gyresweep_solver.contract.plugins import Kind
from gyresweep_solver.loading.registry import installed

_PATIENCE_SECONDS = 30  # only a plan that must first compile many plugins comes near this


class PluginSurvey:
    """Collects the plugins of a sweep, run by run. `checks` then has the verdict on each that is not built in."""

    def __init__(self) -> None:
        self.checks: dict[str, dict[str, Any]] = {}
        self._last: dict[tuple[Kind, str, Exposure], Term[Any]] = {}
        self._extremes: dict[tuple[Any, ...], tuple[float, Term[Any], Exposure]] = {}

    def add(self, terms: Iterable[Term[Any]], exposure: Exposure) -> None:
        for term in terms:
            if self._last.get(use := (term.plugin.kind, term.name, exposure)) is term:
                continue
            self._last[use] = term
            # The checker's parameters are uniform, and one that varies does what an uneven layer does.
            varies = any(isinstance(value, np.ndarray) for value in term.values.values())
            met = exposure._replace(uneven_layer=True) if varies else exposure
            for name, value in (_typical_values(term) or {"": 0.0}).items():
                for sign in (1, -1):
                    key = (*use, varies, name, sign)
                    if key not in self._extremes or sign * value > self._extremes[key][0]:
                        self._extremes[key] = sign * value, term, met

    def warnings(self, limits: Limits, patient: bool) -> list[Problem]:
        """Raises SpecError for a plugin that does not compile. If `patient`, it waits for every search for bugs."""
        exposures: defaultdict[Question, set[Exposure]] = defaultdict(set)
        for _, term, exposure in self._extremes.values():
            exposures[_question(term)].add(exposure)
        audits, others = ([asked for asked in exposures if asked.task == task] for task in ("audit", "traits"))
        questions, futures = audits + others, ask(audits, limits) + ask(others, limits)
        wait(futures, _PATIENCE_SECONDS)
        wait(futures[: len(audits)], None if patient else 0)
        warnings: dict[tuple[str, ...], Problem] = {}
        unchecked: dict[str, None] = {}
        for question, future in zip(questions, futures, strict=True):
            answer = future.result() if future.done() else None
            if question.task == "audit":
                self._note(question, answer)
            if answer is None:
                unchecked[question.name + " (nor for bugs)" * (question.task == "audit")] = None
                continue
            if answer.broken:
                raise SpecError.at(f"model.{question.kind}", str(answer.error))
            for warning in _warnings_about(question, answer, exposures[question]):
                warnings.setdefault((warning.code, warning.path, warning.subject), warning)
        message = f"not yet checked for adding energy: {', '.join(unchecked)}; a later plan will say"
        return [*warnings.values(), *([Problem("model", message, "plugin-not-checked")] if unchecked else [])]

    def _note(self, question: Question, answer: Answer | None) -> None:
        check = self.checks.setdefault(f"{question.kind}/{question.name}", {"sound": True, "bugs": {}})
        if answer is None or answer.error:
            check["unchecked"] = answer.error if answer else "the check had not ended when the sweep was accepted"
        else:
            check["bugs"] = answer.result["bugs"] | check["bugs"]
        check["sound"] = False if check["bugs"] else None if "unchecked" in check else True


def _typical_values(term: Term[Any]) -> dict[str, float]:
    """The parameters that the kernel sees and that were given; of a field, the value of the largest size."""
    values = {}
    for parameter in term.plugin.parameters:
        value = term.values.get(parameter.name, np.nan)
        value = float(value.flat[np.abs(value).argmax()]) if isinstance(value, np.ndarray) else value
        if value == value:
            values[parameter.name] = value
    return values


def _carried_over(parameter: Parameter, value: float) -> float:
    """A viscosity that suits the user's grid need not suit the checker's, so only its sign carries over."""
    return parameter.example if parameter.unit not in ("1", "degree") and value * parameter.example > 0 else value


def _question(term: Term[Any]) -> Question:
    values = _typical_values(term)
    settings = {p.name: float(_carried_over(p, values[p.name])) for p in term.plugin.parameters if p.name in values}
    try:
        term_for(term.name, term.plugin, settings)
    except Exception:  # the plugin's own validation does not let examples mix with these values
        settings = values
    entry = installed(term.plugin.kind)[term.name]
    return Question.about(entry, "traits" if entry.is_built_in else "audit", settings)


def _warnings_about(question: Question, answer: Answer, exposures: set[Exposure]) -> Iterator[Problem]:
    """Yield the warnings that follow from the checker's answer, for a plugin that meets these conditions."""
    path, name = f"model.{question.kind}", question.name
    if answer.error:
        nor = ", nor whether it has a bug" if question.task == "audit" else ""
        message = f"whether {name} can add energy is not known{nor}: {answer.error}"
        yield Problem(path, message, "plugin-adds-energy", subject=f"{name}, unchecked")
        return
    if bugs := answer.result.get("bugs"):
        found = ", ".join(f"{test} ({detail})" for test, detail in bugs.items())
        message = f"{name} has a bug, so its results may be wrong: it fails {found}; `{_check(question)}` says more"
        yield Problem(path, message, "plugin-has-bug", subject=name)
    is_uneven = any(each.uneven_layer for each in exposures)
    if not answer.result["dissipates_energy" if is_uneven else "dissipates_on_a_level_layer"]:
        message = f"{name} can add energy to some flows; `{_check(question)}` shows one"
        yield Problem(path, message, "plugin-adds-energy", subject=name)
    if any(each.slipping_staircase for each in exposures) and not answer.result["slips_on_slanted_coasts"]:
        yield Problem(
            "model.grid.walls",
            f"the coast is a staircase, on which {name} turns free or partial slip into almost no slip; "
            "use vorticity-divergence or biharmonic-vorticity-divergence, or choose no-slip",
            "staircase-blocks-slip",
            subject=name,
        )


def _check(question: Question) -> str:
    """What to type for the checker's whole report."""
    examples = installed(question.kind)[question.name].plugin.examples()
    settings = [f"{key}={value:g}" for key, value in question.settings if value != examples.get(key)]
    words = ["gyresweep", "check", question.name, *(word for setting in settings for word in ("--set", setting))]
    if question.shipment is None:
        return shlex.join(words)
    if isinstance(parcel := question.shipment.parcel, FileParcel):
        return shlex.join([*words, "--plugin", str(parcel.path)])
    return f"gyresweep_solver.checker.check({', '.join([question.shipment.member, *settings])})"
