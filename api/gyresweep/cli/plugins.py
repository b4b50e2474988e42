"""The commands about plugins."""

import dataclasses
import json
import shlex
from pathlib import Path
from typing import Annotated, Literal

import typer

from gyresweep.cli.common import SOME_FAILED, JsonOption, PluginOption, print_json, using_plugins
from gyresweep_service.errors import UserError

# The solver's `Kind`, repeated because importing the solver would slow down --help.
KindOption = Literal["friction", "drag", "interface_flux"]
FormOption = Literal["compiled", "numpy", "stacked"]
_FORM_HELP = "A compiled kernel; whole arrays in NumPy; or a friction scheme in NumPy on all layers at once."


def plugins(plugin_files: PluginOption = None, as_json: JsonOption = False) -> None:
    """List the installed friction schemes, drag laws and interface fluxes."""
    from gyresweep.terminal.output import print_table
    from gyresweep_service.limits import Limits
    from gyresweep_service.plugins.listing import all_plugins, describe

    with using_plugins(plugin_files):
        described = describe(all_plugins(), Limits.from_environment())
    if as_json:
        print_json({"items": described, "total": len(described)})
        return
    rows = [
        [
            plugin["kind"],
            plugin["name"],
            f"{plugin['distribution']} {plugin['version']}",
            f"BROKEN: {plugin['error']}" if plugin["error"] else ", ".join(plugin["parameters"]["properties"]),
        ]
        for plugin in described
    ]
    print_table(["kind", "type", "from", "parameters"], rows)


def check(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A plugin, as `gyresweep plugins` lists it.")],
    plugin_files: PluginOption = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A parameter; default: its example value.")
    ] = None,
    kind: Annotated[KindOption | None, typer.Option(help="Needed if several kinds have the name.")] = None,
    counterexample: Annotated[
        Path | None, typer.Option(metavar="SPEC.json", help="Save a state that gains energy, as a spec to run.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Judge a plugin by running its kernel: its physics, and whether it is soundly written.

    Exits with 0 if it is soundly written, whatever its physics; 1 if it has a bug; and 2 if it cannot be checked.
    """
    from gyresweep.terminal.output import say, show_printed
    from gyresweep_service.limits import Limits
    from gyresweep_service.plugins.checks.reports import report_from, start_report
    from gyresweep_service.plugins.listing import find_plugin

    with using_plugins(plugin_files):
        answer = start_report(find_plugin(kind, name), settings or [], Limits.from_environment()).result()
    show_printed(answer.printed)
    report = report_from(answer)
    if as_json:
        print_json(dataclasses.asdict(report))
    else:
        say(report)
    if counterexample and report.counterexample:
        _save_counterexample(counterexample, json.dumps(report.counterexample) + "\n")
        files = "".join(f" --plugin {shlex.quote(str(file))}" for file in plugin_files or ())
        say(f"Saved. To see it gain energy: gyresweep run {counterexample} --out gain.zarr{files}", to_stderr=True)
    elif counterexample and report.returns_energy:
        say("The gain rests on the checker's own memory, arrays or random draws, so nothing is saved.", to_stderr=True)
    elif counterexample:
        say("No state that gains energy was found, so nothing is saved.", to_stderr=True)
    elif report.counterexample and not as_json:
        say("To save the state that gains energy as a spec, add --counterexample gain.json", to_stderr=True)
    if not report.sound:
        raise typer.Exit(SOME_FAILED)


def _save_counterexample(path: Path, text: str) -> None:
    if path.suffix == ".toml":
        raise UserError("--counterexample is written as JSON, which is also YAML; end its name in .json or .yaml")
    try:
        with path.open("x") as file:
            file.write(text)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}; choose another --counterexample") from None


def new_plugin(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The plugin's `type` in a spec, such as my-scheme.")],
    kind: Annotated[KindOption, typer.Option(help="What to write.")],
    form: Annotated[FormOption, typer.Option(help=_FORM_HELP)] = "compiled",
    folder: Annotated[Path | None, typer.Option("--dir", metavar="DIR", help="Where; default: gyresweep-NAME.")] = None,
) -> None:
    """Write a package with a working plugin and its test, ready for pip install."""
    from gyresweep.cli.scaffold import write_package
    from gyresweep.terminal.output import say

    module = write_package(name, kind, folder, form)
    quoted = shlex.quote(str(module.parent.absolute()))
    say(f"Wrote {module.parent}. The kernel is in {module.name}. Next:")
    say(f"  pip install --editable {quoted}\n  gyresweep check {name}\n  pytest {quoted}")
