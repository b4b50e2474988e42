"""A Dask scheduler, its workers and an S3 server, each as a process of its own on loopback."""

import contextlib
import os
import re
import signal
import sys
import time
from pathlib import Path

import httpx
import trustme

from support.processes import start, wait_until

DASK = [sys.executable, "-m", "dask"]
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Process:
    """A command in a process group of its own, with its output in a file. Leaving the block kills the group."""

    def __init__(self, folder, line, env=None, cwd=None):
        self.log = Path(folder) / f"process-{time.monotonic_ns()}.log"
        self.process = start(line, env, cwd, self.log, self.log)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self.signal(signal.SIGKILL)
        self.process.wait()

    def signal(self, number):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)

    def announced(self, pattern):
        """Wait until the process prints a match of `pattern`, and return its first group."""

        def search():
            has_ended, text = self.process.poll() is not None, self.log.read_text()
            found = re.search(pattern, text)
            assert found or not has_ended, text
            return found and found[1]

        return wait_until(search, what=pattern)


@contextlib.contextmanager
def scheduler(folder, *arguments, port=0, env=None):
    with Process(folder, [*DASK, "scheduler", *ON_LOOPBACK, "--port", port, *arguments], env) as running:
        running.address = running.announced(r"Scheduler at:\s+(\S+)\n")
        yield running


@contextlib.contextmanager
def worker(folder, address, env=None, cwd=None, options=("--nthreads", 1, "--no-nanny")):
    line = [*DASK, "worker", address, *ON_LOOPBACK, *options, "--local-directory", folder]
    with Process(folder, line, env, cwd) as running:
        running.address = running.announced(r"Start worker at:\s+(\S+)\n")
        running.announced("(Registered to)")
        yield running


def certificates(folder):
    """Write ca.pem, cert.pem and key.pem from a new authority, and return Dask's settings for them."""
    folder.mkdir(exist_ok=True)
    authority = trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    issued.private_key_pem.write_to_path(folder / "key.pem")
    settings = {"REQUIRE_ENCRYPTION": True, "TLS__CA_FILE": folder / "ca.pem"}
    for role in ("CLIENT", "SCHEDULER", "WORKER"):
        settings |= {f"TLS__{role}__CERT": folder / "cert.pem", f"TLS__{role}__KEY": folder / "key.pem"}
    return {f"DASK_DISTRIBUTED__COMM__{name}": value for name, value in settings.items()}


@contextlib.contextmanager
def s3_server(folder):
    """Run moto with the bucket `results`. Its `env` points a client at it and at nothing else."""
    with Process(folder, [sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", 0]) as running:
        endpoint = running.announced(r"Running on (http://127\.0\.0\.1:\d+)\s")
        httpx.put(f"{endpoint}/results", timeout=120).raise_for_status()
        running.env = {
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_ENDPOINT_URL_S3": endpoint,
            "AWS_ALLOW_HTTP": "true",
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        yield running
