"""The threads of one run.

A `Pass` calls one kernel on every row of a table, and each thread takes a stretch of the rows. No row depends on
another, and each leaves its sums in a place of its own, to be added in order. So the bits are the same for any
number of threads.

A pass may last only microseconds, so within a compiled loop the helpers wait for the next by spinning. A stretch that
its helper has not yet claimed falls to the main thread, which therefore never waits for one to wake.
"""

import functools
import threading
import weakref
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from gyresweep_solver.native import atomics
from gyresweep_solver.native.bundles import Bundle, Integers, Numbers, Table, numba_type
from gyresweep_solver.native.compiler import address_of, call_task, compile_cached
from gyresweep_solver.native.denormals import call_flushing
from gyresweep_solver.native.extending import inline

MAX_THREADS = 256
_LINE = 16  # words; what different threads write lies on different cache lines
_SUMS_A_ROW = 2 * _LINE
# The board. Each seat then has a line with the last round that was claimed for it, and the last that it finished.
_ROUND, _KERNEL, _ROWS, _COUNT, _SUMS, _THREADS, _IS_OPEN, _HAS_FAILED, _BACKWARDS = range(9)
_CLAIMED, _FINISHED = range(2)
_SPINS_PER_YIELD = 64
_IDLE_SPINS = 20_000  # about a millisecond, which bridges a short return to Python


class Pass(Bundle):
    kernel: int  # kernel(rows, n, sums)
    rows: int
    count: int
    sums: Numbers
    sums_address: int
    board: Integers


class _HelperFailedError(Exception):
    pass


class Team:
    def __init__(self) -> None:
        self.board = np.zeros(_LINE * (MAX_THREADS + 1), dtype=np.int64)
        self.board[_THREADS] = 1
        self._bells: list[threading.Event] = []
        self._errors: list[BaseException] = []
        self._dismissed = threading.Event()
        weakref.finalize(self, _dismiss, self._dismissed, self._bells)

    @property
    def threads(self) -> int:
        return int(self.board[_THREADS])

    def resize(self, threads: int) -> None:
        """Between calls only."""
        for seat in range(len(self._bells) + 1, threads):
            serve = compile_cached(_serve, (numba.typeof(self.board), numba.int64))
            bell = threading.Event()
            arguments = serve, self.board, seat, bell, self._dismissed, self._errors
            threading.Thread(target=_help, args=arguments, name=f"gyresweep-step-{seat}", daemon=True).start()
            self._bells.append(bell)
        self.board[_LINE + _CLAIMED :: _LINE] = self.board[_ROUND]  # or a new helper would take up the last pass
        self.board[_THREADS] = threads

    def seat_of(self, row: int, count: int) -> int:
        """Which stretch holds that one of `count` rows."""
        return ((row + 1) * self.threads - 1) // count

    def call(self, compiled: Callable[..., Any], *arguments: Any) -> Any:
        """Call a compiled function that runs passes."""
        self.board[_IS_OPEN] = 1
        for bell in self._bells[: self.threads - 1]:
            bell.set()
        try:
            return call_flushing(compiled, *arguments)
        except Exception as error:
            if self.threads > 1:
                compile_cached(_recall, (numba.typeof(self.board),))(self.board)
            raise self._errors.pop() if isinstance(error, _HelperFailedError) else error from None
        finally:
            self.board[_IS_OPEN] = self.board[_HAS_FAILED] = 0


class SharedPass:
    """`members` are those of `Pass`, for a compiled loop to run it. `sums` has a row for each of `rows`."""

    def __init__(self, team: Team, kernel: Callable[..., None], rows: Table[Any]) -> None:
        self._team = team
        self.sums = np.zeros((len(rows), _SUMS_A_ROW))
        self.members: dict[str, Any] = {"kernel": task_address(kernel, rows), "rows": rows.row_addresses()[0]}
        self.members |= {
            "count": len(rows),
            "sums": self.sums,
            "sums_address": self.sums.ctypes.data,
            "board": team.board,
        }
        self._alone: Table[Pass] = Table(numba_type(Pass, "float64"), [self.members])

    def run(self) -> Any:
        """Returns the sums of each row."""
        self._team.call(_compiled_run(numba.typeof(self._alone)), self._alone)
        return self.sums


@functools.cache
def _compiled_run(passes: Any) -> Any:
    return compile_cached(_run_alone, (passes,))


