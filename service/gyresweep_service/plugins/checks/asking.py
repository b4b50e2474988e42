"""Get answers from the cache, or else from a child process. A question that is under way is asked only once."""

import atexit
import contextlib
import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future
from typing import get_args

from gyresweep_service.limits import Limits
from gyresweep_service.plugins.checks.questions import Answer, Question, Task, keep, recall

# A failure may be the machine's fault, so it is never written down, and is tried again after this long.
_FORGET_SECONDS = 600
# Each task has lanes of its own, so that a queue of full reports never holds up a plan.
_LANES = {task: threading.Semaphore(2) for task in get_args(Task)}

_lock = threading.Lock()
_asked: dict[Question, tuple[float, Future[Answer]]] = {}
_children: set[subprocess.Popen[bytes]] = set()


def ask(questions: Sequence[Question], limits: Limits) -> list[Future[Answer]]:
    """Returns at once. The questions must all be of one task."""
    fresh: dict[Question, Future[Answer]] = {}
    with _lock:
        now = time.monotonic()
        for question, (started, future) in list(_asked.items()):
            if future.done() and now - started > _FORGET_SECONDS:
                del _asked[question]
        for question in questions:
            if question not in _asked:
                _asked[question] = now, (future := Future())
                future.set_running_or_notify_cancel()  # others may share it, so no caller can cancel it
                if answer := recall(question):
                    future.set_result(answer)
                else:
                    fresh[question] = future
        futures = [_asked[question][1] for question in questions]
    if fresh:
        threading.Thread(target=_work_off, args=(fresh, limits), name="plugin-check", daemon=True).start()
    return futures


def waiting(task: Task) -> int:
    with _lock:
        return sum(question.task == task and not future.done() for question, (_, future) in _asked.items())


def _work_off(futures: dict[Question, Future[Answer]], limits: Limits) -> None:
    with _LANES[next(iter(futures)).task]:
        while left := {question: future for question, future in futures.items() if not future.done()}:
            printed: list[str] = []
            try:
                ending = _describe_ending(_run_child(left, limits, printed), limits)
            except (OSError, ValueError) as error:
                ending = f"failed: {error}"
            # The child takes them in order, so the first without an answer is the one that ended it.
            if culprit := next((question for question, future in left.items() if not future.done()), None):
                left[culprit].set_result(Answer(error=f"the check of {culprit.name!r} {ending}", printed=printed))


def _run_child(futures: dict[Question, Future[Answer]], limits: Limits, printed: list[str]) -> int:
    """Leaves in `printed` what the plugin has printed since the last answer."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    environment |= dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    line = [sys.executable, "-P", "-m", "gyresweep_service.plugins.checks.child"]
    pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(line, stdin=pipe, stdout=pipe, stderr=nowhere, env=environment) as child:
        assert child.stdin
        assert child.stdout
        _children.add(child)
        try:
            with contextlib.suppress(BrokenPipeError), child.stdin:
                pickle.dump((limits.check_seconds, list(futures)), child.stdin)
            for (question, future), answer in zip(futures.items(), _answers(child.stdout, printed), strict=False):
                if answer.error is None:
                    keep(question, answer)
                future.set_result(answer)
            if not all(future.done() for future in futures.values()):
                child.wait()
        finally:
            child.kill()
            _children.discard(child)
    return child.returncode


def _answers(lines: Iterable[bytes], printed: list[str]) -> Iterator[Answer]:
    for message in map(json.loads, lines):
        if isinstance(message, str):
            printed.append(message)
        else:
            answer = Answer(**message | {"printed": tuple(printed)})
            printed.clear()
            yield answer


def _describe_ending(code: int, limits: Limits) -> str:
    if -code in (signal.SIGPROF, signal.SIGALRM):
        return f"ran out of time, so its kernel probably hangs; if it is only slow, {limits.describe('check_seconds')}"
    if code < 0:
        return f"crashed ({signal.strsignal(-code)}); its kernel may reach outside its fields"
    return f"ended early with exit code {code}"


@atexit.register
def _end_children() -> None:
    for child in list(_children):
        child.kill()
