"""What the systemd unit needs for a store outside its own folders."""

import configparser
import shutil
import subprocess

import pytest

from support.processes import BIN, ROOT

DROP_IN = ROOT / "deploy/gyresweep-store.conf"


def test_the_store_is_writable_by_a_group_that_outlasts_the_user():
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(DROP_IN)
    service = parser["Service"]
    folder, group = service["ReadWritePaths"], service["SupplementaryGroups"]
    assert service["Environment"] == f"GYRESWEEP_STORE={folder}"
    assert f"install -d -g {group} -m 2770 {folder}" in DROP_IN.read_text()
    assert int(service["UMask"], 8) & 0o070 == 0


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_it(tmp_path):
    unit = (ROOT / "deploy/gyresweep.service").read_text()
    (tmp_path / "gyresweep.service").write_text(unit.replace("/opt/gyresweep/bin", str(BIN)))
    (tmp_path / "gyresweep.service.d").mkdir()
    shutil.copy(DROP_IN, tmp_path / "gyresweep.service.d")
    verify = ["systemd-analyze", "verify", tmp_path / "gyresweep.service"]
    checked = subprocess.run(verify, capture_output=True, text=True)
    assert (checked.returncode, "gyresweep" in checked.stderr) == (0, False), checked.stderr
