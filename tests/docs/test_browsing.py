"""The examples of the pages on HTTP, Python, layers and designs, run as written against the shared server."""

import matplotlib.pyplot as plt
import pytest

from support.docs import block, blocks, shell


@pytest.fixture
def workplace(server, tmp_path, monkeypatch):
    (tmp_path / "gyre.yaml").write_text(block("docs/http.md", "yaml", "name: gyre"))
    (tmp_path / "sensitivity.yaml").write_text(block("docs/designs.md", "yaml", "saltelli"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GYRESWEEP_URL", server.url)
    return tmp_path


def run_python(page):
    plt.switch_backend("agg")
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    names["client"].close()
    plt.close("all")
    return names


def run_shell(page, server):
    script = "\n".join(blocks(page, "sh")).replace("http://127.0.0.1:8000", server.url)
    return shell(script, env={"GYRESWEEP_URL": server.url})


def test_http_page(server, workplace):
    assert "event: end" in run_shell("docs/http.md", server)
    assert (workplace / "psi.png").read_bytes().startswith(b"\x89PNG")
    assert (workplace / "runs.csv").read_text().count("\n") == 3


def test_python_page(server, workplace):
    names = run_python("docs/python.md")
    assert names["grid"].max_transport.shape == (3, 2)
    assert names["fine"].sizes["x"] == 32
    run_shell("docs/python.md", server)
    assert (workplace / "gyre.zip").exists()


def test_page_of_results_with_layers(workplace):
    (workplace / "shelf.yaml").write_text(block("docs/layer-results.md", "yaml", "interfaces"))
    names = run_python("docs/layer-results.md")
    assert names["in_water"].x_face[names["in_water"][0].notnull()].min() == 200e3  # where the bed is at 300 m
    assert (names["energies"].values > 0).all()
    assert names["northward"].dims == ("layer",)
    assert {"error_mean_u", "error_mean_h_layer_0", "error_mean_h_layer_1"} < set(names["scores"])
    assert names["volumes"].values[0, -1] == pytest.approx([400e3 * 160e6, 400e3 * 80e6], rel=1e-6)
    assert (names["closure"].force_u.sel(layer=1).fillna(0) == 0).all()
    assert (names["closure"].work[0, -1].sum() < 0).item()


def test_designs_page(workplace):
    total = run_python("docs/designs.md")["indices"].total_order
    assert total.idxmax() == "constants_tau0"
