"""Bars, sides and a symbol's settings."""

import pytest
from playwright.sync_api import expect

from tests.browser.tab import exported, percent, pixels, press, row_of
from tests.harness.feeds import NEW_YORK, sessions, trades, walk
from tests.harness.service import ok, path_of, problem


def test_open_bar_is_revised_in_place_and_its_breach_shows_at_once(visit, service, symbol):
    ok(service.put(symbol, bar="5m", timezone=NEW_YORK, side="short"))
    *times, start, following = sessions(8)[:-20]
    prices = walk(len(times), 0.001)
    limit = service.push(symbol, prices=prices, times=times)["risk"][1]["value_at_risk"]
    page = visit(service, symbol)
    paths, pattern = (page.get_by_role("region", name=name) for name in ("Returns and volatility", "Daily pattern"))
    expect(pattern).to_contain_text(NEW_YORK)
    expect(page.locator(".headline")).to_contain_text("VaR 99%, short")

    for second, factors in enumerate(([1.0], [0.9999, 0.98], [1.02])):
        forecast = service.push(
            symbol, prices=[prices[-1] * factor for factor in factors], times=[start + second] * len(factors)
        )
        expect(paths).to_contain_text(f"#{forecast['seq']}")
        assert ("Breach" in page.locator(".headline").inner_text()) == (factors[-1] > 1)
    expect(page.get_by_role("region", name="Open bar")).to_contain_text("Ticks4")
    assert pixels(pattern, "series-1") > 1000
    forecast = service.push(symbol, price=prices[-1] * 1.02, time=following)
    expect(paths).to_contain_text(f"#{forecast['seq']}")

    rows = exported(page)
    assert [int(row["seq"]) for row in rows] == [item["seq"] for item in service.history(symbol)]
    assert len(rows) == len(times) + 2
    assert (float(rows[-2]["prior_value_at_risk_0.99"]), rows[-2]["breached_0.99"]) == (pytest.approx(limit), "true")

    page.keyboard.press("/")
    page.keyboard.type(symbol)
    volatility, yearly = forecast["volatility"], service.get(symbol)["annualized_volatility"]
    for text in ("Short", "5m", percent(volatility, volatility), f"{100 * yearly:.1f}%"):
        expect(row_of(page, symbol)).to_contain_text(text)


def test_warning_leads_to_the_settings_where_the_symbol_can_also_be_deleted(visit, service, symbol):
    prices, times = trades(600)
    service.push(symbol, prices=prices, times=times)
    page = visit(service, symbol, tolerate="status of 4(22|04)")
    dialog = page.get_by_role("dialog")
    press(page, "Choose a bar")
    dialog.get_by_role("combobox", name="Bar").fill("soon")
    press(dialog, "Save")
    expect(dialog.get_by_role("alert")).to_contain_text("soon")
    dialog.get_by_role("combobox", name="Bar").fill("1m")
    dialog.get_by_label("Levels of VaR").fill("97.5, 99%")
    press(dialog, "Save")
    expect(page.locator(".headline")).to_contain_text("next 1m bar")
    expect(page.get_by_role("button", name="Choose a bar")).to_be_hidden()
    expect(page.get_by_role("main")).to_contain_text("Up to #600, VaR was published for another bar")
    settings = service.get(symbol)
    assert (settings["bar"], settings["levels"], settings["version"]) == ("1m", [0.975, 0.99], 1)

    press(page, "Settings")
    press(page, "Delete symbol")
    press(page, "Delete")
    expect(dialog).to_have_count(0)
    expect(page.get_by_role("heading", name=symbol)).to_have_count(0)
    problem(service.client.get(path_of(symbol)), 404)
