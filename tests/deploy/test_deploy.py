"""The files in deploy/: what can be told by reading them, and their commands as processes on loopback."""

import configparser
import contextlib
import json
import re
import shlex
import shutil
import socket
import subprocess
import sys

import httpx
import psutil
import pytest
import xarray as xr
from ruamel.yaml import YAML

from gyresweep_service.execution.provenance import VERSION
from support.clusters import Process, certificates
from support.docs import block
from support.models import small_gyre
from support.processes import BIN, PATH, ROOT, wait_until

DEPLOY = ROOT / "deploy"
SPEC = {"model": small_gyre(), "sweep": {"drag.cd": [1e-3, 2e-3]}}


def read_yaml(path):
    return list(YAML(typ="safe").load_all(path))


def compose_services():
    return read_yaml(DEPLOY / "compose.yaml")[0]["services"]


def manifests(kind):
    names = read_yaml(DEPLOY / "kubernetes/kustomization.yaml")[0]["resources"]
    found = [item for name in names for item in read_yaml(DEPLOY / "kubernetes" / name)]
    return {item["metadata"]["name"]: item for item in found if item["kind"] == kind}


def pods():
    return {name: item["spec"]["template"]["spec"] for name, item in manifests("Deployment").items()}


def unit():
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(DEPLOY / "gyresweep.service")
    return parser["Service"]


