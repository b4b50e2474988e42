"""Run the studies, and write docs/studies.md and its figures. Results that exist are used again."""

import importlib
import inspect
from types import ModuleType

import matplotlib
from matplotlib.figure import Figure

import gyresweep
from studies import EXAMPLES, NAMES, Row, open_runs

_RESULTS = EXAMPLES.parent / "build" / "studies"
_PAGE = EXAMPLES.parent / "docs" / "studies.md"
_OPENING = """\
# Studies

Each study is one spec in `examples/`, which the web page also offers. `make studies` runs them all and writes this
page and its figures. On two cores each eddying gyre takes ten minutes or less, and any other under a minute.
Results stay in `build/studies`; delete that folder to compute them afresh. The tests run a small version of each.
"""


def _table(rows: list[Row]) -> str:
    lines = ["| quantity | gyresweep | reference |", "| --- | --- | --- |"]
    for row in rows:
        lines.append(
            f"| {row.quantity} | {row.model:.4g} | {'' if row.reference is None else f'{row.reference:.4g}'} |"
        )
    return "\n".join(lines)


def _section(study: ModuleType) -> str:
    store, image = _RESULTS / f"{study.SPEC}.zarr", f"images/{study.SPEC}.png"
    gyresweep.run(EXAMPLES / f"{study.SPEC}.yaml", out=store)
    runs = open_runs(store)
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    study.draw(runs, figure)
    figure.savefig(_PAGE.parent / image, dpi=90)
    title, _, text = (inspect.getdoc(study) or "").partition(".\n\n")
    spec = f"[`examples/{study.SPEC}.yaml`](../examples/{study.SPEC}.yaml)"
    return f"## {title}\n\n{spec}\n\n{text}\n\n![{title}]({image})\n\n{_table(study.compare(runs))}\n"


if __name__ == "__main__":
    matplotlib.rcParams["axes.formatter.min_exponent"] = 4
    _PAGE.write_text("\n".join([_OPENING, *(_section(importlib.import_module(f"studies.{name}")) for name in NAMES)]))
