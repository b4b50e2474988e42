"""Write a new plugin's package from the templates."""

import keyword
import re
from importlib import resources
from pathlib import Path
from string import Template

from gyresweep_service.errors import UserError, shorten
from gyresweep_service.plugins.listing import all_plugins
from gyresweep_solver.contract.kinds import KINDS
from gyresweep_solver.contract.plugins import Kind

_NAME = re.compile(r"[a-z][a-z0-9]*(-[a-z0-9]+)*")
_MAX_NAME_LENGTH = 40
# `none` means no plugin in a spec, and the others would make a module that hides one of gyresweep's own.
_RESERVED = ("none", "plugins", "service", "solver")
_FORMS: dict[Kind, tuple[str, ...]] = {
    "friction": ("compiled", "numpy", "stacked"),
    "drag": ("compiled",),
    "interface_flux": ("compiled", "numpy"),
}


def write_package(name: str, kind: Kind, folder: Path | None, form: str = "compiled") -> Path:
    """Write the package, overwriting nothing, and return the path of the kernel's module."""
    if not _NAME.fullmatch(name) or len(name) > _MAX_NAME_LENGTH or name in _RESERVED:
        raise UserError(
            f"{shorten(name)} cannot name a plugin: use up to {_MAX_NAME_LENGTH} lower-case letters, digits and "
            f"hyphens, as in my-scheme, and none of {', '.join(_RESERVED)}"
        )
    if form not in _FORMS[kind]:
        raise UserError(f"{KINDS[kind].with_article} has no --form {form}; choose {' or '.join(_FORMS[kind])}")
    folder = folder or Path(f"gyresweep-{name}")
    for entry in all_plugins():
        if entry.name == name:
            raise UserError(
                f"{entry.distribution} already has {KINDS[entry.kind].with_article} named {name}; choose another name"
            )
    function = name.replace("-", "_")
    module = f"gyresweep_{function}"
    source = _template(f"{kind}_{form}.py").template
    if keyword.iskeyword(function) or re.search(rf"(import .*|def )\b{function}\b", source):
        function += "_plugin"
    templates = {
        "pyproject.toml": "pyproject.toml",
        f"{module}.py": f"{kind}_{form}.py",
        f"test_{module}.py": f"test_{kind}.py",
    }
    try:
        if taken := [file for file in templates if (folder / file).exists()]:
            raise UserError(f"{folder / taken[0]} exists already; choose another --dir")
        folder.mkdir(parents=True, exist_ok=True)
        for file, template in templates.items():
            (folder / file).write_text(
                _template(template).substitute(name=name, kind=kind, module=module, function=function)
            )
    except OSError as error:
        raise UserError(f"cannot write to {folder}: {error.strerror}; choose another --dir") from None
    return folder / f"{module}.py"


def _template(name: str) -> Template:
    return Template((resources.files("gyresweep.cli") / "plugin_template" / f"{name}.template").read_text())
