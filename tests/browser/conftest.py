"""Real Chromium, in which any console error or request to another host fails the test."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.tab import PATIENCE, QUIET_FLAGS, Tab, find_chromium


@pytest.fixture(scope="session")
def chromium():
    path = find_chromium()
    if path is None:
        pytest.skip("no browser: put chromium on PATH, or name one in the variable CHROMIUM")
    return path


@pytest.fixture(scope="module")
def browser(chromium):
    """Playwright keeps an event loop running in this thread, which would upset other modules' tests."""
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as driver:
        running = driver.chromium.launch(executable_path=chromium, args=QUIET_FLAGS)
        yield running
        running.close()


@pytest.fixture
def visit(browser):
    """Opens a service's dashboard, at a symbol or another address if one is given, and gives the page."""
    tabs = []

    def open_tab(service, symbol=None, at="", **options):
        tabs.append(Tab(browser, service.url, **options))
        return tabs[-1].open(symbol, at)

    yield open_tab
    complaints = [complaint for tab in tabs for complaint in tab.close()]
    assert complaints == []
