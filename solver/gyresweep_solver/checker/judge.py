"""Run every check on one plugin."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from gyresweep_solver.basin.description import Term
from gyresweep_solver.checker import declarations, hygiene, physics, scenes, symmetry, traits
from gyresweep_solver.checker.energy import search_energy
from gyresweep_solver.checker.report import PHYSICS, PROPERTIES, WORKMANSHIP, Finding, Report, Verdict
from gyresweep_solver.checker.trials import trials, when
from gyresweep_solver.contract.kinds import KINDS
from gyresweep_solver.contract.parameters import ParameterError, Values
from gyresweep_solver.contract.plugins import MAX_REACH, FrictionScheme, Plugin
from gyresweep_solver.contract.reading_code import names_used
from gyresweep_solver.loading.pickling import as_it_is_now
from gyresweep_solver.loading.registry import PluginError, installed

_LARGEST = 1e30


def check(plugin: Plugin | str, /, **settings: float) -> Report:
    """Judge a friction scheme or drag law, given as itself or by its installed name, in this process.

    `settings` are its parameters in SI; those left out take their example values. Raises ParameterError for
    settings that the plugin refuses, and PluginError if it does not compile or gives NaN for an ordinary flow.
    """
    if isinstance(plugin, Plugin):
        is_editable = plugin.kernel.__module__ == "__main__"  # as in a notebook
        return judge(
            plugin.kernel.__name__.replace("_", "-"), as_it_is_now(plugin) if is_editable else plugin, settings
        )
    if not isinstance(plugin, str):
        decorators = "@array_scheme, @friction_scheme or @drag_law"
        raise TypeError(f"check needs a plugin's name, or a function decorated with {decorators}")
    found = [installed(kind)[plugin] for kind in KINDS if plugin in installed(kind)]
    if len(found) != 1:
        reason = "names both a friction scheme and a drag law" if found else "is not installed"
        raise PluginError(f"{plugin!r} {reason}; import the plugin and pass it to check")
    return judge(plugin, found[0].plugin, settings)


def term_for(name: str, plugin: Any, settings: Mapping[str, float]) -> Term[Any]:
    """The plugin with `settings` and example values on the checker's grid. Raises ParameterError."""
    for key, value in settings.items():
        if not isinstance(value, int | float) or not math.isfinite(value):
            raise ParameterError(key, f"must be a finite number in SI, not {value!r}")
        if abs(value) > _LARGEST:
            raise ParameterError(key, f"is too large to check with; keep it under {_LARGEST:g}")
    return Term(name, plugin, plugin.kernel_values(plugin.examples(settings), scenes.SETTING))


def judge(name: str, plugin: Plugin, settings: Mapping[str, float]) -> Report:
    term, given = term_for(name, plugin, settings), plugin.examples(settings)
    moments = trials(term)
    findings = _at_worst(moments, _of_any_plugin)
    searches = [search_energy(moment) for moment in moments]
    moment, energy = min(zip(moments, searches, strict=True), key=lambda pair: pair[1].dissipates)
    findings["dissipates_energy"] = energy.dissipates, when(moment) + energy.detail
    # The other checks compare one evaluation with another.
    repeats = findings["reproducible"][0]
    if repeats:
        findings |= _at_worst(moments, lambda moment: _by_comparison(moment, given, not energy.dissipates))
    reason = "does not apply to a drag law" if repeats else "cannot be judged until it is reproducible"
    verdicts = [
        Verdict(key, title, *findings.get(key, (None, reason))) for key, title in (PHYSICS | WORKMANSHIP).items()
    ]
    passed: dict[str, Any] = {verdict.name: verdict.passed for verdict in verdicts}
    properties: dict[str, Any] = {
        "returns_energy": not energy.dissipates,
        "depends_on_f": any(map(traits.depends_on_f, moments)) if repeats else "f" in names_used(plugin.kernel),
        "has_memory": isinstance(plugin, FrictionScheme) and plugin.has_memory,
        "random": any(map(traits.is_random, moments)),
    }
    curve = physics.damping_curve(term)
    return Report(
        kind=plugin.kind,
        name=name,
        settings={p.name: float(given[p.name]) for p in plugin.parameters if p.name in given},
        linear=all(search.linear for search in searches),
        sound=all(passed[key] is not False for key in WORKMANSHIP),
        order=physics.order_of(curve),
        damping=curve,
        verdicts=verdicts,
        counterexample=energy.counterexample,
        notes=list(_notes(plugin, findings, properties)),
        **passed,
        **properties,
    )


def _at_worst(moments: list[Term[Any]], examine: Callable[[Term[Any]], dict[str, Finding]]) -> dict[str, Finding]:
    """Each check's first failure; or else what it found at the last moment."""
    worst: dict[str, Finding] = {}
    for moment in moments:
        for key, (passed, detail) in examine(moment).items():
            if key not in worst or worst[key][0] or (worst[key][0] is None and not passed):
                worst[key] = passed, detail if passed else when(moment) + detail
    return worst


def _of_any_plugin(term: Term[Any]) -> dict[str, Finding]:
    return {
        "reproducible": hygiene.check_reproducible(term),
        "finite_at_rest": hygiene.check_rest(term),
        "leaves_inputs_untouched": hygiene.check_inputs(term),
    }


def _by_comparison(term: Term[Any], given: Mapping[str, Values], returns_energy: bool) -> dict[str, Finding]:
    findings = {
        "symmetric": symmetry.check_symmetry(term, given),
        "blind_to_land": hygiene.check_land(term),
        "stays_in_bounds": hygiene.check_bounds(term),
    }
    if isinstance(term.plugin, FrictionScheme):
        felt = declarations.reach_felt(term)
        findings |= physics.conservation(term, min(max(felt.values()), MAX_REACH))
        findings["slips_on_slanted_coasts"] = physics.slanted_coast(term)
        findings["max_rate_holds"] = declarations.check_max_rate(term, returns_energy)
        findings["reach_holds"] = declarations.check_reach(term, felt)
        findings["adds_to_force"] = hygiene.check_adding(term)
    return findings


def _notes(plugin: Plugin, findings: Mapping[str, Finding], properties: Mapping[str, bool]) -> Iterator[str]:
    if found := [words for key, words in PROPERTIES.items() if properties[key]]:
        yield f"it {', '.join(found[:-1])}{' and ' * (len(found) > 1)}{found[-1]}"
    yield from (detail for passed, detail in findings.values() if passed is None)
    if not findings["reproducible"][0]:
        yield "most checks compare one evaluation with another, so they wait until it is reproducible"
    if plugin.arrays:
        yield f"it was judged with the example of {', '.join(array.name for array in plugin.arrays)}"
    if isinstance(plugin, FrictionScheme) and plugin.has_memory and not plugin.memory:
        yield "its memory was tried only as it starts; declare it with memory=[Memory(...)] to have it filled too"
