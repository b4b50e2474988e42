"""Real Chromium, kept off the network, and a tab that fails its test on any error in the page."""

import contextlib
import os
import shutil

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
    names = (os.environ.get("CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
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
def watched_tab(context):
    """Uncaught errors, breaches of the Content-Security-Policy, dialogs and 500s are all faults."""
    tab, faults = context.new_page(), []
    tab.set_default_timeout(_PATIENCE_MS)

    def on_message(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            faults.append(message.text)

    tab.on("console", on_message)
    tab.on("pageerror", lambda error: faults.append(error.stack))
    tab.on("dialog", lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    tab.on("response", lambda response: response.status == 500 and faults.append(response.url))
    try:
        yield tab
    finally:
        tab.close()
    assert not faults


def settle(tab):
    """Wait until the view has drawn everything."""
    expect(tab.locator(".view")).to_be_visible()
    expect(tab.locator(".loading, [aria-busy=true]")).to_have_count(0)
