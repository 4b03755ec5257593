"""Seeing mistakes, and mending them."""

import json

from playwright.sync_api import expect

from tests.browser.tab import drop, exported, percent, press, row_of
from tests.harness.feeds import NEW_YORK, numbers, walk, weekdays


def test_suspect_tick_is_mended_by_one_click(visit, service, symbol):
    prices, times = walk(200), weekdays(200)
    sound = service.push(f"sound-{symbol}", prices=prices, times=times)
    service.push(symbol, prices=prices[:190], times=times[:190])
    page = visit(service)
    page.get_by_role("searchbox").fill(symbol)
    expect(row_of(page, symbol)).to_be_visible()
    service.push(symbol, prices=[100 * prices[190], *prices[191:]], times=times[190:])
    row_of(page, symbol).get_by_text("Suspect").click()

    expect(page.get_by_role("main")).to_contain_text("looks like a misplaced decimal point")
    press(page, f"Correct the price to {prices[190]}")
    expect(page.get_by_role("region", name="Corrections")).to_contain_text(f"→ {prices[190]}")
    expect(page.locator(".headline")).to_contain_text(percent(sound["volatility"], sound["volatility"]))
    expect(page.locator(".warnings")).to_be_empty()
    assert numbers(service.get(symbol, "/forecast")) == numbers(sound)
    assert float(exported(page)[190]["price"]) == prices[190]


def test_tick_is_picked_on_the_chart_and_corrected_in_each_way(visit, service, symbol):
    before = service.push(symbol, prices=walk(60), times=weekdays(60))
    page = visit(service, symbol, tolerate="status of 409")
    chart = page.get_by_role("img", name="Returns against")
    dialog, made = page.get_by_role("dialog"), page.get_by_role("region", name="Corrections")
    place = page.locator(".legend .place").first

    def correct(way, text=None):
        chart.click()
        press(dialog, way)
        if text:
            dialog.get_by_role("textbox").fill(text)
        press(dialog, "Correct")

    chart.locator("canvas").wait_for()
    chart.hover()
    expect(place).not_to_contain_text("#60")
    seq = int(place.inner_text().partition("#")[2])
    correct("Void")
    expect(made).to_contain_text(f"#{seq}")
    assert service.history(symbol)[seq - 1]["corrected"] == {"void": True}
    press(made, "Undo")
    expect(made).to_contain_text("Put back")
    assert numbers(service.get(symbol, "/forecast")) == numbers(before)

    day = service.history(symbol)[seq - 1]["time"][:10]
    for way, text, listed in (
        ("Price", "1,234.5", "→ 1234.5"),
        ("Split", "2", "none → 2-for-1"),
        ("Time", f"{day}T20:00:00Z", f"→ {day} 20:00:00"),
        ("Return", "1.5%", "→ 0.015"),
    ):
        correct(way, text)
        expect(made).to_contain_text(listed)
    correct("Time", "2001-01-01")
    expect(dialog.get_by_role("alert")).to_contain_text("between those of its neighbours")

    press(dialog, "Cancel")
    page.get_by_role("heading", level=1).hover()
    chart.press("ArrowLeft")
    chart.press("Enter")
    expect(dialog.locator("[aria-current=true]")).to_contain_text("#59")


def test_files_are_imported_with_a_bar_and_a_zone_and_can_correct_what_is_stored(visit, service, symbol):
    rows = [{"time": f"2024-03-04 10:{5 * n:02}", "close": 100.0 + n % 3} for n in range(12)]
    page = visit(service)
    dialog = page.get_by_role("dialog")
    press(page, "Import")
    dialog.get_by_text("Options").click()
    dialog.get_by_role("combobox", name="Bar").fill("5m")
    dialog.get_by_role("combobox", name="Time zone").fill(NEW_YORK)
    drop(page, {f"{symbol}.json": json.dumps(rows), f"{symbol}-B.jsonl": "\n".join(map(json.dumps, rows))})
    expect(dialog.get_by_text("Added 12 rows")).to_have_count(2)
    settings = service.get(symbol)
    assert (settings["bar"], settings["timezone"], settings["time"]) == ("5m", NEW_YORK, "2024-03-04T15:55:00Z")

    rows[4]["close"] = 105.0
    drop(page, {f"{symbol}.json": json.dumps(rows)})
    press(dialog, "Correct the stored ticks")
    expect(dialog).to_contain_text("Corrected 1 stored tick.")
    assert service.history(symbol)[4]["corrected"] == {"price": 105.0}
