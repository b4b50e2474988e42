"""The page that goes from two schemes to a verdict, and the examples of the page on calibration."""

import pytest

import gyresweep
from gyresweep_service.limits import Limits
from gyresweep_service.spec.reading import read_spec
from support.docs import block, blocks
from support.models import small_gyre


@pytest.mark.system
def test_the_walk_from_two_schemes_to_a_verdict(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fine.yaml").write_text(block("docs/comparing.md", "yaml", "model:"))
    names = {}
    for text in blocks("docs/comparing.md", "python"):
        exec(text, names)
    assert names["misfits"].shape == (4, 2)
    assert names["gaps"].mean() > 3 * names["gaps"].std(ddof=1) / 2
    for found in gyresweep.calibration("tuned.zarr"):
        assert found["parameters"]["friction.viscosity"]["constrained"]
    perfect = gyresweep.score("fine.zarr", {"from": "fine.zarr", "run": 0}).misfit.values
    assert perfect[0] < 1e-6
    assert 0.2 < perfect[1:].mean() < names["misfits"].mean(axis=0).min()  # without eddies the seeds would agree


def test_the_targets_and_the_calibration_of_the_manual(server):
    model = small_gyre(output={"average_from": "5 d"})
    fine = server.finish({"model": model | {"grid": model["grid"] | {"nx": 32, "ny": 24}}})
    server.http.put("/v1/files/gauges.csv", content="name,x,y,eta_std\npier,50e3,200e3,0.4\n").raise_for_status()
    text = "".join(blocks("docs/calibration.md", "yaml")).replace("fine.zarr", f'"{fine}"')
    spec = read_spec(text.encode(), Limits()) | {"model": model}
    assert server.http.post("/v1/plans", json=spec).json()["runs"] == 49
    (run,) = server.runs(server.finish(spec | {"calibrate": None}))
    assert run["error_mean_transport"] == pytest.approx(32.3e6 - run["mean_transport"])
    assert 0 < run["error_mean_eta"] < 1


@pytest.mark.parametrize(("time", "warns"), [({"steady": True}, False), ({"duration": "3 years"}, True)])
def test_a_run_is_its_own_perfect_match_and_a_reference_with_no_eddies_is_pointed_out(server, time, warns):
    model = small_gyre(time=time, output={"average_from": "2.5 years"}, drag={"type": "linear", "resistance": 1e-3})
    sweep = server.finish({"model": model, "targets": {"from": server.finish({"model": model}), "run": 0}})
    (run,) = server.runs(sweep)
    assert [run[f"error_{name}"] for name in ("mean_eta", "eta_std", "mean_kinetic_energy")] == pytest.approx([0] * 3)
    assert any("eta_std.tolerance" in warning for warning in server.status(sweep)["warnings"]) == warns
