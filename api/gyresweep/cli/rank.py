"""The command that places a scheme in the standard contest."""

import contextlib
import dataclasses
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gyresweep.cli.common import (
    INTERRUPTED,
    SOME_FAILED,
    JsonOption,
    PluginOption,
    SchedulerOption,
    WorkersOption,
    print_json,
    using_plugins,
)
from gyresweep.cli.startup import starting_up
from gyresweep_service.errors import UserError

if TYPE_CHECKING:
    from gyresweep.contest.standings import Labels, Standing, Standings

_SET_HELP = "A parameter, `advection` or `walls`; repeatable."
_DEFAULT_SEEDS = 4


def rank(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A friction scheme, or a sum: A+B.")] = None,
    plugin_files: PluginOption = None,
    settings: Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help=_SET_HELP)] = None,
    fitted: Annotated[
        list[str] | None, typer.Option("--calibrate", metavar="KEY=LOW:HIGH", help="Fit this first; repeatable.")
    ] = None,
    alone: Annotated[bool, typer.Option("--alone", help="Never add the plain friction to the scheme.")] = False,
    seeds: Annotated[int, typer.Option(min=2, max=1000, help="Runs to score it on.")] = _DEFAULT_SEEDS,
    picture: Annotated[Path | None, typer.Option(metavar="FILE.png", help="Default: rank-NAME.png.")] = None,
    out: Annotated[Path | None, typer.Option("--out", "-o", metavar="DIR", help="Keep the runs' stores here.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace earlier runs in --out.")] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the standings of the contest, or run a scheme in it and show its place.

    Exits with 0 if it has a place and is soundly written; 1 if it blew up or has a bug; and 2 for bad input.
    """
    if name is None:
        if plugin_files or settings or fitted or alone or picture or out:
            raise UserError("name the scheme to run, as in: gyresweep rank my-scheme --plugin my_scheme.py")
        from gyresweep.contest.arena import Arena

        arena = Arena.built_in()
        _show(arena.standings, arena.rules.labels, None, None, as_json)
        return
    try:
        with starting_up(own_workers=not scheduler):
            from gyresweep.contest.arena import Arena
            from gyresweep.contest.entrant import Entrant
            from gyresweep.contest.picture import picture_of
            from gyresweep.contest.ranking import EntrantResult
            from gyresweep.contest.running import ContestRunner
            from gyresweep.pictures.saving import picture_path, save_picture

        arena = Arena.built_in()
        earlier = arena.standings
        with using_plugins(plugin_files), contextlib.ExitStack() as stack:
            entrant = Entrant.read(arena, name, settings or [], fitted or [])
            target = picture_path(picture or f"rank-{entrant.name}.png")
            folder = out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gyresweep-rank-")))
            runner = ContestRunner(folder, workers, scheduler, overwrite)
            result = EntrantResult.compute(entrant, runner, seeds, alone=alone)
    except KeyboardInterrupt:
        typer.echo("Stopped. The same command goes on from here." if out else "Stopped.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    options = [word for file in plugin_files or () for word in ("--plugin", str(file))]
    if alone:
        options.append("--alone")
    if seeds != _DEFAULT_SEEDS:
        options += ["--seeds", str(seeds)]
    standings = earlier.joined_by(result.standing(earlier.reference.plain_misfit, *options))
    newcomer = standings.named(entrant.name)
    _show(standings, arena.rules.labels, newcomer, None if newcomer.error else target, as_json)
    if not newcomer.error:
        save_picture(target, picture_of(result.tuned, newcomer))
    if newcomer.error or not newcomer.checks["sound"]:
        raise typer.Exit(SOME_FAILED)


def _show(
    standings: "Standings", labels: "Labels", newcomer: "Standing | None", picture: Path | None, as_json: bool
) -> None:
    from gyresweep.contest.standings_text import print_standings
    from gyresweep.terminal.output import say

    if as_json:
        own = {"entrant": dataclasses.asdict(newcomer), "picture": picture and str(picture)} if newcomer else {}
        print_json(dataclasses.asdict(standings) | own)
        if newcomer and newcomer.error:
            say(f"{newcomer.name} has no place, since {newcomer.error}", to_stderr=True)
        return
    print_standings(standings, labels, newcomer)
    if picture:
        say(f"Its picture beside the reference: {picture}")
