"""The commands that need no server."""

from pathlib import Path
from typing import Annotated

import typer

from gyresweep.cli.common import (
    INTERRUPTED,
    SOME_FAILED,
    THREADS_HELP,
    JsonOption,
    PluginOption,
    SchedulerOption,
    SpecArgument,
    WorkersOption,
    print_json,
    using_plugins,
)
from gyresweep.cli.startup import starting_up


def run(
    spec: SpecArgument,
    out: Annotated[str, typer.Option("--out", "-o", metavar="RESULTS.zarr", help="The Zarr store to write.")],
    plugin_files: PluginOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    threads: Annotated[int | None, typer.Option(min=1, help=THREADS_HELP)] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in the output.")] = False,
) -> None:
    """Run a sweep with no server.

    Given the same spec and output again, it goes on where it stopped.
    Exits with 0 if all runs are done, 1 if some failed, and 2 for bad input.
    """
    try:
        with starting_up(own_workers=not scheduler):
            from gyresweep.local.runner import run_and_report
            from gyresweep_service.plugins.user_code.loading import plugins_from

        with plugins_from(plugin_files):
            sweep = run_and_report(
                spec, out, workers=workers, threads=threads, scheduler=scheduler, overwrite=overwrite, progress=True
            )
    except KeyboardInterrupt:
        typer.echo("Stopped. The same command goes on from here.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    if sweep.status != "done":
        raise typer.Exit(SOME_FAILED)


def plan(
    spec: SpecArgument,
    plugin_files: PluginOption = None,
    as_json: JsonOption = False,
    picture: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the basin or column as the model will see it.")
    ] = None,
    run: Annotated[int | None, typer.Option(metavar="N", help="The run to draw; default: 0.")] = None,
) -> None:
    """Check a spec and show its runs, steps, cost and size. Runs nothing."""
    from rich.filesize import decimal

    from gyresweep.local.sources import load_source, locator_of
    from gyresweep.pictures.saving import picture_path, save_picture
    from gyresweep.terminal.output import say
    from gyresweep.terminal.receipts import print_receipts
    from gyresweep_service.errors import UserError
    from gyresweep_service.limits import Limits
    from gyresweep_service.planning.plan import make_plan
    from gyresweep_service.planning.warnings.basin import in_m_or_km

    if run is not None and picture is None:
        raise UserError("--run chooses the run to draw; add --picture FILE.png")
    limits, target = Limits.from_environment(), picture and picture_path(picture)
    with using_plugins(plugin_files):
        planned = make_plan(load_source(spec, limits), limits, locator_of(spec), wait_for_checks=True)
        if target:
            from gyresweep.pictures.preview.picture import preview_png
            from gyresweep_service.planning.preview import preview_of

            save_picture(target, preview_png(preview_of(planned.document, run or 0, limits, planned.inputs)))
    summary = planned.summary()
    if as_json:
        print_json(summary)
        return
    dt = summary["dt"]
    dt_range = " to ".join(dict.fromkeys(f"{dt[end]:.4g}" for end in ("min", "max") if dt[end]))
    say(f"name       {summary['name']}")
    say(f"runs       {summary['runs']:,}")
    if dt_range:
        say(f"time step  {dt_range} s (set by: {', '.join(dt['set_by'])})")
        say(f"steps      {summary['steps']:,} in all")
    if radius := summary["internal_deformation_radius"]:
        radius_range = " to ".join(dict.fromkeys(map(in_m_or_km, radius.values())))
        say(f"radius     {radius_range} (first internal deformation radius)")
    say(f"cost       about {_rough_duration(summary['cpu_seconds'])} on one core")
    say(f"results    {decimal(summary['bytes'])} before compression")
    if target:
        which = f", of run {run or 0}; --run takes 0 to {planned.runs - 1}" if planned.runs > 1 else ""
        say(f"picture    {target}{which}")
    print_receipts(summary["inputs"])
    for warning in summary["warnings"]:
        say(f"warning: {warning}")


def _rough_duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(1, seconds):.0f} s"
