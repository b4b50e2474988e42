"""The real command line and a real server, as separate processes on loopback."""

import contextlib
import json
import os
import re
import signal
import ssl
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

ROOT = Path(__file__).parents[2]
GYRESWEEP = [sys.executable, "-m", "gyresweep"]
BIN = Path(sys.executable).parent
PATH = f"{BIN}{os.pathsep}{os.environ['PATH']}"  # as in an activated environment
INSTALLED = BIN / "gyresweep"
_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # httpx would read every authority's certificate for each client
QUIET_DASK = {
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}


def environment(**more):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("GYRESWEEP_")}
    return kept | QUIET_DASK | {name: str(value) for name, value in more.items()}


def start(line, env, cwd, stdout, stderr):
    """In a session of its own, as a shell would. It appends to the files `stdout` and `stderr`."""
    with stdout.open("a") as output, stderr.open("a") as errors:
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": errors}
        variables = environment(**env or {})
        return subprocess.Popen(list(map(str, line)), env=variables, cwd=cwd, start_new_session=True, **streams)


def completed(line, env=None, cwd=None, timeout=300):
    with tempfile.TemporaryDirectory() as folder:
        outputs = Path(folder, "stdout"), Path(folder, "stderr")
        process = start(line, env, cwd, *outputs)
        try:
            return subprocess.CompletedProcess(line, process.wait(timeout), *map(Path.read_text, outputs))
        finally:
            process.kill()


def command(*arguments, **options):
    return completed([*GYRESWEEP, *arguments], **options)


def wait_until(condition, timeout=180, what="the condition"):
    """The first truthy value of `condition()`. The timeout only ends a test that has already gone wrong."""
    started = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - started
        assert waited < timeout, f"gave up waiting for {what}"
        time.sleep(min(0.03 + waited / 8, 0.3))  # asking takes time from what is awaited
    return value


class Server:
    """`gyresweep serve` on a free port, in a process group of its own."""

    def __init__(self, data, *arguments, env=None, launcher=(), cwd=None):
        self.data = Path(data)
        self.log = self.data.with_name(f"{self.data.name}-{time.monotonic_ns()}.log")
        line = [*launcher, *GYRESWEEP, "serve", "--data", data, "--port", 0, *arguments]
        self.process = start(line, env, cwd, self.log, self.log)
        try:
            self.url = wait_until(self._announced_url, what="the server to start")
        except BaseException:
            self.kill()
            raise
        token = (env or {}).get("GYRESWEEP_TOKEN")
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.http = httpx.Client(base_url=self.url, headers=headers, timeout=120, verify=_TLS)

    def _announced_url(self):
        assert self.process.poll() is None, self.log.read_text()
        found = re.search(r"serving on (\S+)", self.log.read_text())
        return found and found[1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.http.close()
        self.process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(timeout=30)
        self.kill()

    def kill(self):
        """kill -9 the server and its workers."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def submit(self, spec):
        response = self.http.post("/v1/sweeps", content=spec if isinstance(spec, str | bytes) else json.dumps(spec))
        assert response.status_code == 201, response.text
        return response.json()["id"]

    def status(self, sweep):
        return self.http.get(f"/v1/sweeps/{sweep}").json()

    def runs(self, sweep):
        return self.http.get(f"/v1/sweeps/{sweep}/runs").json()["items"]

    def wait(self, sweep):
        wait_until(lambda: self.status(sweep)["status"] not in ("queued", "running"), what=f"sweep {sweep}")
        return self.status(sweep)

    def finish(self, spec):
        """Submit a spec, see every run done, and return the sweep's id."""
        sweep = self.submit(spec)
        assert self.wait(sweep)["status"] == "done", [run["error"] for run in self.runs(sweep)]
        return sweep

    def zarr_url(self, sweep):
        return f"{self.url}/v1/sweeps/{sweep}/zarr"

    def store_path(self, sweep):
        return self.data / "sweeps" / f"{sweep}.zarr"
