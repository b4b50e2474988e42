"""A moving shore on the page."""

import numpy as np
from playwright.sync_api import expect

from support.browser import drawn, maps_in


def test_dry_cells_are_grey_and_do_not_set_the_colours(tab, visit, client, flooded):
    visit(f"/sweeps/{flooded}/runs/0?field=eta")
    eta, (values, dry) = client.field(flooded, 0, "eta"), maps_in(tab, "Fields")
    np.testing.assert_array_equal(values, eta.where(~eta.is_empty))
    np.testing.assert_array_equal(dry == 1, eta.is_empty)
    assert drawn(tab, "Fields", "layout")["coloraxis"]["cmax"] == np.nanmax(values) < eta.max()
    expect(tab.get_by_text("Dark grey is where the bed is dry.")).to_be_visible()
    expect(tab.get_by_text("Dry at times: flat, dune.")).to_be_visible()
    tab.get_by_label("Station", exact=True).select_option("2")
    expect(tab.get_by_text("Dry at times: dune.")).to_be_visible()
    tab.get_by_label("Field", exact=True).select_option("M2_amplitude")
    expect(tab.get_by_text("dry for some or all of the window")).to_be_visible()
