"""The contest's standings in words, for a terminal and for the docs alike."""

from typing import Any

from gyresweep.contest.standings import Score, Standing, Standings
from gyresweep.terminal.output import print_table, print_warnings, say

HEADINGS = ("place", "scheme", "skill", "at 30 km", "kJ/m²", "cost", "checker", "values")
_LEAST_UNCERTAINTY = 0.01  # as shown: a third digit would be that of the reference's own seed
_FAULTS = {
    "sound": "HAS A BUG",
    "dissipates_energy": "can add energy",
    "conserves_angular_momentum": "net torque",
    "conserves_momentum": "net force",
}


def skill_text(score: Score | None) -> str:
    if score is None or score.skill is None:
        return "failed" if score else ""
    return f"{score.skill:z.2f} ± {max(score.uncertainty or 0, _LEAST_UNCERTAINTY):.2f}"


def values_text(item: Standing) -> str:
    """Those that were fitted are starred."""
    values = [f"{name}={_short(value)}{'*' * (name in item.calibrated)}" for name, value in item.parameters.items()]
    return ", ".join([*values, *["with plain"] * item.with_plain])


def cells_of(item: Standing) -> list[str]:
    """Under `HEADINGS`."""
    return [
        str(item.place or ""),
        item.name,
        skill_text(item),
        skill_text(item.finer),
        "" if item.kinetic_energy is None else f"{item.kinetic_energy / 1000:.0f}",
        "" if item.cost is None else f"{item.cost:.1f}",
        _checks_text(item),
        values_text(item),
    ]


def print_standings(standings: Standings, newcomer: Standing | None = None) -> None:
    """The table fits 80 columns. Under it stand the verdicts and values of all, or else those of the newcomer."""
    rows = [[f"{'>' * (item is newcomer):2}{item.place or '':>2}", *cells_of(item)[1:-2]] for item in standings.items]
    print_table(HEADINGS[:-2], rows)
    reference = standings.reference
    say(f"Skill is 0 for plain friction at 60 km, and {reference.perfect_skill:.2f} for a perfect scheme.")
    say(f"The 15 km reference holds {reference.kinetic_energy / 1000:.0f} kJ/m², and is itself not converged.")
    say("Cost is wall time over the plain run's. Values are in SI; * marks calibrated ones.\n")
    if newcomer:
        _print_verdict(standings, newcomer)
    else:
        for item in standings.items:
            say(f"{_title(item)}\n    checker: {_checks_text(item)}")


def _title(item: Standing) -> str:
    values = values_text(item)
    return f"{item.name} ({values})" if values else item.name


def _print_verdict(standings: Standings, item: Standing) -> None:
    say(_title(item))
    if item.errors is None:
        say(f"has no place, since {item.error}")
    else:
        say(f"takes place {item.place} of {len(standings.items)}, with a skill of {skill_text(item)}.")
        if level := [other.name for other in standings.items if other is not item and item.is_level_with(other)]:
            say(f"These runs cannot tell it from {'; '.join(level)}.")
        say("It is off by " + ", ".join(f"{share:.0%} in {name}" for name, share in item.errors.items()) + ".")
        if not item.calibrated and any(isinstance(value, float) for value in item.parameters.values()):
            say("The others are calibrated. For a fair place, add --calibrate KEY=LOW:HIGH.")
    say(f"The checker: {'sound; ' * item.checks['sound']}{_checks_text(item)}.")
    print_warnings(item.notes)


def _checks_text(item: Standing) -> str:
    return ", ".join(fault for name, fault in _FAULTS.items() if not item.checks[name]) or "passes all"


def _short(value: Any) -> str:
    if isinstance(value, dict) and "file" in value:
        return str(value["file"])
    return f"{value:.4g}" if isinstance(value, float) else str(value)
