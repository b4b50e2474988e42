"""One attempt at one run, on a worker: compute it, stream it to the store, and return a few numbers."""

import dataclasses
import logging
import math
import socket
import time
from typing import Any

from gyresweep_service.building.builder import Builder
from gyresweep_service.building.launch import launch
from gyresweep_service.errors import SpecError, StoreError
from gyresweep_service.execution import provenance
from gyresweep_service.execution.messages import BLEW_UP, Job, Outcome
from gyresweep_service.execution.worker.threads import ThreadShare
from gyresweep_service.execution.worker.watchdog import Watchdog
from gyresweep_service.inputs.stored.inputs import REFERENCES, StoredInputs
from gyresweep_service.scoring.stored import on_stored_run
from gyresweep_service.scoring.targets import is_score
from gyresweep_service.store.blobs import Blobs, RevokedError
from gyresweep_service.store.locations import open_blobs
from gyresweep_service.store.run_writer import RunWriter
from gyresweep_service.store.scheme_variables import variables_of
from gyresweep_service.store.settling import is_unsettled
from gyresweep_service.store.shape import shape_of
from gyresweep_service.store.sweep_store import SweepStore
from gyresweep_solver.loading.registry import PluginError
from gyresweep_solver.runs import Run, RunFailedError, describe_time, pausing_meanwhile

logger = logging.getLogger(__name__)

_FLUSH_SECONDS = 0.5
_FIRST_CHECKPOINT_SECONDS = 2.0  # early, so that a run that is interrupted often still gets on
_CHECKPOINT_SECONDS = 5.0  # a run gives way to another sweep only at a checkpoint
_MAX_CHECKPOINT_SECONDS = 45.0
_WORK_PER_WRITE = 100  # seconds of stepping for each second spent on writing early


def run_attempt(job: Job, watchdog: Watchdog) -> Outcome:
    """It returns failures, since Dask would retry or re-raise what it raised."""
    attempt = _Attempt(job, watchdog)
    try:
        return attempt.run()
    except RevokedError:
        return Outcome("interrupted")
    except StoreError as error:
        return attempt.failure(f"the worker on {socket.gethostname()} {error}. Mend that, then retry")
    except (RunFailedError, SpecError) as error:
        return attempt.failure(str(error), **{BLEW_UP: True})
    except PluginError as error:
        return attempt.failure(str(error))
    except (Exception, SystemExit) as error:
        logger.exception("sweep=%s run=%s raised", job.sweep, job.run)
        plugins = ", ".join(name for _, name in provenance.plugins_of(job.model)) or "none"
        return attempt.failure(f"{type(error).__name__}: {error} (plugins in use: {plugins})")


