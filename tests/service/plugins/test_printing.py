"""What plugins print is captured in whole lines, within bounds, and only from the right threads."""

import sys
import threading

from gyresweep_service.execution.worker.printed_batches import PrintedBatches
from gyresweep_service.plugins.printing import PrintRelay


def print_from_thread(text, name=None):
    thread = threading.Thread(target=print, args=[text], name=name)
    thread.start()
    thread.join()


def test_printed_lines_are_whole_and_bounded():
    batches = PrintedBatches(max_lines=2)
    with PrintRelay(batches.add).capture_thread():
        for text in ("a", " b\nc", "\nd\ne\nunfinished"):
            print(text, end="")
        first = batches.next_batch()
    assert first == (1, ["a b", "c", "(2 more lines are left out)"])
    assert batches.last_batches() == [first, (2, ["unfinished"])]


def test_a_run_captures_its_own_threads_and_no_others(capsys):
    lines, stdout = [], sys.stdout
    with PrintRelay(lines.append).capture_thread():
        print("the run")
        print_from_thread("its solver", name="gyresweep-step-1")
        print_from_thread("another task")
    assert lines == ["the run", "its solver"]
    assert capsys.readouterr().out == "another task\n"
    assert sys.stdout is stdout


def test_a_check_captures_all_threads_and_both_streams():
    lines = []
    with PrintRelay(lines.append).capture_process():
        print_from_thread("a library's thread")
        print("x" * 5000, end="", file=sys.stderr)
    assert lines == ["a library's thread", "x" * 2000]
