"""Write the generated parts of friction.md, drag.md, interface-flux.md and plugin-reference.md.

python tools/plugin_reference.py

They come from the built-in plugins, the checker's verdicts and the docstrings of the stencils.
"""

import inspect
from collections.abc import Callable
from pathlib import Path

from generated import between_marks, table
from gyresweep_solver import Parameter, array_stencils, stencils
from gyresweep_solver.checker import Report, check
from gyresweep_solver.checker.report import titles_for
from gyresweep_solver.contract.kinds import KINDS
from gyresweep_solver.contract.plugins import Kind, Plugin
from gyresweep_solver.loading.hints import signature
from gyresweep_solver.loading.registry import installed

_MARK = "<!-- tools/plugin_reference.py writes everything below this line. -->\n"
REFERENCE = Path(__file__).parents[1] / "docs" / "plugin-reference.md"
_HEADINGS = {
    "dissipates_energy": "never adds energy",
    "conserves_angular_momentum": "no net torque",
    "conserves_momentum": "conserves momentum",
    "spares_solid_body_rotation": "spares solid-body rotation",
    "slips_on_slanted_coasts": "slips on slanted coasts",
    "linear": "linear",
    "sound": "sound",
}


def page_path(kind: Kind) -> Path:
    return Path(__file__).parents[1] / "docs" / f"{kind.replace('_', '-')}.md"


def current_page(kind: Kind, judge: Callable[[str], Report] = check) -> str:
    """Return the page of one kind of plugin, with the verdicts and a section for each built-in plugin."""
    plugins = {name: entry.plugin for name, entry in installed(kind).items() if entry.distribution == "gyresweep"}
    parts = [page_path(kind).read_text().partition(_MARK)[0] + _MARK.rstrip(), "## What the checker finds"]
    parts.append(
        "`gyresweep check NAME` gives these verdicts at the example values below; [checker.md](checker.md)"
        " has the methods.\nFor a nonlinear plugin, a yes under energy is a search that found nothing, not a proof."
    )
    parts.append(_verdict_table([judge(name) for name in plugins]))
    for name, plugin in plugins.items():
        parts += _section(name, plugin)
    return "\n\n".join(parts) + "\n"


def current_reference() -> str:
    """Return plugin-reference.md with its table of stencils."""
    rows = [
        [
            f"`{signature(stencils, name)}`",
            f"`{signature(array_stencils, name)}`" if name in array_stencils.__all__ else "",
            " ".join((inspect.getdoc(getattr(stencils, name)) or "").split()),
        ]
        for name in stencils.__all__
    ]
    stencil_table = table(["`stencils`, compiled", "`array_stencils`", "What it is"], rows)
    return between_marks(REFERENCE.read_text(), "plugin_reference.py", stencil_table)


def _verdict_table(reports: list[Report]) -> str:
    keys = [key for key in _HEADINGS if getattr(reports[0], key) is not None]
    rows = [[f"[`{r.name}`](#{r.name})", *("yes" if getattr(r, key) else "no" for key in keys)] for r in reports]
    titles = _HEADINGS | {"dissipates_energy": titles_for(reports[0].kind)["dissipates_energy"]}
    headings = ["`type`", *(titles[key] for key in keys)]
    if reports[0].kind != "drag":
        headings.append("order")
        for row, report in zip(rows, reports, strict=True):
            row.append("none" if report.order is None else f"{report.order:.0f}")
    return table(headings, rows)


def _section(name: str, plugin: Plugin) -> list[str]:
    """Return the heading, the description and the table of parameters of one plugin."""
    headings = ["parameter", "unit", "meaning", "range", "if left out", "example", "may be a field"]
    rows = [
        [f"`{array.name}`", "", array.meaning, "[arrays](files.md#arrays-for-a-scheme)", "an error", "", "no"]
        for array in plugin.arrays
    ]
    rows += [_parameter_row(plugin, parameter) for parameter in plugin.parameters]
    return [f"## {name}", plugin.description.replace("*", r"\*"), table(headings, rows)]


def _parameter_row(plugin: Plugin, parameter: Parameter) -> list[str]:
    main = next(p for p in plugin.parameters if p.name == (parameter.instead_of or parameter.name))
    others = " or ".join(f"`{other.name}`" for other in plugin.alternatives(main) if other is not parameter)
    left_out = f"give {others}" if others else "allowed" if parameter.optional else "an error"
    return [
        f"`{parameter.name}`",
        parameter.unit,
        parameter.meaning,
        parameter.bounds,
        left_out if parameter.default is None else f"{parameter.default:g}",
        f"{parameter.example:g}",
        "yes" if parameter.field else "no",
    ]


def main() -> None:
    REFERENCE.write_text(current_reference())
    for kind in KINDS:
        page_path(kind).write_text(current_page(kind))


if __name__ == "__main__":
    main()
