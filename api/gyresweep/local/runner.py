"""Run a sweep with no server."""

import dataclasses
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from gyresweep.local.sources import SpecSource, load_source, locator_of
from gyresweep.terminal import output
from gyresweep.terminal.calibration import print_calibrations
from gyresweep.terminal.receipts import print_receipts
from gyresweep_service.calibration.report import calibration_results
from gyresweep_service.catalogue import SweepRecord
from gyresweep_service.execution.cluster.connection import Cluster
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import Plan, make_plan
from gyresweep_service.plugins.user_code.loading import PluginSource, plugins_from
from gyresweep_service.queries.run_table import RunPage
from gyresweep_service.store.locations import open_blobs
from gyresweep_service.store.sweep_store import SweepStore
from gyresweep_service.sweeps.standalone import run_sweep

if TYPE_CHECKING:
    import xarray


def run(
    spec: SpecSource,
    out: str | os.PathLike[str],
    *,
    plugins: Iterable[PluginSource] = (),
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> "xarray.Dataset":
    """Run every point of `spec`, write the results to the Zarr store `out`, and open it.

    `spec` is a path, the text of a spec, or a mapping. The runs go to `workers` local processes (one for each
    core by default), or to the Dask `scheduler` at that address. Each uses up to `threads` threads; by default, the
    cores that the runs leave idle. If `out` holds an unfinished run of the same spec, this goes on from there. A run
    that fails does not raise: see `status` and `error` in the result.

    `plugins` are schemes and laws that need no package: decorated functions, or paths of files that define some.
    If one has been edited since `out` was written, a sweep of up to ten minutes' computing is replaced.

    Raises SpecError for a bad spec or plugin, and ConflictError if `out` holds anything else and `overwrite` is
    not set.
    """
    import xarray

    with plugins_from(plugins):
        run_and_report(
            spec, out, workers=workers, threads=threads, scheduler=scheduler, overwrite=overwrite, progress=progress
        )
    return xarray.open_zarr(open_blobs(os.fspath(out)).for_zarr(), chunks=None)  # type: ignore[no-any-return]


def run_and_report(
    spec: SpecSource,
    out: str | os.PathLike[str],
    *,
    workers: int | None,
    threads: int | None,
    scheduler: str | None,
    overwrite: bool,
    progress: bool,
) -> SweepRecord:
    """Plan and run a sweep. Print its warnings and, with `progress`, its inputs and its table of runs."""
    plan = plan_of(spec)
    if progress:
        print_receipts(plan.receipts, to_stderr=True)
    output.print_warnings(plan.warnings)
    cluster = Cluster(scheduler, workers, threads, most_runs=plan.runs)
    sweep, page = run_plan(plan, out, cluster, overwrite=overwrite, progress=progress)
    if progress:
        blobs = open_blobs(os.fspath(out))
        output.print_runs(sweep.columns, page.items, page.total)
        if plan.undecided:
            print_calibrations([dataclasses.asdict(outcome) for outcome in calibration_results(SweepStore(blobs))])
        layout = "; the runs differ in shape, so their fields are in its child groups" if len(plan.shapes) > 1 else ""
        output.say(f"The results are in {blobs.url}{layout}")
    return sweep


def plan_of(spec: SpecSource) -> Plan:
    """Plan a spec, waiting for the checker however long it takes."""
    limits = Limits.from_environment()
    return make_plan(load_source(spec, limits), limits, locator_of(spec), wait_for_checks=True)


def run_plan(
    plan: Plan, out: str | os.PathLike[str], cluster: Cluster, *, overwrite: bool, progress: bool
) -> tuple[SweepRecord, RunPage]:
    """Run a planned sweep into the store `out`. Return its record, and the runs to show in its table."""
    blobs = open_blobs(os.fspath(out))
    with output.progress_bar(plan.document.name, progress) as report:
        return run_sweep(
            plan,
            blobs,
            cluster,
            limits=Limits.from_environment(),
            overwrite=overwrite,
            on_progress=lambda sweep, finished, delay: report(sweep.counts, finished / sweep.runs, delay),
            on_warning=lambda warning: output.print_warnings([warning]),
            on_print=lambda _, run, lines: output.show_printed(lines, f"run {run}: "),
        )
