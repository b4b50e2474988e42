"""The editor of a new sweep shows how each file was read."""

import json

import xarray as xr
from playwright.sync_api import expect

from support.browser import PHONE
from support.input_files import BED, METRES, model_of


def test_the_receipt_follows_the_spec_and_stays_text(tab, visit, server, tmp_path):
    name = f"h<img src=x onerror=alert(1)>{'long' * 20}"
    xr.Dataset({name: (("y", "x"), BED, {"units": "ft"})}, METRES).to_netcdf(path := tmp_path / "receipt.nc")
    server.http.put(f"/v1/files/{path.name}", content=path.read_bytes())
    visit("/new")
    spec, card = tab.get_by_label("Spec", exact=True), tab.locator(".receipts")
    expect(card).to_be_hidden()
    spec.fill(json.dumps({"model": model_of(depth={"file": path.name})}))
    for text in ("layer.depth from receipt.nc", name, "203.75 to 281.25 ft", "62.103 to 85.725 m"):
        expect(card).to_contain_text(text)
    expect(card.locator("img")).to_have_count(0)
    tab.set_viewport_size(PHONE)
    assert card.evaluate("card => card.scrollWidth <= card.clientWidth && card.offsetWidth <= innerWidth")
    spec.fill("model: {}")
    expect(card).to_be_hidden()
    server.http.delete(f"/v1/files/{path.name}")
