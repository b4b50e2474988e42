"""Run every check on one plugin."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from gyresweep_solver.basin.description import Term
from gyresweep_solver.checker import correctness, declarations, dependence, physics, small_basins, symmetry
from gyresweep_solver.checker.cases import cases_of, is_stacked, layers_seen, message_prefix
from gyresweep_solver.checker.energy import search_energy
from gyresweep_solver.checker.harness import with_enough_layers
from gyresweep_solver.checker.report import BUG_CHECKS, PROPERTIES, CheckResult, Report, Verdict, titles_for
from gyresweep_solver.contract.inspection import names_used
from gyresweep_solver.contract.kinds import DECORATORS, KINDS
from gyresweep_solver.contract.parameters import ParameterError, Values
from gyresweep_solver.contract.plugins import MAX_REACH, FrictionScheme, GridScheme, Plugin
from gyresweep_solver.loading.pickling import fresh_copy
from gyresweep_solver.loading.registry import PluginError, installed

_LARGEST = 1e30


def check(plugin: Plugin | str, /, **settings: float) -> Report:
    """Check a plugin, given as itself or by its installed name, in this process.

    `settings` are its parameters in SI; those left out take their example values. Raises ParameterError for
    settings that the plugin refuses, and PluginError if it does not compile or gives NaN for an ordinary flow.
    """
    if isinstance(plugin, Plugin):
        is_editable = plugin.kernel.__module__ == "__main__"  # as in a notebook
        name = plugin.kernel.__name__.replace("_", "-")
        return run_checks(name, fresh_copy(plugin) if is_editable else plugin, settings)
    if not isinstance(plugin, str):
        decorators = _listed(DECORATORS, "or")
        raise TypeError(f"check needs a plugin's name, or a function decorated with {decorators}")
    found = [installed(kind)[plugin] for kind in KINDS if plugin in installed(kind)]
    if len(found) != 1:
        nouns = [KINDS[entry.kind].with_article for entry in found]
        reason = f"names both {_listed(nouns, 'and')}" if found else "is not installed"
        raise PluginError(f"{plugin!r} {reason}; import the plugin and pass it to check")
    return run_checks(plugin, found[0].plugin, settings)


def term_for(name: str, plugin: Any, settings: Mapping[str, float]) -> Term[Any]:
    """Return the plugin with `settings`, and example values for the rest, on the checker's grid.

    Raises ParameterError if the settings are not valid.
    """
    for key, value in settings.items():
        if not isinstance(value, int | float) or not math.isfinite(value):
            raise ParameterError(key, f"must be a finite number in SI, not {value!r}")
        if abs(value) > _LARGEST:
            raise ParameterError(key, f"is too large to check with; keep it under {_LARGEST:g}")
    return Term(name, plugin, plugin.kernel_values(plugin.examples(settings), small_basins.SETTING))


def run_checks(name: str, plugin: Plugin, settings: Mapping[str, float]) -> Report:
    """Run every check on a plugin with these settings, and return the report."""
    term, given = with_enough_layers(term_for(name, plugin, settings)), plugin.examples(settings)
    cases = cases_of(term)
    results = _worst_results(cases, _basic_checks)
    searches = [search_energy(case) for case in cases]
    case, energy = min(zip(cases, searches, strict=True), key=lambda pair: pair[1].dissipates)
    results["dissipates_energy"] = (
        energy.dissipates,
        ("" if energy.dissipates else message_prefix(case)) + energy.detail,
    )
    is_reproducible = results["reproducible"][0]
    if is_reproducible:
        results |= _worst_results(cases, lambda case: _comparing_checks(case, given, not energy.dissipates))
    noun = KINDS[plugin.kind].with_article
    reason = f"does not apply to {noun}" if is_reproducible else "cannot be judged until it is reproducible"
    titles = titles_for(plugin.kind)
    verdicts = [Verdict(key, title, *results.get(key, (None, reason))) for key, title in titles.items()]
    passed: dict[str, Any] = {verdict.name: verdict.passed for verdict in verdicts}
    properties: dict[str, Any] = {
        "returns_energy": not energy.dissipates,
        "depends_on_f": any(map(dependence.depends_on_f, cases))
        if is_reproducible
        else "f" in names_used(plugin.kernel),
        "has_memory": isinstance(plugin, GridScheme) and plugin.has_memory,
        "random": any(map(dependence.is_random, cases)),
    }
    curve = physics.damping_curve(term)
    return Report(
        kind=plugin.kind,
        name=name,
        settings={p.name: float(given[p.name]) for p in plugin.parameters if p.name in given},
        linear=all(search.linear for search in searches),
        sound=all(passed[key] is not False for key in BUG_CHECKS),
        order=physics.order_of(curve),
        damping=curve,
        verdicts=verdicts,
        counterexample=energy.counterexample,
        notes=list(_notes(cases, results, properties)),
        **passed,
        **properties,
    )


def _worst_results(
    cases: list[Term[Any]], examine: Callable[[Term[Any]], dict[str, CheckResult]]
) -> dict[str, CheckResult]:
    """Run checks in every case. Return each check's first failure, or else its result in the last case."""
    worst: dict[str, CheckResult] = {}
    for case in cases:
        for key, (passed, detail) in examine(case).items():
            if key not in worst or worst[key][0] or (worst[key][0] is None and not passed):
                worst[key] = passed, detail if passed else message_prefix(case) + detail
    return worst