def image_command():
    return json.loads(re.search(r"^CMD (.*)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)[1])


def test_the_image_is_not_root_and_copies_all_that_the_package_needs():
    text = (DEPLOY / "Dockerfile").read_text()
    assert re.findall(r"^USER (\d+)", text.rpartition("\nFROM")[2], re.MULTILINE) == ["10001"]
    copied = {name for line in re.findall(r"^COPY (?!--)(.*) \S+$", text, re.MULTILINE) for name in line.split()}
    assert all((ROOT / name).exists() for name in copied)
    assert set(re.findall(r'"(\w+)/gyresweep\w*"', (ROOT / "pyproject.toml").read_text())) <= copied
    assert "examples" in copied, "the wheel includes them"
    assert image_command() == compose_services()["api"]["command"]


def test_compose_publishes_only_the_api_and_only_on_loopback():
    services = compose_services()
    assert {name: s["ports"] for name, s in services.items() if "ports" in s} == {"api": ["127.0.0.1:8000:8000"]}
    assert {(s["image"], s["restart"]) for s in services.values()} == {(f"gyresweep:{VERSION}", "unless-stopped")}
    store = f"results:{services['api']['environment']['GYRESWEEP_STORE']}"
    assert store in services["api"]["volumes"]
    assert store in services["worker"]["volumes"]


def test_the_kubernetes_manifests_fit_together():
    manual = block("docs/operations.md", "sh", "kubectl create secret")
    for service in manifests("Service").values():
        (container,) = pods()[service["spec"]["selector"]["app"]]["containers"]
        port = service["spec"]["ports"][0]["port"]
        assert (container["ports"], str(port) in container["command"]) == ([{"containerPort": port}], True)
    for pod in pods().values():
        assert (pod["securityContext"]["runAsNonRoot"], pod["enableServiceLinks"]) == (True, False)
        assert [mount["name"] for mount in pod["containers"][0]["volumeMounts"]] == [v["name"] for v in pod["volumes"]]
        text = json.dumps(pod)
        assert set(re.findall(r'"claimName": "(.*?)"', text)) <= manifests("PersistentVolumeClaim").keys()
        assert all(name in manual for name in re.findall(r'"(?:secretName|secretRef": {"name)": "(.*?)"', text))
    api = manifests("Deployment")["gyresweep-api"]["spec"]
    assert (api["replicas"], api["strategy"]["type"]) == (1, "Recreate")


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_unit(tmp_path):
    text = (DEPLOY / "gyresweep.service").read_text().replace("/opt/gyresweep/bin", str(BIN))
    (tmp_path / "gyresweep.service").write_text(text)
    verify = ["systemd-analyze", "verify", tmp_path / "gyresweep.service"]
    checked = subprocess.run(verify, capture_output=True, text=True)
    assert (checked.returncode, "gyresweep.service" in checked.stderr) == (0, False), checked.stderr


def compose_processes():
    for service in compose_services().values():
        settings = {name: re.sub(r"\$\{.*", "", value) for name, value in service.get("environment", {}).items()}
        yield service["command"], settings


def kubernetes_processes():
    return [(pod["containers"][0]["command"], manifests("ConfigMap")["gyresweep"]["data"]) for pod in pods().values()]


def systemd_processes():
    return [(shlex.split(unit()["ExecStart"].removeprefix("/opt/gyresweep/bin/")), {"GYRESWEEP_WORKERS": "1"})]


@pytest.mark.parametrize("processes", [compose_processes, kubernetes_processes, systemd_processes])
@pytest.mark.system
def test_the_same_commands_run_a_sweep(processes, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
        api_port, scheduler_port = (str(listener.getsockname()[1]) for listener in (one, other))
    certificates(tmp_path / "tls")

    def on_this_machine(text):
        text = re.sub(r"0\.0\.0\.0|(?<=//)[\w-]*scheduler", "127.0.0.1", text)
        text = api_port if text == "8000" else text.replace("8786", scheduler_port)
        return re.sub(r"^/(?=data|results|tls|var)", f"{tmp_path}/", text)

    with contextlib.ExitStack() as stack:
        started = []
        for line, settings in processes():
            assert (BIN / line[0]).exists()
            env = {name: on_this_machine(value) for name, value in settings.items()}
            line = [sys.executable, "-m", *map(on_this_machine, line), *["--host", "127.0.0.1"] * (line[1] == "worker")]
            env |= {"GYRESWEEP_TOKEN": "t", "DASK_DISTRIBUTED__WORKER__MULTIPROCESSING_METHOD": "forkserver"}
            started.append(stack.enter_context(Process(tmp_path, line, env)))
        url = started[0].announced(r"serving on (\S+) ")
        http, headers = stack.enter_context(httpx.Client(base_url=url, timeout=120)), {"Authorization": "Bearer t"}
        wait_until(lambda: http.get("/readyz").is_success, what="a worker")
        sweep = http.post("/v1/sweeps", json=SPEC, headers=headers).json()["links"]["self"]
        wait_until(lambda: http.get(sweep, headers=headers).json()["counts"]["done"] == 2)
        family = [psutil.Process(running.process.pid) for running in started]
        family += [child for parent in family for child in parent.children(recursive=True)]
        ports = [c.laddr for process in family for c in process.net_connections() if c.status == psutil.CONN_LISTEN]
        assert {address.ip for address in ports} == {"127.0.0.1"}, "nothing else opens a port to the world"


@pytest.mark.skipif(sys.platform != "linux", reason="names the loopback interface lo")
@pytest.mark.system
def test_the_slurm_recipe_runs_a_sweep_with_a_stand_in_for_sbatch(tmp_path):
    commands = {"sbatch": 'cp "$1" job.sh; bash job.sh > job.log 2>&1 & echo "Submitted batch job $!"', "scancel": ":"}
    for name, script in commands.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "spec.yaml").write_text(json.dumps(SPEC))
    line = shlex.split(block("docs/operations.md", "sh", "deploy/slurm.py").replace("deploy/", f"{DEPLOY}/"))
    line += ["--interface", "lo", "--jobs", "1", "--cores", "1", "--out", "out.zarr"]
    with Process(tmp_path, line, {"PATH": f"{tmp_path}:{PATH}", "HOME": tmp_path}, cwd=tmp_path) as running:
        assert running.process.wait(timeout=300) == 0, running.log.read_text()
    assert xr.open_zarr(tmp_path / "out.zarr").status.values.tolist() == ["done", "done"]
    job = (tmp_path / "job.sh").read_text()
    assert all(part in job for part in ("#SBATCH -t 4:00:00", "tls://127.0.0.1", "--nthreads 1", "--tls-key"))
