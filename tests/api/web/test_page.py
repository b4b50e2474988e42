"""The web page in real Chromium, against the real service."""

import io
import re
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

from support.browser import PHONE, drawn, maps_in
from support.processes import ROOT


def runs_in_table(tab):
    return tab.get_by_role("region", name="Runs").get_by_role("link")


def test_the_page_asks_only_its_own_server_under_a_strict_policy(tab, visit, server, gyres):
    requested = []
    tab.goto("about:blank")
    tab.on("request", lambda request: requested.append(request.url))
    visit(f"/sweeps/{gyres}?tab=maps")
    assert any("plotly" in url for url in requested)
    assert all(url.startswith((server.url, "data:")) for url in requested)
    policy = server.http.get("/").headers["content-security-policy"]
    assert {"default-src 'none'", "script-src 'self'"} <= set(policy.split("; "))
    tab.get_by_role("group", name="Fields").hover()
    with tab.expect_download() as saved:
        tab.get_by_label(re.compile("Download plot", re.IGNORECASE)).click()
    assert saved.value.path().read_bytes().startswith(b"\x89PNG")


def test_users_text_stays_text(tab, visit, server, gyres, resolutions):
    name = server.status(gyres)["name"]
    newest_first = [sweep["id"] for sweep in server.http.get("/v1/sweeps", params={"limit": 1000}).json()["items"]]
    visit(f"/?offset={newest_first.index(gyres)}")  # other tests add sweeps, so it may not be on the first page
    tab.get_by_role("link", name=name).click()
    expect(tab.get_by_role("heading", level=1)).to_have_text(name)
    for query in ("colour=case", "x=case", "tab=heat&across=case&up=grid_nx", "tab=maps"):
        visit(f"/sweeps/{resolutions}?{query}")
        expect(tab.locator(".chart").first).to_contain_text("<b>bold</b>")
        assert tab.locator("main b, main script").count() == 0


def test_sort_filter_and_share_by_keyboard(tab, visit, server, gyres):
    visit(f"/sweeps/{gyres}")
    heading = tab.get_by_role("button", name="max transport")
    for order in ("ascending", "descending"):
        heading.press("Enter")
        expect(tab.locator(f"th[aria-sort={order}]")).to_contain_text("max transport")
        expect(heading).to_be_focused()
    box = tab.get_by_label("Filter", exact=True)
    box.fill("viscosity > 1")
    box.press("Enter")
    expect(tab.get_by_role("alert")).to_contain_text("did you mean 'friction_viscosity'")
    box.fill("friction_viscosity >= 2000")
    box.press("Enter")
    expected = [f"run {run['run']}" for run in sorted(server.runs(gyres)[2:], key=lambda run: -run["max_transport"])]
    expect(runs_in_table(tab)).to_have_text(expected)
    tab.reload()
    expect(runs_in_table(tab)).to_have_text(expected)
    with tab.expect_download() as saved:
        tab.get_by_label("Download the table as CSV").press("Enter")
    assert [f"run {line[0]}" for line in saved.value.path().read_text().splitlines()[1:]] == expected
    for run in (3, 5):
        tab.get_by_label(f"Compare run {run}").press("Space")
    tab.get_by_role("button", name="Compare 2 runs").press("Enter")
    expect(tab.get_by_role("group", name="Difference")).to_contain_text("run 5 \N{MINUS SIGN} run 3")
    tab.go_back()
    expect(runs_in_table(tab)).to_have_text(expected)


def test_the_plot_and_the_heat_map_show_the_run_table(tab, visit, client, gyres):
    table, chart = client.runs(gyres), "A metric against a parameter"
    visit(f"/sweeps/{gyres}")
    assert drawn(tab, chart, "layout.xaxis.type") == "log"
    assert drawn(tab, chart, "layout.yaxis.title.text") == "max transport (Sv)"
    for trace, walls in zip(drawn(tab, chart), ("no-slip", "free-slip"), strict=True):
        assert (trace["name"], trace["x"]) == (walls, [500, 2000, 8000, None])
        assert trace["y"][:3] == pytest.approx(table.max_transport[table.grid_walls == walls].values / 1e6)
    tab.get_by_label("Metric", exact=True).select_option("mean_friction_power")
    tab.get_by_label("y axis").select_option("log")
    assert drawn(tab, chart)[0]["y"][:3] == (-table.mean_friction_power[::2]).tolist()

    visit(f"/sweeps/{gyres}?tab=heat&y=steps")
    np.testing.assert_array_equal(maps_in(tab, "A metric over two parameters")[0], table.steps.values.reshape(3, 2).T)
    tab.get_by_role("group", name="A metric over two parameters").click(position={"x": 250, "y": 60})
    expect(tab.get_by_role("heading", level=1)).to_contain_text("/ run 1")


