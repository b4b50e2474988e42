"""What the service costs for each run, as sweeps grow, and how quickly it answers and cancels."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import httpx
import psutil

from supervision import Supervised, free_port, gyres, has_ended, submit, wait_for


def follow(http: httpx.Client, server: psutil.Process, runs: int, stop_after: int) -> float:
    """Print a sweep's figures over its first `stop_after` runs, and return the seconds for each."""
    started = time.perf_counter()
    sweep = submit(http, gyres(16, "10 d", runs))
    accepted, answers, memory, counts = time.perf_counter(), [], [], {"done": 0}
    while counts["done"] < stop_after:
        time.sleep(0.1)
        asked = time.perf_counter()
        counts = http.get(sweep).json()["counts"]
        answers.append(time.perf_counter() - asked)
        memory.append(server.memory_info().rss / 1e6)
        if counts["failed"]:
            raise SystemExit(http.get(f"{sweep}/runs", params={"where": "status=failed", "limit": 1}).text)
    each = (time.perf_counter() - accepted) / counts["done"]
    print(
        f"{runs:7,} runs: accepted in {accepted - started:.1f} s; {1e3 * each:.1f} ms a run; "
        f"status in {1e3 * statistics.median(answers):.0f} ms (slowest {1e3 * max(answers):.0f}); "
        f"server's memory {memory[len(memory) // 10]:.0f} MB, then {memory[-1]:.0f}",
        flush=True,
    )
    http.delete(sweep).raise_for_status()
    return each


def seconds_to_cancel(http: httpx.Client) -> float:
    """From the request, with both workers in long runs, until two runs of another sweep are done."""
    sweep = submit(http, gyres(128, "1000 years", 2))
    wait_for(lambda: http.get(sweep).json()["counts"]["running"] == 2)
    time.sleep(1)
    started = time.perf_counter()
    http.post(f"{sweep}/cancel").raise_for_status()
    following = submit(http, gyres(16, "10 d", 2))
    wait_for(lambda: has_ended(http, following), every=0.02)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a twentieth of the runs")
    small = 50 if parser.parse_args().quick else 1000
    port = free_port()
    with (
        tempfile.TemporaryDirectory() as folder,
        Supervised(
            Path(folder, "log"), "gyresweep", "serve", "--data", folder, "--port", port, "--workers", 2
        ) as serve,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=600) as http,
    ):
        wait_for(lambda: http.get("/readyz").json().get("workers") == 2, patience=300)
        warm_up, server = submit(http, gyres(16, "10 d", 8)), psutil.Process(serve.process.pid)
        wait_for(lambda: has_ended(http, warm_up))
        first, second = (follow(http, server, runs, runs) for runs in (small, 10 * small))
        print(f"cost of a run in the larger sweep over that in the smaller: {second / first:.2f}")
        follow(http, server, 100 * small, stop_after=2 * small)
        print(f"cancel frees the workers in {seconds_to_cancel(http):.2f} s")


if __name__ == "__main__":
    main()
