"""Real Chromium, kept off the network, and a tab that fails its test on any error in the page."""

import contextlib
import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

LAPTOP, PHONE = {"width": 1366, "height": 850}, {"width": 375, "height": 740}
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
_PATIENCE_MS = 120_000


@contextlib.contextmanager
def chromium():
    names = (os.environ.get("CHROMIUM"), "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, filter(None, names))), None)
    if path is None:
        verdict = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        verdict("the web page is not tested: install Chromium, or set CHROMIUM to its path")
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield browser
        browser.close()


@contextlib.contextmanager
def watched(tab):
    """Uncaught errors, breaches of the Content-Security-Policy, dialogs and 500s are all faults."""
    faults = []
    tab.set_default_timeout(_PATIENCE_MS)

    def on_message(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            faults.append(message.text)

    listeners = {
        "console": on_message,
        "pageerror": lambda error: faults.append(error.stack),
        "dialog": lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()),
        "response": lambda response: response.status == 500 and faults.append(response.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    try:
        yield tab
    finally:
        for event, listener in listeners.items():
            tab.remove_listener(event, listener)
    assert not faults


@contextlib.contextmanager
def watched_tab(context):
    with contextlib.closing(context.new_page()) as tab, watched(tab):
        yield tab


def settle(tab):
    """Wait until the view has drawn everything."""
    expect(tab.locator(".view")).to_be_visible()
    expect(tab.locator(".loading, [aria-busy=true]")).to_have_count(0)


def drawn(tab, chart, part="data"):
    """What plotly was given for the chart of that name."""
    element = tab.get_by_role("group", name=chart, exact=True)
    expect(element.locator(".main-svg").first).to_be_visible()
    settle(tab)
    return element.evaluate(f"chart => JSON.parse(JSON.stringify(chart.{part}))")


def maps_in(tab, chart):
    return [np.array(trace["z"], dtype=float) for trace in drawn(tab, chart) if trace["type"] == "heatmap"]
