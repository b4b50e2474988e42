"""Throwaway plugin distributions: a folder that makes them installed for any process with it on PYTHONPATH."""

import textwrap
from pathlib import Path


def make_distribution(folder, name, modules, friction=None, drag=None, version="1.0"):
    """`modules` maps module names to source; `friction` and `drag` map plugin names to "module:object"."""
    folder = Path(folder)
    info = folder / f"{name.replace('-', '_')}-{version}.dist-info"
    info.mkdir(parents=True, exist_ok=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    lines = []
    for kind, entries in (("friction", friction), ("drag", drag)):
        lines += [f"[gyresweep.{kind}]", *(f"{plugin} = {target}" for plugin, target in (entries or {}).items())]
    (info / "entry_points.txt").write_text("\n".join(lines) + "\n")
    for module, source in modules.items():
        (folder / f"{module}.py").write_text(textwrap.dedent(source))
    return folder