def task_address(kernel: Callable[..., None], rows: Table[Any]) -> int:
    """Of `kernel(rows, n, sums)`, compiled."""
    return address_of(compile_cached(kernel, (numba.typeof(rows), numba.int64, numba_type(Numbers, "float64"))))


NO_PASS = {"kernel": 0, "rows": 0, "count": 0, "sums": None, "sums_address": 0, "board": None}


def _help(serve: Any, board: Any, seat: int, bell: threading.Event, dismissed: threading.Event, errors: Any) -> None:
    while bell.wait() and not dismissed.is_set():
        bell.clear()
        try:
            call_flushing(serve, board, seat)
        except Exception as error:
            errors[:] = [error]
            board[_HAS_FAILED] = 1
            board[_LINE * (seat + 1) + _FINISHED] = board[_LINE * (seat + 1) + _CLAIMED]


def _dismiss(dismissed: threading.Event, bells: list[threading.Event]) -> None:
    dismissed.set()
    for bell in bells:
        bell.set()


def _serve(board: Any, seat: int) -> None:
    words, seen, idle = atomics.words_of(board), 0, 0
    while idle < _IDLE_SPINS or atomics.read(words, _IS_OPEN):
        present = atomics.read(words, _ROUND)
        if present == seen:
            idle += 1
            _rest(idle)
            continue
        seen = present
        if _claim(words, seat, present):
            idle = 0
            _take_stretch(words, seat)
            atomics.write(words, _LINE * (seat + 1) + _FINISHED, present)


def _recall(board: Any) -> None:
    """After an error, see that no helper is left at work on memory that is about to be freed."""
    words = atomics.words_of(board)
    for seat in range(1, words[_THREADS]):
        if _claim(words, seat, words[_ROUND]):
            atomics.write(words, _LINE * (seat + 1) + _FINISHED, words[_ROUND])
        _await(words, seat, words[_ROUND])


def _run_alone(passes: Any) -> None:
    run_pass(passes[0])


@inline
def _rest(spins: int) -> None:
    if spins % _SPINS_PER_YIELD:
        atomics.spin()
    else:
        atomics.yield_core()


@inline
def _claim(board: Any, seat: int, present: int) -> bool:
    """Only while a round lasts can it be claimed: the main thread has claimed all that was left of earlier ones."""
    return bool(seat < board[_THREADS] and atomics.raise_to(board, _LINE * (seat + 1) + _CLAIMED, present) < present)


@inline
def _await(board: Any, seat: int, present: int) -> None:
    spins = 0
    while atomics.read(board, _LINE * (seat + 1) + _FINISHED) < present:
        spins += 1
        _rest(spins)


@inline
def _take_stretch(board: Any, seat: int) -> None:
    first, end = seat * board[_COUNT] // board[_THREADS], (seat + 1) * board[_COUNT] // board[_THREADS]
    for row in range(first, end):
        n = first + end - 1 - row if board[_BACKWARDS] else row
        call_task(board[_KERNEL], board[_ROWS], n, board[_SUMS] + 8 * _SUMS_A_ROW * n)


@inline
def run_pass(work: Pass) -> None:
    board = work.board
    board[_KERNEL], board[_ROWS], board[_COUNT], board[_SUMS] = work.kernel, work.rows, work.count, work.sums_address
    board[_BACKWARDS] ^= 1  # a pass begins with the rows that the last one left in the cache
    present = board[_ROUND] + 1
    if board[_THREADS] > 1:
        atomics.write(board, _ROUND, present)
    for seat in range(board[_THREADS]):
        if seat == 0:
            _take_stretch(board, seat)
        elif _claim(board, seat, present):
            atomics.write(board, _LINE * (seat + 1) + _FINISHED, present)
            _take_stretch(board, seat)
    for seat in range(1, board[_THREADS]):
        _await(board, seat, present)
    if board[_HAS_FAILED]:
        raise _HelperFailedError


@inline
def total(work: Pass, index: int) -> float:
    """Of what each row left at `index` of its sums."""
    result = 0.0
    for n in range(work.count):
        result += work.sums[_SUMS_A_ROW * n + index]
    return result


@inline
def largest(work: Pass, index: int) -> float:
    result = 0.0
    for n in range(work.count):
        result = max(result, work.sums[_SUMS_A_ROW * n + index])
    return result
