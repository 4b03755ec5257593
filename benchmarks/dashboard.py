"""How smoothly the dashboard's table scrolls while thousands of symbols tick, beside the same table at rest."""

import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from tests.browser.tab import QUIET_FLAGS, find_chromium
from tests.harness.service import Service, ok

SYMBOLS = [f"S{number:04}" for number in range(5000)]
WARM_UP_TICKS = 40
BATCH = 500
SECONDS = 10

SCROLL = """async (seconds) => {
  const grid = document.querySelector(".grid");
  const frames = [await new Promise(requestAnimationFrame)];
  while (frames.at(-1) < frames[0] + 1000 * seconds) {
    grid.scrollTop += 20;
    frames.push(await new Promise(requestAnimationFrame));
  }
  return frames;
}"""


def push_round(service: Service, random: np.random.Generator, seconds: float) -> None:
    """One tick of each symbol, spread over this long."""
    for start in range(0, len(SYMBOLS), BATCH):
        due = time.monotonic() + seconds * BATCH / len(SYMBOLS)
        returns = random.normal(0.0, 0.01, BATCH).tolist()
        ticks = [{"symbol": name, "return": value} for name, value in zip(SYMBOLS[start:], returns, strict=False)]
        ok(service.client.post("/v1/ticks", json={"ticks": ticks}))
        time.sleep(max(0.0, due - time.monotonic()))


def measure(page: Page, label: str) -> None:
    """Scroll without pause, and print the frame times and the CPU time of the page's own thread."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})
    frames = np.diff(page.evaluate(SCROLL, SECONDS))
    metrics = {item["name"]: item["value"] for item in session.send("Performance.getMetrics")["metrics"]}
    session.detach()
    state = page.inner_text("#connection").lower()
    median, slow = np.percentile(frames, [50, 99])
    print(
        f"{label}: {frames.size / SECONDS:.0f} frames/s, median {median:.0f} ms, 99th percentile {slow:.0f} ms, "
        f"{1000 * metrics['TaskDuration'] / frames.size:.1f} ms of its thread's CPU a frame; {state}"
    )


def measure_ticking(page: Page, service: Service, random: np.random.Generator) -> None:
    stop = threading.Event()

    def tick() -> None:
        while not stop.is_set():
            push_round(service, random, 1.0)

    ticker = threading.Thread(target=tick)
    ticker.start()
    try:
        measure(page, f"{len(SYMBOLS):,} ticks/s (target: 30 frames/s)")
    finally:
        stop.set()
        ticker.join()


def main() -> None:
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder)) as service, sync_playwright() as driver:
        for _ in range(WARM_UP_TICKS):
            push_round(service, random, 0.0)
        browser = driver.chromium.launch(executable_path=find_chromium(), args=QUIET_FLAGS)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        started = time.perf_counter()
        page.goto(service.url)
        page.locator("[data-connection=live]").wait_for()
        print(f"{len(SYMBOLS):,} symbols, sorted by volatility; live after {time.perf_counter() - started:.1f} s")
        page.get_by_role("button", name="Volatility").click()
        measure(page, "At rest")
        measure_ticking(page, service, random)
        browser.close()


if __name__ == "__main__":
    main()
