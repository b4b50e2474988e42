"""The process that runs a plugin's kernel: it reads questions, and prints each answer as a line of JSON.

Its time limits are signals left to their default action. They end it even inside a kernel, and even if the
process that asked is gone; and one on processor time does not depend on how busy the machine is.
"""

import dataclasses
import json
import os
import pickle
import resource
import signal
import sys
from collections.abc import Callable
from typing import Any

from gyresweep_service.plugins.checks.printing import relayed
from gyresweep_service.plugins.checks.questions import Answer, Question, source_of
from gyresweep_service.plugins.user_code.entries import receive
from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.dynamics.plugin_kernels import compile_plugin
from gyresweep_solver.checker import scenes
from gyresweep_solver.checker.energy import search_energy
from gyresweep_solver.checker.judge import judge, term_for
from gyresweep_solver.checker.physics import slanted_coast
from gyresweep_solver.checker.probe import Probe, compiled_loop
from gyresweep_solver.checker.report import WORKMANSHIP
from gyresweep_solver.contract.array_schemes import ArrayScheme
from gyresweep_solver.contract.plugins import Plugin
from gyresweep_solver.loading.registry import PluginError, installed, load, offered

WALL_PER_PROCESSOR_SECOND = 10
_FIRST_CALL_SECONDS = 1  # the call itself takes microseconds
_COMPILE_SECONDS = 60


def _allow(seconds: float) -> None:
    signal.setitimer(signal.ITIMER_PROF, seconds)
    signal.setitimer(signal.ITIMER_REAL, WALL_PER_PROCESSOR_SECOND * seconds)


def _answer(question: Question, seconds: float, send: Callable[[str], None]) -> Answer:
    name = question.name
    _allow(max(seconds, _COMPILE_SECONDS))
    with offered([receive(question.shipment)] if question.shipment else []):
        plugin = load(question.kind, name)
        if source_of(installed(question.kind)[name]) != question.source:
            raise PluginError(
                f"{name!r} or gyresweep has changed on disk since it was loaded; restart to use the change"
            )
        with relayed(send):
            return _examine(question, plugin, seconds)


def _examine(question: Question, plugin: Plugin, seconds: float) -> Answer:
    name, settings = question.name, dict(question.settings)
    is_compiled = not isinstance(plugin, ArrayScheme)
    try:
        if is_compiled:
            compile_plugin(name, plugin, "float64")
    except PluginError as error:
        return Answer(error=str(error), broken=True)
    if question.task == "compile":
        return Answer(True)
    compiled_loop()
    term = term_for(name, plugin, settings)
    probe = Probe(term, scenes.scene(scenes.rough(4, 4), None))
    _allow(_FIRST_CALL_SECONDS if is_compiled else _COMPILE_SECONDS)  # an array scheme may import or trace at first
    probe.forces(probe.random_flows((0.1,)))
    _allow(seconds)
    result: dict[str, Any]
    if question.task == "report":
        result = dataclasses.asdict(judge(name, plugin, settings))
    else:
        result = _traits(term) | ({"bugs": _bugs(name, plugin, settings)} if question.task == "audit" else {})
    json.dumps(result, allow_nan=False)  # an overflow must not reach a client as invalid JSON
    return Answer(result)


def _traits(term: Term[Any]) -> dict[str, bool]:
    """What a plan needs to know."""
    dissipates, is_friction = search_energy(term).dissipates, term.plugin.kind == "friction"
    on_level = dissipates or (is_friction and search_energy(term, level_only=True).dissipates)
    return {
        "dissipates_energy": dissipates,
        "dissipates_on_a_level_layer": on_level,
        "slips_on_slanted_coasts": not is_friction or slanted_coast(term)[0] is not False,
    }


def _bugs(name: str, plugin: Plugin, settings: dict[str, float]) -> dict[str, str]:
    report = judge(name, plugin, settings)
    failed = [verdict for verdict in report.verdicts if verdict.name in WORKMANSHIP and verdict.passed is False]
    return {} if report.sound else {verdict.name: verdict.detail for verdict in failed}


def main() -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    for number in (signal.SIGPROF, signal.SIGALRM):
        signal.signal(number, signal.SIG_DFL)
    seconds, questions = pickle.load(sys.stdin.buffer)
    with os.fdopen(os.dup(1), "w") as answers:
        os.dup2(2, 1)  # whatever a plugin prints stays out of the answers

        def send(message: Any) -> None:
            print(json.dumps(message), file=answers, flush=True)

        for question in questions:
            try:
                answer = _answer(question, seconds, send)
            except PluginError as error:
                answer = Answer(error=str(error))
            except Exception as error:
                answer = Answer(error=f"checking {question.name!r} raised {type(error).__name__}: {error}")
            send(dataclasses.asdict(answer))


if __name__ == "__main__":
    main()
