"""The page shows the right number, or none."""

from playwright.sync_api import expect

from tests.browser.tab import exported, listed, row_of, shown
from tests.harness.service import ok, path_of


def test_chart_that_was_left_open_holds_the_var_published_before_each_return(visit, service, symbol, returns):
    first = service.push(symbol, returns=returns[:200])
    page = visit(service, symbol)
    paths = page.get_by_role("region", name="Returns and volatility")
    expect(paths).to_contain_text("#200")
    service.push(symbol, returns=returns[200:230])
    expect(paths).to_contain_text("#230")
    ok(service.put(symbol, model="ewma"))
    revised = service.get(symbol, "/forecast")
    expect(page.locator(".headline")).to_contain_text(shown(revised["risk"][1]["value_at_risk"]))
    service.push(symbol, ret=-0.5)
    expect(paths).to_contain_text("#231")

    rows = exported(page)
    assert [int(row["seq"]) for row in rows] == list(range(1, 232))
    assert (rows[0]["prior_value_at_risk_0.99"], rows[0]["breached_0.99"], rows[0]["time"]) == ("", "", "")
    assert float(rows[200]["prior_value_at_risk_0.99"]) == first["risk"][1]["value_at_risk"]
    assert float(rows[230]["prior_value_at_risk_0.99"]) == revised["risk"][1]["value_at_risk"]
    assert [row["breached_0.95"] == "true" for row in rows] == [
        item["risk"][0]["breached"] for item in service.history(symbol)
    ]


def test_deleted_symbol_leaves_no_figures_and_comes_back_without_any(visit, service, symbol, returns):
    forecast = service.push(symbol, returns=returns[:100])
    page = visit(service, symbol, tolerate="status of 404")
    main = page.get_by_role("main")
    expect(main).to_contain_text(shown(forecast["volatility"]))
    service.client.delete(path_of(symbol))
    expect(main).to_contain_text("no such symbol")
    assert shown(forecast["volatility"]) not in main.inner_text()

    service.push(symbol, price=100.0)
    expect(main).to_contain_text("Warming up")
    assert page.locator(".headline .value").all_inner_texts()[:4] == ["–"] * 4


def test_table_of_thousands_is_searched_sorted_and_opened_by_keyboard(visit, start_service, returns):
    service = start_service()
    ticks = [{"symbol": f"S{number:04}", "return": 0.01} for number in range(5000)]
    ok(service.client.post("/v1/ticks", json={"ticks": ticks}))
    for name, scale in (("S0007", 1), ("S4000", 3), ("S2500", 2)):
        service.push(name, returns=[scale * value for value in returns[:100]])
    page = visit(service)
    grid = page.get_by_role("grid")
    expect(grid).to_have_attribute("aria-rowcount", "5001")
    assert len(listed(page)) < 60
    grid.press("End")
    expect(row_of(page, "S4999")).to_be_in_viewport()

    for order in (["S4000", "S2500", "S0007"], ["S0007", "S2500", "S4000"]):
        page.get_by_role("button", name="Volatility").click()
        assert listed(page)[:4] == [*order, "S0000"]
    forecast = service.push("S0007", ret=-0.1)
    expect(row_of(page, "S0007")).to_contain_text(shown(forecast["risk"][1]["expected_shortfall"]))
    expect(row_of(page, "S0007")).to_contain_text("Breach")

    page.keyboard.press("/")
    page.keyboard.type("s250")
    assert listed(page) == [f"S250{digit}" for digit in range(10)]
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("heading", level=1)).to_have_text("S2501")
    page.keyboard.press("[")
    expect(page.get_by_role("heading", level=1)).to_have_text("S2500")
