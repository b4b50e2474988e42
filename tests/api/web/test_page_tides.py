"""A co-tidal chart, the stations, and model against gauge, on the page."""

import numpy as np
import pytest
from playwright.sync_api import expect

from support.browser import PHONE, drawn, maps_in, settle


def test_a_run_opens_on_its_tide_with_stations_and_gauges(tab, visit, client, gauged):
    visit(f"/sweeps/{gauged}/runs/0")
    stations, compared = client.stations(gauged, 0), client.target(gauged, 0, "M2")
    np.testing.assert_array_equal(maps_in(tab, "Fields"), [client.field(gauged, 0, "M2_amplitude")])
    marks = {trace.get("name"): trace for trace in drawn(tab, "Fields")}
    np.testing.assert_allclose([marks["stations"][axis] for axis in "xy"], [stations.station_lon, stations.station_lat])
    assert marks["phase"]["x"].count(None) == 11  # one for each 30 degrees, but at the periodic edge

    np.testing.assert_array_equal([line["y"] for line in drawn(tab, "Stations")], stations.station_eta.T)
    tab.get_by_label("Station", exact=True).select_option(label="pier")
    tab.get_by_label("Quantity", exact=True).select_option("u")
    settle(tab)
    np.testing.assert_array_equal([line["y"] for line in drawn(tab, "Stations")], [stations.station_u[:, 2]])

    amplitudes, phases = (drawn(tab, f"M2 {part} and its reference")[-1] for part in ("amplitude", "phase"))
    np.testing.assert_array_equal([amplitudes["x"], amplitudes["y"]], [compared.reference, compared.model])
    assert np.subtract(phases["x"], phases["y"]) == pytest.approx(10, abs=0.01)  # also across 360
    expect(tab.get_by_role("region", name="M2 at each station").locator("tbody tr")).to_have_count(3)
    assert tab.locator("main b").count() == 0

    tab.get_by_label("Field", exact=True).select_option("M2_phase")
    settle(tab)
    assert [drawn(tab, "Fields", f"layout.coloraxis.{end}") for end in ("cmin", "cmax")] == [0, 360]
    tab.set_viewport_size(PHONE)
    tab.wait_for_function("width => document.documentElement.scrollWidth <= width", arg=PHONE["width"])