def _basic_checks(term: Term[Any]) -> dict[str, CheckResult]:
    """Run the checks that are valid even if the plugin is not reproducible."""
    return {
        "reproducible": correctness.check_reproducible(term),
        "finite_at_rest": correctness.check_rest(term),
        "leaves_inputs_untouched": correctness.check_inputs(term),
    }


def _comparing_checks(term: Term[Any], given: Mapping[str, Values], returns_energy: bool) -> dict[str, CheckResult]:
    """Run the checks that compare one evaluation with another, and so need a reproducible plugin."""
    results = {
        "symmetric": symmetry.check_symmetry(term, given),
        "blind_to_land": correctness.check_land(term),
        "stays_in_bounds": correctness.check_bounds(term),
    }
    if isinstance(term.plugin, GridScheme):
        measured = declarations.measure_reach(term)
        if isinstance(term.plugin, FrictionScheme):
            results |= physics.conservation(term, min(max(measured.values()), MAX_REACH))
            results["slips_on_slanted_coasts"] = physics.slanted_coast(term)
        results["max_rate_holds"] = declarations.check_max_rate(term, returns_energy)
        results["reach_holds"] = declarations.check_reach(term, measured)
        results["adds_to_force"] = correctness.check_adding(term)
    return results


def _listed(items: Sequence[str], conjunction: str) -> str:
    """Join items as in "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def _notes(cases: list[Term[Any]], results: Mapping[str, CheckResult], properties: Mapping[str, bool]) -> Iterator[str]:
    """Yield the report's notes: the plugin's properties, and what could not be checked."""
    plugin = cases[0].plugin
    if found := [words for key, words in PROPERTIES.items() if properties[key]]:
        yield f"it {_listed(found, 'and')}"
    yield from (detail for passed, detail in results.values() if passed is None)
    if not results["reproducible"][0]:
        yield "most checks compare one evaluation with another, so they wait until it is reproducible"
    if is_stacked(cases[0]):
        count = len(layers_seen(cases[0]))
        yield f"it was judged on {count} layers together; the wave of its damping curve is the same in all of them"
    elif cases[0].layers:
        number = "state.interface" if plugin.kind == "interface_flux" else "state.layer"
        yield f"it was judged with {number} at 0 and at 1; its damping curve is that for 0"
    if plugin.arrays:
        yield f"it was judged with the example of {', '.join(array.name for array in plugin.arrays)}"
    if isinstance(plugin, GridScheme) and plugin.has_memory and not plugin.memory:
        yield "its memory was tried only as it starts; declare it with memory=[Memory(...)] to have it filled too"
