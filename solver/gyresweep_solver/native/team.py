"""The team of threads that shares the work of one run.

A `Pass` calls one kernel on every row of a table, and each thread takes one share of consecutive rows. No row depends
on another, and each leaves its sums in a place of its own, to be added in order. So the results are the same, bit for
bit, for any number of threads.

Thread 0 is the main thread, and the others are its helpers. A pass may last only microseconds, so within a compiled
loop the helpers wait for the next pass by spinning. The main thread takes any share that its helper has not yet
claimed, and so never waits for a helper to wake.
"""

import functools
import threading
import weakref
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from gyresweep_solver.native import atomics
from gyresweep_solver.native.bundles import Bundle, BundleTable, Integers, Numbers, numba_type
from gyresweep_solver.native.compiler import address_of, call_task, compile_cached
from gyresweep_solver.native.denormals import call_flushing
from gyresweep_solver.native.extending import inline

MAX_THREADS = 256
_LINE = 16  # words; what different threads write lies on different cache lines
_SUMS_PER_ROW = 2 * _LINE
# The words in the first cache line of the control block, through which the threads communicate.
_PASS_NUMBER, _KERNEL, _ROWS, _COUNT, _SUMS, _THREADS, _IS_IN_CALL, _HAS_FAILED, _BACKWARDS = range(9)
# Each thread then has a line with the numbers of the last pass in which its share was claimed, and was finished.
_CLAIMED, _FINISHED = range(2)
_SPINS_PER_YIELD = 64
_IDLE_SPINS = 20_000  # about a millisecond, which bridges a short return to Python


class Pass(Bundle):
    """A call of one kernel on every row of a table, as a compiled loop gives it to `run_pass`."""

    kernel: int  # the address of kernel(rows, n, sums)
    rows: int
    count: int
    sums: Numbers
    sums_address: int
    control: Integers


class _HelperFailedError(Exception):
    """A kernel raised an error on a helper thread. `ThreadTeam.call` raises that error in place of this one."""


class ThreadTeam:
    """The main thread of a run and its helper threads, which end when the team is freed."""

    def __init__(self) -> None:
        self.control = np.zeros(_LINE * (MAX_THREADS + 1), dtype=np.int64)
        self.control[_THREADS] = 1
        self._wake_events: list[threading.Event] = []
        self._errors: list[BaseException] = []
        self._stopped = threading.Event()
        weakref.finalize(self, _stop_helpers, self._stopped, self._wake_events)

    @property
    def threads(self) -> int:
        return int(self.control[_THREADS])

    def resize(self, threads: int) -> None:
        """Set the number of threads, and start the helpers that are missing. Do not call it during a `call`."""
        for thread in range(len(self._wake_events) + 1, threads):
            work_on_passes = compile_cached(_work_on_passes, (numba.typeof(self.control), numba.int64))
            wake = threading.Event()
            arguments = work_on_passes, self.control, thread, wake, self._stopped, self._errors
            threading.Thread(target=_run_helper, args=arguments, name=f"gyresweep-step-{thread}", daemon=True).start()
            self._wake_events.append(wake)
        # Mark the last pass as claimed, or a new helper would run it again.
        self.control[_LINE + _CLAIMED :: _LINE] = self.control[_PASS_NUMBER]
        self.control[_THREADS] = threads

    def thread_of(self, row: int, count: int) -> int:
        """Return the thread whose share holds this row, in a pass over `count` rows."""
        return ((row + 1) * self.threads - 1) // count

    def call(self, compiled: Callable[..., Any], *arguments: Any) -> Any:
        """Wake the helpers, and call a compiled function that runs passes."""
        self.control[_IS_IN_CALL] = 1
        for wake in self._wake_events[: self.threads - 1]:
            wake.set()
        try:
            return call_flushing(compiled, *arguments)
        except Exception as error:
            if self.threads > 1:
                compile_cached(_wait_for_helpers, (numba.typeof(self.control),))(self.control)
            if isinstance(error, _HelperFailedError):
                raise self._errors.pop() from None
            raise error from None
        finally:
            self.control[_IS_IN_CALL] = self.control[_HAS_FAILED] = 0


class SharedPass:
    """A pass that Python can `run`, or can give to a compiled loop as `members`, the members of a `Pass`.

    `sums` has one row for each row of the table.
    """

    def __init__(self, team: ThreadTeam, kernel: Callable[..., None], rows: BundleTable[Any]) -> None:
        self._team = team
        self.sums = np.zeros((len(rows), _SUMS_PER_ROW))
        self.members: dict[str, Any] = {
            "kernel": task_address(kernel, rows),
            "rows": rows.row_addresses()[0],
            "count": len(rows),
            "sums": self.sums,
            "sums_address": self.sums.ctypes.data,
            "control": team.control,
        }
        self._as_table: BundleTable[Pass] = BundleTable(numba_type(Pass, "float64"), [self.members])

    def run(self) -> Any:
        """Run the pass, and return the sums of each row."""
        self._team.call(_compiled_run(numba.typeof(self._as_table)), self._as_table)
        return self.sums


@functools.cache
def _compiled_run(passes: Any) -> Any:
    return compile_cached(_run_first_pass, (passes,))


