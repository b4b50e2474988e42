"""The coordinator's rules: which sweep starts a run next, and how often a run may lose its worker before it fails."""

import time
from collections.abc import Collection, Iterable, Iterator

from gyresweep_service.catalogue import RunRecord
from gyresweep_service.execution.coordinator.active import ActiveSweep, Attempt
from gyresweep_service.execution.messages import AttemptOutcome

MAX_LOSSES = 6  # enough that a run is not blamed for workers that are killed from outside
_LOSSES_PER_STALL = 3
_SHORT_RUN_SECONDS = 0.5
_SHORT_RUNS_PER_SLOT = 3
_SILENCE_SECONDS = 30.0
_IDLE_SECONDS = 10.0  # for which a run that waits for its store may keep a worker that another sweep could use


def slots_taken(attempts: Iterable[Attempt]) -> int:
    """Count the attempts that use a worker, or soon will. One that waits for a blocked store does not count."""
    return sum(1 for attempt in attempts if attempt.withdraw or not attempt.sweep.is_blocked)


def next_sweep(sweeps: Iterable[ActiveSweep], attempts: int, slots: int) -> ActiveSweep | None:
    """Return the sweep that may start a run now, if any.

    Among the sweeps with a waiting run, it is the one with the fewest attempts, and then with the least worker time.

    A long run is submitted to Dask only when a worker is free for it, so that the choice is made late. A few short runs
    are submitted early, to hide the round trip. One run is submitted even when there is no worker.
    """
    if attempts >= max(1, slots * _SHORT_RUNS_PER_SLOT):
        return None
    for sweep in sorted(sweeps, key=lambda sweep: (len(sweep.attempts), sweep.served_seconds)):
        if not sweep.is_blocked and (record := sweep.peek()):
            return sweep if attempts < max(1, slots) or _can_queue(sweep, record, sweeps) else None
    return None


def _can_queue(sweep: ActiveSweep, record: RunRecord, sweeps: Iterable[ActiveSweep]) -> bool:
    """Return whether a run may be submitted early. Dask may queue it behind any running one, so all must be short."""
    under_way = [attempt for other in sweeps for attempt in other.attempts.values()]
    is_planned_short = all(run.cost < _SHORT_RUN_SECONDS for run in (record, *(a.record for a in under_way)))
    return is_planned_short and sweep.was_last_run_short and all(map(is_short, under_way))


def is_short(attempt: Attempt) -> bool:
    """Return whether an attempt has been short so far. A plugin can make a run far longer than planned."""
    return attempt.first_report_at is None or time.monotonic() - attempt.first_report_at < _SHORT_RUN_SECONDS


def attempts_to_withdraw(attempts: Collection[Attempt]) -> list[Attempt]:
    """Return the attempts that were submitted early, and may be waiting behind a run that turned out to be long."""
    return (
        []
        if all(map(is_short, attempts))
        else [a for a in attempts if a.is_submitted_early and a.last_report_at is None]
    )


def should_release_worker(attempt: Attempt, sweeps: Iterable[ActiveSweep]) -> bool:
    """Return whether a run that has just saved a checkpoint should leave its worker to a sweep that has none."""
    remaining = attempt.record.cost * (1 - attempt.progress)
    served = attempt.sweep.served_seconds + time.monotonic() - attempt.started_at
    return any(
        len(attempt.sweep.attempts) > 1 or (run.cost < remaining / 2 and sweep.served_seconds < served)
        for sweep, run in _sweeps_without_worker(sweeps)
    )


def should_stop_waiting(seconds: float, sweeps: Iterable[ActiveSweep]) -> bool:
    """Return whether a run that has waited `seconds` for its store should leave its worker to a sweep with none."""
    return seconds > _IDLE_SECONDS and any(_sweeps_without_worker(sweeps))


def _sweeps_without_worker(sweeps: Iterable[ActiveSweep]) -> Iterator[tuple[ActiveSweep, RunRecord]]:
    """Yield each sweep that has no attempt but could start one, with its next run."""
    return ((s, run) for s in sweeps if not s.attempts and not s.is_blocked and (run := s.peek()))


def has_gone_silent(attempt: Attempt, stall_seconds: float) -> bool:
    """Return whether an attempt has stopped reporting. Dask takes minutes to notice a frozen or unreachable worker."""
    return (
        attempt.last_report_at is not None
        and time.monotonic() - attempt.last_report_at > stall_seconds + _SILENCE_SECONDS
    )


def after_loss(record: RunRecord, outcome: AttemptOutcome) -> AttemptOutcome:
    """Count a lost worker against its run, and return a failure after too many in a row with no new checkpoint."""
    if outcome.ending != "lost":
        return outcome
    stalled = outcome.results.get("stalled")
    record.losses += _LOSSES_PER_STALL if stalled else 1
    if record.losses < MAX_LOSSES:
        return outcome
    if stalled:
        return AttemptOutcome.failure(
            f"the run hung: it made no progress for {stalled:.0f} s, and did so again when restarted. Likely cause: "
            "an endless loop in a plugin. If one step really takes that long, raise GYRESWEEP_MAX_STALL_SECONDS"
        )
    return AttemptOutcome.failure(
        f"the worker process died {MAX_LOSSES} times in a row while computing this run. Likely cause: a plugin "
        "crashes (a segmentation fault; try `gyresweep check`), or the run needs more memory than the worker has"
    )
