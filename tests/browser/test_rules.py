"""Alert rules, from the page."""

from playwright.sync_api import expect

from tests.browser.tab import press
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
