"""No request gives a 500, or an answer that the OpenAPI document does not describe."""

import sys

import pytest

from support.models import small_gyre
from support.processes import Server, completed

# Whatever spec the fuzzer comes up with is small enough to run at once.
LIMITS = {"GYRESWEEP_MAX_CELLS": 400, "GYRESWEEP_MAX_RUNS": 8, "GYRESWEEP_MAX_STEPS": 1000}
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
# Most paths name the real sweep, or the fuzzer would see nothing but 404.
SETTINGS = """
[[operations]]
include-path-regex = "^/v1/sweeps/"
exclude-method = "DELETE"
parameters = {{ "path.id" = "{sweep}", "path.n" = 0 }}

[[operations]]
include-path-regex = "/fields/"
parameters = {{ "path.id" = "{sweep}", "path.n" = 0, "path.name" = "eta" }}
"""


@pytest.mark.system
def test_schemathesis_finds_no_fault(tmp_path):
    with Server(tmp_path / "data", "--workers", 1, env=LIMITS) as server:
        sample = {"method": "saltelli", "count": 2, "parameters": {"drag.cd": {"log": [1e-4, 1e-2]}}}
        sweep = server.finish({"model": small_gyre(), "sample": sample})
        (tmp_path / "schemathesis.toml").write_text(SETTINGS.format(sweep=sweep))
        line = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json", "--checks", CHECKS]
        line += ["--phases", "examples,fuzzing", "--max-examples", "20", "--generation-deterministic"]
        line += ["--exclude-name", "DELETE /v1/sweeps/{id}", "--suppress-health-check", "all"]
        line += ["--request-timeout", "120", "--no-shrink"]
        fuzzed = completed(line, cwd=tmp_path, timeout=1200)
        assert fuzzed.returncode == 0, fuzzed.stdout + fuzzed.stderr
        assert "Traceback" not in server.log.read_text()
        assert server.status(sweep)["status"] == "done"