def task_address(kernel: Callable[..., None], rows: BundleTable[Any]) -> int:
    """Compile `kernel(rows, n, sums)`, and return its address."""
    return address_of(compile_cached(kernel, (numba.typeof(rows), numba.int64, numba_type(Numbers, "float64"))))


NO_PASS = {"kernel": 0, "rows": 0, "count": 0, "sums": None, "sums_address": 0, "control": None}


def _run_helper(
    work_on_passes: Any, control: Any, thread: int, wake: threading.Event, stopped: threading.Event, errors: Any
) -> None:
    """Be one helper thread: sleep until woken, work on passes, and leave any error for the main thread."""
    while wake.wait() and not stopped.is_set():
        wake.clear()
        try:
            call_flushing(work_on_passes, control, thread)
        except Exception as error:
            errors[:] = [error]
            control[_HAS_FAILED] = 1
            control[_LINE * (thread + 1) + _FINISHED] = control[_LINE * (thread + 1) + _CLAIMED]


def _stop_helpers(stopped: threading.Event, wake_events: list[threading.Event]) -> None:
    """Make every helper thread end."""
    stopped.set()
    for wake in wake_events:
        wake.set()


def _work_on_passes(control: Any, thread: int) -> None:
    """Run this helper's share of each new pass, until the main thread has left its loop and no pass comes."""
    words, seen, idle = atomics.words_of(control), 0, 0
    while idle < _IDLE_SPINS or atomics.read(words, _IS_IN_CALL):
        pass_number = atomics.read(words, _PASS_NUMBER)
        if pass_number == seen:
            idle += 1
            _back_off(idle)
            continue
        seen = pass_number
        if _claim(words, thread, pass_number):
            idle = 0
            _run_share(words, thread)
            atomics.write(words, _LINE * (thread + 1) + _FINISHED, pass_number)


def _wait_for_helpers(control: Any) -> None:
    """Wait until no helper is at work, since after an error the memory of the pass is about to be freed."""
    words = atomics.words_of(control)
    for thread in range(1, words[_THREADS]):
        if _claim(words, thread, words[_PASS_NUMBER]):
            atomics.write(words, _LINE * (thread + 1) + _FINISHED, words[_PASS_NUMBER])
        _wait_for_share(words, thread, words[_PASS_NUMBER])


def _run_first_pass(passes: Any) -> None:
    run_pass(passes[0])


@inline
def _back_off(spins: int) -> None:
    """Wait briefly in a spin loop, and sometimes let another thread have the core."""
    if spins % _SPINS_PER_YIELD:
        atomics.spin()
    else:
        atomics.yield_core()


@inline
def _claim(control: Any, thread: int, pass_number: int) -> bool:
    """Try to claim a thread's share of this pass, and return whether that succeeded.

    A claim on an earlier pass always fails, because the main thread has claimed all that was left of it.
    """
    claimed = _LINE * (thread + 1) + _CLAIMED
    return bool(thread < control[_THREADS] and atomics.fetch_max(control, claimed, pass_number) < pass_number)


@inline
def _wait_for_share(control: Any, thread: int, pass_number: int) -> None:
    """Spin until a thread's share of this pass is finished."""
    spins = 0
    while atomics.read(control, _LINE * (thread + 1) + _FINISHED) < pass_number:
        spins += 1
        _back_off(spins)


@inline
def _run_share(control: Any, thread: int) -> None:
    """Call the kernel of the current pass on each row of a thread's share."""
    first, end = thread * control[_COUNT] // control[_THREADS], (thread + 1) * control[_COUNT] // control[_THREADS]
    for row in range(first, end):
        n = first + end - 1 - row if control[_BACKWARDS] else row
        call_task(control[_KERNEL], control[_ROWS], n, control[_SUMS] + 8 * _SUMS_PER_ROW * n)


@inline
def run_pass(work: Pass) -> None:
    """Run a pass with the whole team, and return when every row is done. Only the main thread may call it."""
    control = work.control
    control[_KERNEL], control[_ROWS] = work.kernel, work.rows
    control[_COUNT], control[_SUMS] = work.count, work.sums_address
    control[_BACKWARDS] ^= 1  # a pass begins with the rows that the last one left in the cache
    pass_number = control[_PASS_NUMBER] + 1
    if control[_THREADS] > 1:
        atomics.write(control, _PASS_NUMBER, pass_number)
    for thread in range(control[_THREADS]):
        if thread == 0:
            _run_share(control, thread)
        elif _claim(control, thread, pass_number):
            atomics.write(control, _LINE * (thread + 1) + _FINISHED, pass_number)
            _run_share(control, thread)
    for thread in range(1, control[_THREADS]):
        _wait_for_share(control, thread, pass_number)
    if control[_HAS_FAILED]:
        raise _HelperFailedError


@inline
def total(work: Pass, index: int) -> float:
    """Return the total, in the order of the rows, of what each row left at `index` of its sums."""
    result = 0.0
    for n in range(work.count):
        result += work.sums[_SUMS_PER_ROW * n + index]
    return result


@inline
def largest(work: Pass, index: int) -> float:
    """Return the largest value that any row left at `index` of its sums, or zero if that is larger."""
    result = 0.0
    for n in range(work.count):
        result = max(result, work.sums[_SUMS_PER_ROW * n + index])
    return result