def test_maps_share_a_scale_and_follow_the_slider(tab, visit, client, gyres, resolutions):
    visit(f"/sweeps/{gyres}?tab=maps&runs=0,5&field=eta")
    tab.get_by_label("Time").press("ArrowLeft")
    expect(tab.locator("output")).to_have_text("8 days")
    expected = [client.field(gyres, run, "eta", "8 d").values for run in (0, 5)]
    for _ in ("as chosen", "from the URL"):
        np.testing.assert_array_equal(maps_in(tab, "Fields"), expected)
        np.testing.assert_array_equal(maps_in(tab, "Difference"), [expected[1] - expected[0]])
        assert drawn(tab, "Fields", "layout.coloraxis.cmax") == np.nanmax(np.abs(expected))
        tab.reload()
    visit(f"/sweeps/{resolutions}?tab=maps&runs=0,2")
    assert [values.shape for values in maps_in(tab, "Fields")] == [(13, 9), (13, 17)]
    expect(tab.get_by_text("different grids")).to_be_visible()


def test_a_run_shows_its_budgets_and_a_failed_one_its_reason(tab, visit, client, gyres, half_failed):
    visit(f"/sweeps/{gyres}/runs/1")
    budget = {trace["name"]: np.array(trace["y"]) for trace in drawn(tab, "Energy budget")}
    np.testing.assert_allclose(budget["sum"], budget["wind power"] + budget["friction power"] + budget["drag power"])
    series = client.series(gyres, 1)
    assert budget["drag power"][-1] / budget["wind power"][-1] == pytest.approx(
        float(series.drag_power[-1] / series.wind_power[-1])
    )
    assert drawn(tab, "Angular momentum")[0]["x"] == [0, 2, 4, 6, 8, 10]
    np.testing.assert_allclose(
        np.array(drawn(tab, "Kinetic energy spectrum")[0]["y"][:5], dtype=float), client.spectrum(gyres, 1)[1:6]
    )
    visit(f"/sweeps/{half_failed}/runs/0")
    expect(tab.get_by_role("alert")).to_contain_text("Why it failed: the layer vanished")
    assert np.isfinite(maps_in(tab, "Fields")).all()


def test_columns_show_profiles_and_steady_runs_one_state(tab, visit, client, columns, steady):
    visit(f"/sweeps/{columns}")
    assert drawn(tab, "A metric against a parameter", "layout.yaxis.title.text").startswith("friction velocity")
    tab.get_by_role("button", name="Profiles").click()
    tab.get_by_label("Field", exact=True).select_option("v")
    for run, profile in enumerate(drawn(tab, "Fields")):
        expected = client.field(columns, run, "v")
        assert (profile["x"], profile["y"]) == (expected.values.tolist(), expected.z.values.tolist())
    visit(f"/sweeps/{columns}/runs/0")
    assert len(drawn(tab, "Bed stress")) == 2
    assert tab.get_by_text("spectrum").count() == 0

    visit(f"/sweeps/{steady}/runs/0")
    assert drawn(tab, "Energy budget")[0]["type"] == "bar"
    expect(tab.get_by_text("steady residual")).to_be_visible()
    expect(tab.get_by_label("Time")).to_be_hidden()


def test_sobol_indices(tab, visit, client, saltelli):
    visit(f"/sweeps/{saltelli}?tab=sensitivity")
    expected = client.sensitivity(saltelli, "max_transport")
    assert [bars["x"] for bars in drawn(tab, "Sobol indices")] == expected[
        ["first_order", "total_order"]
    ].T.values.tolist()
    tab.get_by_label("Metric", exact=True).select_option("capped_share")
    expect(tab.get_by_text("does not vary")).to_be_visible()
    tab.get_by_role("button", name="Runs").click()
    tab.get_by_role("button", name="Next").click()
    expect(runs_in_table(tab)).to_have_text([f"run {run}" for run in range(50, 64)])


def test_edit_an_earlier_sweep_mend_it_and_submit(tab, visit, server, gyres):
    visit(f"/new?from={gyres}")
    assert tab.locator("optgroup[label=Examples] option").count() == len(list((ROOT / "examples").glob("*.yaml")))
    editor = tab.get_by_label("Spec", exact=True)
    text = editor.input_value().replace("[500, 2000, 8000]", "[2000]")
    editor.fill(text.replace("gravity:", "gravty:"))
    expect(tab.get_by_role("alert")).to_contain_text("did you mean 'gravity'")
    expect(tab.locator(".backdrop .error")).to_contain_text("layer:")
    tab.get_by_role("alert").get_by_role("button").click()
    assert editor.evaluate("area => area.value.slice(area.selectionStart, area.selectionEnd)") == "gravty"
    editor.fill(text)
    tab.reload()
    expect(tab.get_by_role("definition").first).to_have_text("2")
    tab.get_by_role("button", name="Submit").click()
    expect(tab.locator(".title .badge")).to_have_text("done")
    expect(tab.locator("tbody .badge")).to_have_text(["done", "unsettled"] * 2)
    copy = tab.url.rpartition("/")[2]
    assert [run["max_transport"] for run in server.runs(copy)] == [r["max_transport"] for r in server.runs(gyres)[2:4]]
    server.http.delete(f"/v1/sweeps/{copy}")


