"""One attempt at one run, on a worker: compute it, stream it to the store, and return a few numbers."""

import dataclasses
import functools
import logging
import math
import socket
import time
from typing import Any

import numpy as np

from gyresweep_service.building.builder import Builder
from gyresweep_service.building.launch import launch
from gyresweep_service.errors import SpecError, StoreError
from gyresweep_service.execution import provenance
from gyresweep_service.execution.messages import BLEW_UP, AttemptOutcome, Job
from gyresweep_service.execution.worker.threads import ThreadShare
from gyresweep_service.execution.worker.watchdog import Watchdog
from gyresweep_service.inputs.stored.inputs import REFERENCES, StoredInputs
from gyresweep_service.scoring.stored import scorer_for_stored_run
from gyresweep_service.scoring.targets import is_score
from gyresweep_service.spec.model.validation import layers_of, may_fall_dry, schemes_of
from gyresweep_service.store.blobs import Blobs, RevokedError
from gyresweep_service.store.layers import layer_metric_values
from gyresweep_service.store.locations import open_blobs
from gyresweep_service.store.run_writer import RunWriter
from gyresweep_service.store.scheme_variables import variables_of_schemes
from gyresweep_service.store.shape import shape_of
from gyresweep_service.store.spin_up import is_unsettled
from gyresweep_service.store.sweep_store import SweepStore
from gyresweep_solver.loading.registry import PluginError
from gyresweep_solver.runs import ModelRun, RunFailedError, describe_time, pausing_meanwhile

logger = logging.getLogger(__name__)

_FLUSH_SECONDS = 0.5
_FIRST_CHECKPOINT_SECONDS = 2.0  # early, so that a run that is often interrupted still makes progress
_CHECKPOINT_SECONDS = 5.0  # a run can release its worker to another sweep only at a checkpoint
_MAX_CHECKPOINT_SECONDS = 45.0
_WORK_PER_WRITE = 100  # seconds of stepping for each second spent on a flush or a checkpoint


def run_attempt(job: Job, watchdog: Watchdog) -> AttemptOutcome:
    """Run the attempt. A failure is returned as an outcome, since Dask would retry or re-raise an exception."""
    attempt = _AttemptRunner(job, watchdog)
    try:
        return attempt.run()
    except RevokedError:
        return AttemptOutcome("interrupted")
    except StoreError as error:
        return attempt.failure(f"the worker on {socket.gethostname()} {error}. Mend that, then retry")
    except RunFailedError as error:
        return attempt.failure(str(error), states_time=True, **{BLEW_UP: True})
    except SpecError as error:
        return attempt.failure(str(error), **{BLEW_UP: True})
    except PluginError as error:
        return attempt.failure(str(error))
    except (Exception, SystemExit) as error:
        logger.exception("sweep=%s run=%s raised", job.sweep, job.run)
        plugins = ", ".join(name for _, name in provenance.plugins_of(job.model)) or "none"
        return attempt.failure(f"{type(error).__name__}: {error} (plugins in use: {plugins})")


def _samples(simulation: ModelRun, state: Any) -> dict[str, Any]:
    """Return the series of one state. The store has the stations before the layers, and the solver after them."""
    at_stations = {name: np.transpose(values) for name, values in simulation.at_stations(state).items()}
    return {**simulation.series(state), **at_stations}


