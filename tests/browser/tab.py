"""A browser tab on the dashboard, and ways to read what it shows."""

import csv
import math
import os
import re
import shutil
from pathlib import Path
from urllib.parse import quote, urlsplit

PATIENCE = 120_000
"""In milliseconds. A first fit compiles its kernels, perhaps on a busy machine."""


QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium():
    return shutil.which(os.environ.get("CHROMIUM") or "chromium")


class Tab:
    """`tolerate` matches the console errors that the test provokes. Other options are those of a browser context."""

    def __init__(self, browser, url, tolerate=None, **options):
        self._url = url
        self._tolerate = tolerate
        self._complaints = []
        self._context = browser.new_context(**{"viewport": {"width": 1440, "height": 900}} | options)
        self._context.set_default_timeout(PATIENCE)
        self._page = page = self._context.new_page()
        page.on("console", self._hear)
        page.on("pageerror", lambda error: self._complaints.append(f"exception: {error.stack}"))
        page.on("dialog", lambda dialog: (self._complaints.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        page.on("request", self._check_host)
        page.on("websocket", self._check_host)

    def open(self, symbol, at=""):
        self._page.goto(f"{self._url}/#/" + (at if symbol is None else f"symbol/{quote(symbol, safe='')}"))
        return self._page

    def close(self):
        """Gives what went wrong while the tab was open."""
        complaints = self._complaints.copy()
        self._context.close()
        return complaints

    def _hear(self, message):
        if message.type in ("error", "warning") and not (self._tolerate and re.search(self._tolerate, message.text)):
            self._complaints.append(f"console: {message.text} at {message.location['url']}")

    def _check_host(self, request):
        if urlsplit(request.url.removeprefix("blob:")).netloc != urlsplit(self._url).netloc:
            self._complaints.append(f"request: {request.url}")


def shown(value):
    """A figure of a daily decimal return's size, as the page writes it."""
    return f"{value:.5f}".replace("-", "−")


def percent(value, volatility):
    """A return of a symbol with prices, which has as many decimals as give its volatility three digits."""
    return f"{100 * value:.{2 - math.floor(math.log10(100 * volatility))}f}%".replace("-", "−")


def drop(page, files):
    """Drop files, given as texts by name, on the page."""
    page.evaluate(
        """files => {
          const dataTransfer = new DataTransfer();
          for (const [name, text] of Object.entries(files)) dataTransfer.items.add(new File([text], name));
          document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
        }""",
        files,
    )


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def row_of(page, symbol):
    return page.get_by_role("row").filter(has=page.get_by_role("link", name=symbol, exact=True))


def listed(page):
    """The symbols of the table's rendered rows, from the top."""
    rows = page.locator(".grid-body .grid-row").evaluate_all(
        "rows => rows.map(row => [Number(row.ariaRowIndex), row.dataset.symbol])"
    )
    return [symbol for _, symbol in sorted(rows)]


def pixels(card, colour):
    """How many pixels of the card's first chart have this colour of the theme."""
    return card.locator("canvas").first.evaluate(
        """(canvas, name) => {
          const wanted = parseInt(getComputedStyle(canvas).getPropertyValue(`--${name}`).slice(1), 16);
          const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
          copy.drawImage(canvas, 0, 0);
          const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
          const near = (value, shift) => Math.abs(value - (wanted >> shift & 255)) < 12;
          let found = 0;
          for (let at = 0; at < data.length; at += 4) {
            found += near(data[at], 16) && near(data[at + 1], 8) && near(data[at + 2], 0) && data[at + 3] > 128;
          }
          return found;
        }""",
        colour,
    )


def exported(page):
    """The rows of the file that the export button saves."""
    with page.expect_download() as download:
        page.get_by_role("button", name="Export CSV").click()
    with Path(download.value.path()).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