def test_the_plan_of_a_steady_study_has_no_time_step(tab, visit):
    visit("/new?from=example:ekman-veering")
    expect(tab.get_by_role("definition").first).to_have_text("10")
    expect(tab.get_by_role("definition").nth(2)).to_contain_text("none")


def test_live_progress_cancel_and_retry(tab, visit, server, endless):
    visit("/")
    row = tab.get_by_role("listitem").filter(has=tab.locator(f'a[href$="{endless}"]'))
    row.get_by_role("button", name="Cancel").click()
    expect(row.locator(".badge")).to_have_text("cancelled")
    row.get_by_role("link").click()
    tab.locator(".actions").get_by_role("button", name="Retry").click()
    expect(tab.locator("tbody .badge")).to_have_text("running")
    server.http.delete(f"/v1/sweeps/{endless}")
    expect(tab.get_by_role("alert")).to_contain_text("there is no sweep")


def test_plugins(tab, visit):
    visit("/plugins")
    tab.get_by_role("link", name="laplacian", exact=True).click()
    tab.get_by_label("viscosity", exact=True).fill("1000")
    tab.keyboard.press("Enter")
    expect(tab.get_by_text("Checked with viscosity = 1000")).to_be_visible()
    expect(tab.get_by_role("listitem").filter(has_text="never adds energy").locator(".badge")).to_have_text("no")
    (curve,) = drawn(tab, "Damping against wavelength")
    assert (curve["x"][0], curve["y"][0]) == pytest.approx((20, 4 * 1000 / 10e3**2))


def test_an_interface_flux_has_its_own_list_and_words(tab, visit):
    visit("/plugins")
    expect(tab.get_by_role("heading", name="Interface fluxes")).to_be_visible()
    tab.get_by_role("link", name="gent-mcwilliams").click()
    verdict = tab.get_by_role("listitem").filter(has_text="never raises the potential energy")
    expect(verdict.locator(".badge")).to_have_text("yes")
    (curve,) = drawn(tab, "Damping against wavelength")
    assert (curve["x"][0], curve["y"][0]) == pytest.approx((20, 4 * 200 / 10e3**2))
    expect(tab.get_by_text("The decay of a wave on an interface.")).to_be_visible()


def test_tokens(tab, visit, guarded):
    server, sweep = guarded
    visit(f"/sweeps/{sweep}", server.url)
    for token, shown in (("wrong", "did not accept"), ("reader-secret", "Download Zarr")):
        tab.get_by_label("Token").fill(token)
        tab.keyboard.press("Enter")
        expect(tab.get_by_text(shown)).to_be_visible()
    with tab.expect_download() as saved:
        tab.get_by_role("button", name="Download Zarr").click()
    assert "zarr.json" in zipfile.ZipFile(io.BytesIO(saved.value.path().read_bytes())).namelist()
    assert "secret" not in tab.url
    visit("/new", server.url)
    expect(tab.get_by_role("alert")).to_contain_text("may only read")


def test_empty_and_error_states(tab, visit, gyres):
    for route, words in [
        ("/nowhere", "no such page"),
        (f"/sweeps/{gyres}/runs/99", "no run 99"),
        (f"/sweeps/{gyres}?where=run>9&sort=", "No run passes the filters"),
        (f"/sweeps/{gyres}?tab=maps&runs=x,99,-1&field=__proto__&time=NaN&range=0", "run 0"),
    ]:
        visit(route)
        expect(tab.locator("main")).to_contain_text(words)
    tab.route("**/v1/sweeps?*", lambda route: route.abort())
    visit("/")
    expect(tab.get_by_role("alert")).to_contain_text("does not answer")
    tab.route("**/v1/sweeps?*", lambda route: route.fulfill(json={"items": [], "total": 0}))
    tab.get_by_role("button", name="Try again").click()
    expect(tab.get_by_text("No sweeps yet")).to_be_visible()


def test_every_view_fits_a_phone(tab, visit, gyres):
    tab.set_viewport_size(PHONE)
    sweep_views = [f"/sweeps/{gyres}{rest}" for rest in ("", "?tab=heat", "?tab=maps", "?tab=spec", "/runs/0")]
    for route in ("/", "/new", "/token", "/plugins", "/plugins/friction/laplacian?set=viscosity=1000", *sweep_views):
        visit(route)
        assert tab.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], route
