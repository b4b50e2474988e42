"""The choice of a layer, and the vertical section, on the page."""

import numpy as np
from playwright.sync_api import expect

from support.browser import PHONE, drawn, maps_in, settle


def choose(tab, label, value):
    tab.get_by_label(label, exact=True).select_option(value)
    settle(tab)


def test_a_run_shows_each_layer(tab, visit, client, layered):
    visit(f"/sweeps/{layered}/runs/0")
    whole = client.field(layered, 0, "streamfunction")
    np.testing.assert_allclose(maps_in(tab, "Fields"), [whole / 1e6])
    choose(tab, "Field", "u")
    expect(tab.get_by_label("Layer", exact=True)).to_have_value("0")
    choose(tab, "Layer", "2")
    u, (values, empty) = client.field(layered, 0, "u", layer=2), maps_in(tab, "Fields")
    np.testing.assert_array_equal(values, u.where(~u.is_empty))
    np.testing.assert_array_equal(empty == 1, u.is_empty)
    expect(tab.get_by_text("Eastward velocity, in layer 2. Dark grey is where the layer is empty.")).to_be_visible()
    assert "layer=2" in tab.url
    choose(tab, "Field", "eta")
    expect(tab.get_by_label("Layer", exact=True)).to_have_count(0)

    assert [line["name"] for line in drawn(tab, "Kinetic energy of each layer")] == ["layer 0", "layer 1", "layer 2"]
    budget = {line["name"]: np.array(line["y"]) for line in drawn(tab, "Energy budget")}
    assert {"interface drag power", "interface flux power"} < budget.keys()
    np.testing.assert_allclose(budget.pop("sum"), sum(budget.values()))
    choose(tab, "Quantity", "v")
    choose(tab, "Layer of the velocity", "1")
    stations = client.stations(layered, 0, layer=1)
    np.testing.assert_array_equal([line["y"] for line in drawn(tab, "Stations")], stations.station_v.T)


def test_the_section_follows_its_controls_and_the_time(tab, visit, client, layered):
    visit(f"/sweeps/{layered}/runs/0?time=86400")
    choose(tab, "Colour", "tracer_dye")
    choose(tab, "Direction", "y")
    tab.get_by_label("Position of the section").fill("17")
    expect(tab.get_by_text("x = 437.5 km")).to_be_visible()
    section, traces = client.section(layered, 0, "tracer_dye", "1 d", along="y", at=437.5e3), drawn(tab, "Section")
    for n, bars in enumerate(traces[1:4]):
        cells = section[n].where(~section[n].is_empty).dropna("y")
        np.testing.assert_allclose([bars["marker"]["color"], bars["base"]], [cells, cells.bottom])
    np.testing.assert_allclose(np.array(traces[-1]["y"][::2], float), section.bottom[-1])
    tab.reload()
    expect(tab.get_by_text("x = 437.5 km")).to_be_visible()
    tab.set_viewport_size(PHONE)
    tab.wait_for_function("width => document.documentElement.scrollWidth <= width", arg=PHONE["width"])


def test_a_sweep_compares_one_layer_and_plots_its_energy(tab, visit, client, layered, layered_results):
    visit(f"/sweeps/{layered}?tab=maps&field=h&layer=1")
    first, second = (client.field(layered, run, "h", layer=1) for run in (0, 1))
    difference = (second.variable - first.variable).where(~(first.is_empty.variable | second.is_empty.variable))
    np.testing.assert_allclose(maps_in(tab, "Difference")[0], difference)
    visit(f"/sweeps/{layered}?y=mean_layer_2_kinetic_energy")
    points = [y for y in drawn(tab, "A metric against a parameter")[-1]["y"] if y is not None]
    energies = layered_results.mean_layer_kinetic_energy[:, 2].values
    np.testing.assert_allclose(np.divide(points, points[0]), energies / energies[0])
