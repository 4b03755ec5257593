"""Keys, and a service that goes away."""

from playwright.sync_api import expect

from tests.browser.tab import listed, row_of, shown
from tests.harness.service import path_of


def enter_key(page, key):
    page.get_by_role("textbox", name="Key").fill(key)
    page.get_by_role("button", name="Connect").click()


def test_key_is_asked_for_and_a_read_only_one_offers_no_changes(visit, start_service):
    writer, reader = "writer-key-0123456789?>~", "reader-key-0123456789?>~"
    service = start_service(api_keys=writer, read_keys=reader)
    service.client.headers["Authorization"] = f"Bearer {writer}"
    page = visit(service, tolerate="status of 401")
    enter_key(page, "wrong")
    expect(page.get_by_role("dialog")).to_contain_text("does not accept")
    enter_key(page, reader)
    expect(page.locator("#connection")).to_have_text("Live, read-only")
    expect(page.get_by_role("button", name="Import")).to_be_hidden()
    service.push("A", ret=0.01)
    expect(row_of(page, "A")).to_be_visible()

    page.get_by_role("button", name="Key", exact=True).click()
    enter_key(page, writer)
    expect(page.get_by_role("button", name="Import")).to_be_visible()
    page.reload()
    expect(page.locator("#connection")).to_have_text("Live")
    assert page.evaluate("localStorage.length") == 0


def test_lost_connection_is_shown_and_what_was_missed_is_made_up(visit, service, symbol, returns):
    gone, anew = f"{symbol}-gone", f"{symbol}-anew"
    for name in (symbol, gone, anew):
        service.push(name, returns=returns[:100])
    page = visit(service, tolerate="ERR_INTERNET_DISCONNECTED|WebSocket")
    page.get_by_role("searchbox").fill(symbol)
    expect(row_of(page, gone)).to_be_visible()

    page.context.set_offline(True)
    expect(page.get_by_role("alert").first).to_contain_text("Not live: figures are as of")
    expect(page.get_by_role("grid")).to_have_css("filter", "grayscale(1)")
    for name in (gone, anew):
        service.client.delete(path_of(name))
    missed = {symbol: service.push(symbol, ret=0.05), anew: service.push(anew, returns=returns[500:550])}

    page.context.set_offline(False)
    expect(page.locator("#connection")).to_have_text("Live")
    assert listed(page) == [symbol, anew]
    for name, forecast in missed.items():
        assert shown(forecast["volatility"]) in row_of(page, name).inner_text()
