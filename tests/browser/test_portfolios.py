"""Portfolios, from the page."""

from urllib.parse import quote

from playwright.sync_api import expect

from tests.browser.tab import drop, pixels, press, row_of
from tests.harness.books import Desk, simulated_prices, var_of
from tests.harness.service import ok, path_of, problem


def money(value):
    return f"{value:,.0f}".replace("-", "−")


def test_dropped_file_becomes_a_live_book_whose_edits_show_their_effect_first(visit, service, symbol):
    desk, prices = Desk(service, f"<i>{symbol}/a"), simulated_prices(121)
    first, second, third = prices.columns
    desk.push(prices[:120])
    page = visit(service, at="portfolios", tolerate="status of 422")
    dialog, effect = page.get_by_role("dialog"), page.get_by_role("region", name="Effect")
    expect(page.locator("#connection")).to_have_text("Live")
    drop(page, {"book.csv": f"symbol,position\n{first},900000\n{second},-300000\n"})
    wanted = ok(desk.ask(positions={first: 900_000, second: -300_000}))
    expect(effect).to_contain_text(money(var_of(wanted)))
    dialog.get_by_label("Name").fill(desk.name)
    press(dialog, "Save")

    headline, chart = page.locator(".headline"), page.get_by_role("region", name="P&L")
    expect(page.get_by_role("heading", level=1)).to_have_text(desk.name)
    expect(headline).to_contain_text(money(var_of(wanted)))
    for part in wanted["contributions"]:
        row = row_of(page, part["symbol"])
        expect(row).to_contain_text(f"{money(part['value_at_risk'])}{100 * part['share']:.1f}%".replace("-", "−"))
    correlation = ok(service.client.get("/v1/correlations", params={"portfolio": desk.name}))["correlation"][0][1]
    expect(page.get_by_title(f"{first} and {second}")).to_have_text(f"{correlation:.2f}")
    assert pixels(chart, "returns") > 500

    press(page, "Edit positions")
    dialog.get_by_label("Symbol").last.fill("no-such")
    expect(effect).to_contain_text("no-such needs an amount")
    dialog.get_by_label("Amount", exact=True).nth(2).fill("-400,000")
    expect(effect.get_by_role("alert")).to_contain_text("no-such")
    dialog.get_by_label("Symbol").nth(2).fill(third)
    after = var_of(ok(desk.ask(portfolio=desk.name, trade={third: -400_000})))
    expect(effect).to_contain_text(f"{money(var_of(wanted))}{money(after)}{money(after - var_of(wanted))}")
    assert third not in desk.get("")["positions"]
    press(dialog, "Save")
    expect(headline).to_contain_text(money(after))

    prices.loc[prices.index[120], first] *= 0.8
    desk.push(prices[120:121][[first, second]])
    expect(page.locator(".waiting")).to_have_text(f"Waiting for {third}")
    desk.push(prices[120:121][[third]])
    expect(headline).to_contain_text("Breach of 99%")
    expect(chart).to_contain_text(f"−VaR 99%−{money(after)}")
    expect(chart).to_contain_text(f"P&L{money(desk.get()['pnl'])}")

    page.keyboard.press("Escape")
    expect(row_of(page, desk.name)).to_contain_text(money(var_of(desk.get())))


def test_book_that_loses_a_member_names_it_shows_no_var_and_can_be_deleted(visit, service):
    desk, prices = Desk(service), simulated_prices(80)
    book = desk.open(prices, [9000, -2000, 4000], "quantities")
    page = visit(
        service, at=f"portfolio/{quote(desk.name)}", tolerate="status of 4", viewport={"width": 360, "height": 740}
    )
    expect(page.locator(".headline")).to_contain_text(money(var_of(book)))
    expect(page.get_by_role("region", name="Backtest")).to_contain_text("Kupiec")
    assert page.locator("article").evaluate("element => element.scrollWidth - element.clientWidth") == 0

    service.client.delete(path_of(prices.columns[1]))
    expect(page.get_by_role("main").get_by_role("alert").first).to_contain_text(prices.columns[1])
    expect(page.locator(".headline .value")).to_contain_text(["–"] * 3)
    press(page, "Delete")
    press(page.get_by_role("dialog"), "Delete")
    expect(page.get_by_role("heading", level=1)).to_have_text("Portfolios")
    problem(service.client.get(desk.path), 404)
