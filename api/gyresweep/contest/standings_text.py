"""The contest's standings as text, for a terminal and for the docs."""

from typing import Any

from gyresweep.contest.standings import Labels, Score, Standing, Standings
from gyresweep.terminal.output import print_table, print_warnings, say

_LEAST_UNCERTAINTY = 0.01  # the least that is shown, since a third digit depends on the reference's own seed
_FAULTS = {
    "sound": "HAS A BUG",
    "dissipates_energy": "can add energy",
    "conserves_angular_momentum": "net torque",
    "conserves_momentum": "net force",
}


def skill_text(score: Score | None) -> str:
    """Write a skill with its uncertainty. A score that does not exist gives an empty text."""
    if score is None or score.skill is None:
        return "failed" if score else ""
    return f"{score.skill:z.2f} ± {max(score.uncertainty or 0, _LEAST_UNCERTAINTY):.2f}"


def values_text(item: Standing) -> str:
    """List an entry's values, with a star on those that were fitted."""
    values = []
    for name, value in item.parameters.items():
        star = "*" if name in item.calibrated else ""
        values.append(f"{name}={_short(value)}{star}")
    if item.with_plain:
        values.append("with plain")
    return ", ".join(values)


def headings(labels: Labels) -> list[str]:
    return ["place", "scheme", "skill", f"at {labels.finer}", "kJ/m²", "cost", "checker", "values"]


def cells_of(item: Standing) -> list[str]:
    """Return an entry's row of the table, in the order of `headings`."""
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


def print_standings(standings: Standings, labels: Labels, newcomer: Standing | None = None) -> None:
    """Print a table that fits 80 columns, and then the verdicts and values of the newcomer, or else of all entries."""
    rows = []
    for item in standings.items:
        marker = ">" if item is newcomer else ""
        rows.append([f"{marker:2}{item.place or '':>2}", *cells_of(item)[1:-2]])
    print_table(headings(labels)[:-2], rows)
    reference = standings.reference
    caveat = f", and {labels.caveat}" if labels.caveat else ""
    say(f"Skill is 0 for plain friction at {labels.tuned}, and {reference.perfect_skill:.2f} for a perfect scheme.")
    say(f"The {labels.reference} reference holds {reference.kinetic_energy / 1000:.0f} kJ/m²{caveat}.")
    say("Cost is wall time over the plain run's. Values are in SI; * marks calibrated ones.\n")
    if newcomer:
        _print_newcomer(standings, newcomer)
    else:
        for item in standings.items:
            say(f"{_title(item)}\n    checker: {_checks_text(item)}")


def _title(item: Standing) -> str:
    values = values_text(item)
    return f"{item.name} ({values})" if values else item.name


def _print_newcomer(standings: Standings, item: Standing) -> None:
    say(_title(item))
    if item.errors is None:
        say(f"has no place, since {item.error}")
    else:
        say(f"takes place {item.place} of {len(standings.items)}, with a skill of {skill_text(item)}.")
        if tied := [other.name for other in standings.items if other is not item and item.ties_with(other)]:
            say(f"These runs cannot tell it from {'; '.join(tied)}.")
        say("It is off by " + ", ".join(f"{share:.0%} in {name}" for name, share in item.errors.items()) + ".")
        if not item.calibrated and any(isinstance(value, float) for value in item.parameters.values()):
            say("The others are calibrated. For a fair place, add --calibrate KEY=LOW:HIGH.")
    sound = "sound; " if item.checks["sound"] else ""
    say(f"The checker: {sound}{_checks_text(item)}.")
    print_warnings(item.notes)


def _checks_text(item: Standing) -> str:
    return ", ".join(fault for name, fault in _FAULTS.items() if not item.checks[name]) or "passes all"


def _short(value: Any) -> str:
    if isinstance(value, dict) and "file" in value:
        return str(value["file"])
    return f"{value:.4g}" if isinstance(value, float) else str(value)
