"""Merge the warnings that repeat, so that a plan stays short and no warning hides another."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

from gyresweep_service.errors import Problem
from gyresweep_service.spec.design.overrides import RunSpec

_MAX_PER_CODE = 5


class RunWarnings:
    """The warnings about single runs, merged by code, path and subject. Each is worded as in its first run."""

    def __init__(self) -> None:
        self._first: dict[object, tuple[RunSpec, Problem]] = {}
        self._counts: Counter[object] = Counter()

    def add(self, run: RunSpec, problems: Iterable[Problem], weight: int) -> None:
        """Record the warnings of a run that represents `weight` runs. Their paths are relative to the model."""
        seen: list[object] = []
        for problem in dict.fromkeys(problems):
            kind = problem.code, problem.path, problem.subject
            key = kind, seen.count(kind)  # two different messages of one run are never merged
            seen.append(kind)
            self._first.setdefault(key, (run, problem))
            self._counts[key] += weight

    def merged(self, runs: int, is_estimate: bool) -> list[Problem]:
        """Return each warning once, with its full path and the number of runs that it applies to."""
        warnings = []
        for key, (run, problem) in self._first.items():
            count = f"about {self._counts[key]}" if is_estimate else self._counts[key]
            note = f" ({count} of {runs} runs, such as {run.describe()})" if runs > 1 else ""
            warnings.append(replace(problem, path=f"model.{problem.path}", message=problem.message + note))
        return warnings


def first_of_each_code(problems: Iterable[Problem]) -> list[Problem]:
    """Return the first few distinct warnings of each code, since a hundred cases may all have the same mistake."""
    by_code = defaultdict(list)
    for problem in dict.fromkeys(problems):
        by_code[problem.code].append(problem)
    warnings = []
    for group in by_code.values():
        warnings += group[:_MAX_PER_CODE]
        if (more := len(group) - _MAX_PER_CODE) > 0:
            warnings[-1] = replace(warnings[-1], message=f"{warnings[-1].message} (and {more} more like it)")
    return warnings