class _Attempt:
    def __init__(self, job: Job, watchdog: Watchdog) -> None:
        self._job = job
        self._watchdog = watchdog
        self._simulation: Run | None = None
        self._thread_share, self._threads = ThreadShare(job.threads), 1
        self._written = {"series_time": 0, "time": 0}
        self._next_flush = self._next_checkpoint = math.inf

    def run(self) -> Outcome:
        job, model = self._job, self._job.model
        blobs = self._watchdog.open_store()
        gauges = Builder(StoredInputs(blobs)).gauges(model)
        shape = shape_of(model.grid, model.time, model.output, *model.tracers, gauges=gauges)
        of_schemes = variables_of(getattr(model, "friction", ()), shape.precision)
        self._shape = dataclasses.replace(shape, of_schemes=of_schemes)
        self._writer = RunWriter(blobs, job.permit, job.run, job.place, self._shape, job.stored)
        if job.twin and self._copy_twin():
            results = {name: value for name, value in job.twin.results.items() if not is_score(name)}
            return self._scored(blobs, results | {"reused": True})
        try:
            return self._scored(blobs, self._compute(blobs))
        except (RevokedError, StoreError):
            raise
        except Exception:
            self._writer.flush()  # what the run had reached is the best clue to why it failed
            raise

    def failure(self, error: str, **results: Any) -> Outcome:
        if self._simulation is None:
            return Outcome.failure(error, **results)
        reached = describe_time(self._simulation.clock.time)
        is_placed = " at t = " in error or not self._shape.duration
        return Outcome.failure(error if is_placed else f"{error}, at {reached}", **self._effort(), **results)

    def _scored(self, blobs: Blobs, results: dict[str, Any]) -> Outcome:
        job = self._job
        if job.targets:
            aims = job.targets, job.model.grid.frame, StoredInputs(blobs, REFERENCES)
            scorer, quantities = on_stored_run(SweepStore(blobs), job.place, results, *aims)
            results |= scorer.scores(quantities)
        return Outcome("done", results)

    def _copy_twin(self) -> bool:
        assert self._job.twin
        try:
            if self._writer.copy_from(open_blobs(self._job.twin.store), self._job.twin.place, self._watchdog.note_life):
                return True
        except StoreError:
            logger.warning("sweep=%s run=%s cannot be copied, so is computed", self._job.sweep, self._job.run)
        self._writer.clear()
        return False

    def _compute(self, blobs: Blobs) -> dict[str, Any]:
        self._simulation = simulation = launch(self._job.model, StoredInputs(blobs))
        if not self._resume():
            for name, values in simulation.constants().items():
                self._writer.write_constant(name, values)
        times = {dimension: [*self._shape.times(dimension).tolist(), math.inf] for dimension in self._written}
        now = time.monotonic()
        self._next_flush, self._next_checkpoint = now + _FLUSH_SECONDS / 5, now + _FIRST_CHECKPOINT_SECONDS
        readers: dict[str, Any] = {"time": simulation.snapshot}
        readers["series_time"] = lambda seen: {**simulation.series(seen), **simulation.at_stations(seen)}
        while (upcoming := min(times[d][n] for d, n in self._written.items())) < math.inf:
            observation = simulation.observe(upcoming, self._pause)
            for dimension, index in self._written.items():
                if times[dimension][index] == upcoming:
                    self._writer.write(index, readers[dimension](observation))
                    self._written[dimension] += 1
            self._pause()
        end = simulation.observe(self._shape.duration)
        with pausing_meanwhile(lambda: self._watchdog.beat(1.0)):  # they can take minutes on a huge grid with coasts
            metrics, averages = simulation.metrics(end), simulation.averages(end)
        for name, values in averages.items():
            self._writer.write_constant(name, values)
            self._watchdog.note_life()
        unsettled = is_unsettled(self._job.model, metrics, simulation.forcing_varies)
        return metrics | {"unsettled": unsettled} | self._effort()

    def _effort(self) -> dict[str, Any]:
        assert self._simulation
        clock = self._simulation.clock
        return {"dt": clock.dt, "steps": clock.step, "wall_time": clock.wall_time}

    def _resume(self) -> bool:
        assert self._simulation
        if self._job.is_first_attempt:
            return False
        numbers, arrays = self._writer.load_checkpoint() or ({}, {})
        if numbers.get("identity") != self._job.identity:
            self._writer.clear()
            return False
        self._simulation.restore(numbers["clock"], arrays)
        self._written = numbers["written"]
        logger.info("sweep=%s run=%s resumes at step %s", self._job.sweep, self._job.run, numbers["clock"]["step"])
        return True

    def _pause(self) -> None:
        assert self._simulation
        self._watchdog.beat(self._simulation.clock.time / (self._shape.duration or 1))
        if (threads := self._thread_share.now()) != self._threads:
            logger.info("sweep=%s run=%s may use %s threads", self._job.sweep, self._job.run, threads)
            self._simulation.use_threads(threads)
            self._threads = threads
        started = time.monotonic()
        if started >= self._next_checkpoint and self._shape.duration:  # a steady solve cannot go on from one
            clock, arrays = self._simulation.checkpoint()
            numbers = {"identity": self._job.identity, "clock": clock, "written": self._written}
            self._writer.save_checkpoint(numbers, arrays)
            self._watchdog.note_checkpoint()
            affordable = _WORK_PER_WRITE * (time.monotonic() - started)
            gap = min(_MAX_CHECKPOINT_SECONDS, max(_CHECKPOINT_SECONDS, affordable))
            self._next_checkpoint = time.monotonic() + gap
        elif started >= self._next_flush:
            self._writer.flush()
            affordable = _WORK_PER_WRITE * (time.monotonic() - started)
            self._next_flush = time.monotonic() + min(10.0, max(_FLUSH_SECONDS, affordable))