class _AttemptRunner:
    """The simulation of one attempt, with its writer and the times of its next flush and checkpoint."""

    def __init__(self, job: Job, watchdog: Watchdog) -> None:
        self._job = job
        self._watchdog = watchdog
        self._simulation: ModelRun | None = None
        self._thread_share, self._threads = ThreadShare(job.threads), 1
        self._written = {"series_time": 0, "time": 0}  # the number of samples and of snapshots so far
        self._next_flush = self._next_checkpoint = math.inf

    def run(self) -> AttemptOutcome:
        """Copy the results of an identical run if there is one, or else compute them. Then score them."""
        job, model = self._job, self._job.model
        blobs = self._watchdog.open_store()
        gauges = Builder(StoredInputs(blobs)).harmonics_and_stations(model)
        sections = model.grid, model.time, model.output, *model.tracers
        shape = shape_of(*sections, gauges=gauges, layers=layers_of(model), drying=may_fall_dry(model))
        of_schemes = variables_of_schemes(schemes_of(model), shape.precision)
        self._shape = dataclasses.replace(shape, scheme_variables=of_schemes)
        self._writer = RunWriter(blobs, job.attempt_id, job.run, job.place, self._shape, job.stored)
        if job.reusable and self._copy_reusable():
            results = {name: value for name, value in job.reusable.results.items() if not is_score(name)}
            return self._scored(blobs, results | {"reused": True})
        try:
            return self._scored(blobs, self._compute(blobs))
        except (RevokedError, StoreError):
            raise
        except Exception:
            self._writer.flush()  # what the run had reached is the best clue to why it failed
            raise

    def failure(self, error: str, *, states_time: bool = False, **results: Any) -> AttemptOutcome:
        """Return a failed outcome. The model time is added to `error`, unless the error `states_time` already."""
        if self._simulation is None:
            return AttemptOutcome.failure(error, **results)
        if self._shape.duration and not states_time:
            error += f", at {describe_time(self._simulation.clock.time)}"
        return AttemptOutcome.failure(error, **self._step_statistics(), **results)

    def _scored(self, blobs: Blobs, results: dict[str, Any]) -> AttemptOutcome:
        """Return the outcome of a finished run, with its scores against the targets, if there are any."""
        job = self._job
        if job.targets:
            scoring = job.targets, job.model.grid.frame, StoredInputs(blobs, REFERENCES)
            scorer, quantities = scorer_for_stored_run(SweepStore(blobs), job.place, results, *scoring)
            results |= scorer.scores(quantities)
        return AttemptOutcome("done", results)

    def _copy_reusable(self) -> bool:
        """Copy the identical run's chunks. If that fails, clear what was copied and return False."""
        assert self._job.reusable
        try:
            source = open_blobs(self._job.reusable.store)
            if self._writer.copy_from(source, self._job.reusable.place, self._watchdog.note_progress):
                return True
        except StoreError:
            logger.warning("sweep=%s run=%s cannot be copied, so is computed", self._job.sweep, self._job.run)
        self._writer.clear()
        return False

    def _compute(self, blobs: Blobs) -> dict[str, Any]:
        """Run the simulation to its end, write its output, and return its metrics."""
        self._simulation = simulation = launch(self._job.model, StoredInputs(blobs))
        if not self._resume():
            for name, values in simulation.constants().items():
                self._writer.write_constant(name, values)
        times = {dimension: [*self._shape.times(dimension).tolist(), math.inf] for dimension in self._written}
        now = time.monotonic()
        self._next_flush, self._next_checkpoint = now + _FLUSH_SECONDS / 5, now + _FIRST_CHECKPOINT_SECONDS
        readers: dict[str, Any] = {"time": simulation.snapshot, "series_time": functools.partial(_samples, simulation)}
        while (upcoming := min(times[d][n] for d, n in self._written.items())) < math.inf:
            observation = simulation.observe(upcoming, self._pause)
            for dimension, index in self._written.items():
                if times[dimension][index] == upcoming:
                    self._writer.write(index, readers[dimension](observation))
                    self._written[dimension] += 1
            self._pause()
        end = simulation.observe(self._shape.duration)
        # The metrics can take minutes on a huge grid with coasts.
        with pausing_meanwhile(lambda: self._watchdog.heartbeat(1.0)):
            metrics, averages = simulation.metrics(end), simulation.averages(end)
        for name, values in averages.items():
            self._writer.write_constant(name, values)
            self._watchdog.note_progress()
        unsettled = is_unsettled(self._job.model, metrics, simulation.forcing_varies)
        return metrics | layer_metric_values(averages) | {"unsettled": unsettled} | self._step_statistics()

    def _step_statistics(self) -> dict[str, Any]:
        assert self._simulation
        clock = self._simulation.clock
        return {"dt": clock.dt, "steps": clock.step, "wall_time": clock.wall_time}

    def _resume(self) -> bool:
        """Restore this run's checkpoint and return True. Without a usable one, clear what earlier attempts wrote."""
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
        """Report progress, adjust the threads, and flush or save a checkpoint if it is time. Called between steps."""
        assert self._simulation
        self._watchdog.heartbeat(self._simulation.clock.time / (self._shape.duration or 1))
        if (threads := self._thread_share.now()) != self._threads:
            logger.info("sweep=%s run=%s may use %s threads", self._job.sweep, self._job.run, threads)
            self._simulation.use_threads(threads)
            self._threads = threads
        started = time.monotonic()
        if started >= self._next_checkpoint and self._shape.duration:  # a steady solve cannot be resumed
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
