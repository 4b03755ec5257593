"""Alert rules, from the page."""

from playwright.sync_api import expect

from tests.browser.tab import press
from tests.harness.books import Desk, simulated_prices
from tests.harness.service import ok
from tests.service.alerts.helpers import Receiver


def test_rule_is_made_tried_edited_and_deleted(visit, service, symbol, request):
    receiver, name = Receiver().start(), f"<b>{symbol}</b>"
    request.addfinalizer(receiver.close)
    page = visit(service, at="rules")
    main, dialog = page.get_by_role("main"), page.get_by_role("dialog")

    def stored():
        return [rule for rule in ok(service.client.get("/v1/alert-rules"))["items"] if rule["name"] == name]

    press(page, "New rule")
    dialog.get_by_label("Which").fill(symbol)
    dialog.get_by_label("Kind").select_option("High volatility")
    fields = {"Name": name, "Threshold": "3%", "Webhook URL": f"{receiver.url}?token=1", "Headers": "X-Desk: rates"}
    for label, text in fields.items():
        dialog.get_by_label(label).first.fill(text)
    press(dialog, "Save")
    expect(main).to_contain_text("whsec_")
    expect(main).to_contain_text(f'There is no symbol "{symbol}"')
    expect(page.get_by_role("row").filter(has_text=name)).to_contain_text("Volatility is above 0.03")

    press(page, f"Edit {name}")
    dialog.get_by_label("Threshold").fill("0.05")
    press(dialog, "Save")
    expect(page.get_by_role("row").filter(has_text=name)).to_contain_text("above 0.05")
    assert [(rule["symbols"], rule["threshold"]) for rule in stored()] == [([symbol], 0.05)]

    press(page, f"Try {name}")
    expect(main).to_contain_text("was delivered. The receiver answered 204")
    assert [post.headers["x-desk"] for post in receiver.posts] == ["rates"]
    receiver.answer = lambda _: 403
    press(page, f"Try {name}")
    expect(main.get_by_role("alert")).to_contain_text("403")

    press(page, f"Delete {name}")
    press(dialog, "Delete")
    expect(page.get_by_role("row").filter(has_text=name)).to_have_count(0)
    assert stored() == []


def test_rule_on_a_portfolio_raises_an_alert_that_leads_to_its_page(visit, service):
    desk, prices = Desk(service), simulated_prices(61, 2)
    desk.open(prices[:60], [500_000, 100_000])
    page = visit(service, at="rules")
    dialog = page.get_by_role("dialog")
    press(page, "New rule")
    dialog.get_by_label("Watches").select_option("Portfolios")
    dialog.get_by_label("Kind").select_option("High VaR")
    for label, text in {"Name": desk.name, "Which": desk.name, "Threshold": "1,000"}.items():
        dialog.get_by_label(label).fill(text)
    press(dialog, "Save")
    expect(page.get_by_role("row").filter(has_text=desk.name)).to_contain_text("The 99% VaR is above 1000")

    desk.push(prices[60:])
    page.get_by_role("complementary").get_by_role("link", name=desk.name).click()
    expect(page.get_by_role("region", name="Contributions")).to_be_visible()
    for rule in ok(service.client.get("/v1/alert-rules"))["items"]:
        if rule["name"] == desk.name:
            service.client.delete(f"/v1/alert-rules/{rule['id']}")
