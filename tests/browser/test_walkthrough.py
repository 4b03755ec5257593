"""What a user does with the dashboard, in a real browser."""

import re
from datetime import date, timedelta

import numpy as np
from playwright.sync_api import expect

import engine
from tests.browser.tab import drop, exported, percent, pixels, press, shown

HOSTILE = ["<img src=x onerror=alert(1)>", "=1+1", "[bold]x", '@a,"b";=c/?#%41']


def price_file(name, returns):
    prices = (100 * np.exp(np.cumsum([0.0, *returns]))).tolist()
    lines = [f"{date(2020, 1, 1) + timedelta(day)},{price!r}" for day, price in enumerate(prices)]
    return {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": "\n".join(["Date,Adj Close", *lines]).encode()}


def test_file_becomes_a_chart_that_takes_ticks_and_a_refit(visit, service, symbol, returns):
    page = visit(service)
    page.get_by_role("button", name="Import", exact=True).click()
    page.locator("input[type=file]").set_input_files(price_file(symbol, returns[:900]))
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("Added 901 rows")
    expect(dialog).to_contain_text("Adj Close")
    dialog.get_by_role("link", name=symbol).click()

    paths = page.get_by_role("region", name="Returns and volatility")
    expect(paths).to_contain_text("#901")
    assert pixels(paths, "returns") > 1000

    forecast = service.push(symbol, ret=-0.2)
    headline = page.locator(".headline")
    expect(headline).to_contain_text("Breach of 99%")
    expect(headline).to_contain_text(percent(forecast["volatility"], forecast["volatility"]))
    expect(paths).to_contain_text("Return−20.0")
    assert pixels(paths, "bad") > 100

    refit = page.get_by_role("region", name="Refit")
    refit.get_by_role("button", name="Fit and compare").click()
    for entry in ("GJR", "Component 2", "Jumps"):
        expect(refit.locator(".legend").first).to_contain_text(entry)
    assert min(pixels(refit, colour) for colour in ("series-1", "series-2", "series-5")) > 100
    expect(refit.get_by_role("row").filter(has_text="fSVM")).to_contain_text("Cannot stream")
    expect(refit.get_by_text("Lowest", exact=True)).to_be_visible()


def test_refit_is_scored_against_the_serving_model_before_it_is_applied(visit, service, symbol, returns):
    forecast = service.push(symbol, returns=returns[:1500])
    page = visit(service, symbol)
    refit, headline = page.get_by_role("region", name="Refit"), page.locator(".headline")
    for model in ("GJR", "CGARCH", "fSVM", "IGARCH"):
        refit.get_by_role("checkbox", name=model, exact=True).click()
    press(refit, "Fit and compare")
    refit.get_by_role("button", name="Apply IGARCH").wait_for()
    scores = engine.backtest(returns[:1500], ["adaptive", "igarch-t"], window=1000, refit_every=250).models
    own, serving = (scores[name]["qlike"] for name in ("igarch-t", "adaptive"))
    rows = refit.get_by_role("table").nth(1).get_by_role("row")
    expect(rows.nth(1)).to_contain_text(f"Serving nowadaptive–−{-serving:.4f}")
    expect(rows.nth(2)).to_contain_text(f"−{-own:.4f}+{own - serving:.4f}")

    press(refit, "Apply IGARCH")
    expect(page.get_by_role("dialog")).to_contain_text("IGARCH forecast worse than the serving model")
    assert service.get(symbol)["model"] == "adaptive"
    press(page, "Apply anyway")
    expect(page.get_by_role("region", name="Model")).to_contain_text("igarch, version 2")
    expect(headline).to_contain_text(shown(service.get(symbol, "/forecast")["volatility"]))
    expect(rows.nth(2)).to_contain_text(re.compile("The same.*Serving"))

    press(page, "Restore")
    expect(headline).to_contain_text(shown(forecast["volatility"]))
    expect(refit.get_by_role("button", name="Apply IGARCH")).to_be_visible()


def test_ambiguous_file_is_settled_by_a_choice(visit, service, symbol):
    page = visit(service, tolerate="status of 422")
    expect(page.get_by_role("status").first).to_have_text("Live")
    rows = "".join(f"0{n}/0{n + 1}/202{n},{100 + n}\n" for n in range(1, 7))
    drop(page, {f"{symbol}.csv": f"date,close\n{rows}"})
    page.get_by_role("button", name="Day first").click()
    expect(page.get_by_role("dialog")).to_contain_text("Added 6 rows")
    assert service.history(symbol)[0]["time"] == "2021-02-01T00:00:00Z"


def test_symbols_stay_text_and_the_lack_of_a_rule_is_always_told(visit, start_service, returns):
    service = start_service()
    page = visit(service)
    expect(page.get_by_role("main")).to_contain_text(f"curl {service.url}/v1/symbols/SPX/ticks")
    page.get_by_role("button", name="Alert on 99% VaR breaches").click()
    expect(page.get_by_text("No alerts so far")).to_be_visible()
    for name in HOSTILE:
        service.push(name, returns=returns[:100])
        service.push(name, ret=-0.3)
        expect(page.get_by_role("grid").get_by_role("link", name=name, exact=True)).to_be_visible()
        expect(page.get_by_role("complementary").get_by_role("link").first).to_have_text(name)
    safe = {"=1+1": "'=1+1", HOSTILE[3]: "'@a,\"b\";'=c/?#%41"}
    assert {row["symbol"] for row in exported(page)} == {safe.get(name, name) for name in HOSTILE}

    for name in HOSTILE:
        page.get_by_role("grid").get_by_role("link", name=name, exact=True).click()
        expect(page.get_by_role("heading", level=1)).to_have_text(name)
        expect(page.get_by_role("region", name="Versions")).to_contain_text("Serving")
        assert {row["symbol"] for row in exported(page)} == {safe.get(name, name)}
        page.keyboard.press("Escape")
    drop(page, {f"{HOSTILE[0]} 2.csv": "date,close\n2020-01-13,101.5\n2020-01-14,102.5\n"})
    expect(page.get_by_role("dialog").get_by_role("link")).to_contain_text("<img src")
    assert page.locator("img:not(.brand img)").count() == 0

    press(page, "Close")
    page.get_by_role("link", name="Rules").click()
    press(page, "Delete Rule 1")
    press(page.get_by_role("dialog"), "Delete")
    for part in ("main", "complementary"):
        expect(page.get_by_role(part)).to_contain_text("There is no alert rule")
    expect(page.get_by_role("complementary").get_by_role("link")).to_have_count(len(HOSTILE))


def test_phone_has_no_sideways_scroll_and_follows_a_dark_system(visit, service, symbol, returns):
    service.push(symbol, returns=returns[:300])
    page = visit(service, symbol, viewport={"width": 360, "height": 740}, color_scheme="dark")
    expect(page.get_by_role("region", name="Backtest")).to_contain_text("Kupiec")
    overflow = "element => element.scrollWidth - element.clientWidth"
    assert [page.locator(part).evaluate(overflow) for part in ("html", "article")] == [0, 0]
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")

    page.get_by_role("button", name="Switch between light and dark").click()
    page.get_by_role("link", name="Symbols").click()
    page.reload()
    expect(page.get_by_role("grid")).to_be_visible()
    assert [page.locator(part).evaluate(overflow) for part in ("html", ".grid")] == [0, 0]
    expect(page.locator("html")).to_have_attribute("data-theme", "light")
