"""What the service gives the page. These need no browser."""

import numpy as np
import pytest

from tests.harness.feeds import walk
from tests.harness.service import ok, path_of, problem


def read(service, route, symbol, **params):
    return ok(service.client.get(f"/v1/dashboard/{route}", params={"symbol": symbol, **params}))


def test_page_may_load_nothing_from_another_host(service):
    policy = service.client.get("/").headers["content-security-policy"]
    sources = {source for directive in policy.split("; ") for source in directive.split()[1:]}
    assert "default-src 'none'" in policy
    assert sources == {"'none'", "'self'", "'script'"}


def test_assets_are_revalidated_and_nothing_else_is_served(service):
    script = service.client.get("/static/uplot/uPlot.iife.js")
    assert script.headers["content-type"].startswith("text/javascript")
    assert service.client.get(script.url, headers={"If-None-Match": script.headers["etag"]}).status_code == 304
    for name in ("uplot/__init__.py", "..%2F..%2Fmain.py", "js"):
        problem(service.client.get(f"{service.own_url}/static/{name}"), 404)


def test_each_tick_has_the_forecast_made_before_it(service, symbol, returns):
    service.push(symbol, returns=returns[:100])
    history = service.history(symbol)
    ticks = read(service, "chart", symbol, last=40)["ticks"]
    assert ticks == read(service, "chart", symbol, after=60)["ticks"]
    assert ticks["return"] == returns[60:100]
    assert ticks["variance"] == [item["variance"] for item in history[59:99]]
    assert ticks["risk"][1]["value_at_risk"] == [item["risk"][1]["value_at_risk"] for item in history[59:99]]


def test_new_level_has_no_var_in_the_past(service, symbol, returns):
    service.push(symbol, returns=returns[:100])
    ok(service.put(symbol, levels=[0.975]))
    published = service.get(symbol, "/forecast")["risk"][0]["value_at_risk"]
    service.push(symbol, ret=0.01)
    (risk,) = read(service, "chart", symbol, last=3)["ticks"]["risk"]
    assert risk["value_at_risk"] == [None, None, published]


def test_forecasts_in_an_earlier_transform_are_left_out(service, symbol, returns):
    prices = (1000 * np.exp(np.cumsum(returns[:101]))).tolist()
    service.push(symbol, prices=prices[:100])
    ok(service.put(symbol, transform="diff"))
    revised = service.get(symbol, "/forecast")
    latest = service.push(symbol, price=prices[100])
    chart = read(service, "chart", symbol, last=50)
    assert chart["description"]["units"] == "diff"
    assert chart["ticks"]["return"] == pytest.approx(np.diff(prices)[-50:])
    assert chart["ticks"]["variance"] == [None] * 49 + [revised["variance"]]
    assert read(service, "rows", symbol)["items"][0]["sparkline"] == [latest["volatility"]]
    assert read(service, "residuals", symbol) == {"nobs": 1, "diagnostics": None}


def test_residuals_are_returns_over_the_volatility_before_them(service, symbol, returns):
    service.push(symbol, returns=returns[:150])
    volatilities = np.array([item["volatility"] for item in service.history(symbol)[49:149]])
    sample = read(service, "residuals", symbol, last=100)["diagnostics"]["qq"]["sample"]
    assert sample == pytest.approx(np.sort(returns[50:150] / volatilities))


def test_symbol_with_no_ticks_has_empty_columns_and_an_unknown_one_has_no_row(service, symbol):
    ok(service.put(symbol, model="ewma"))
    assert read(service, "chart", symbol)["ticks"]["seq"] == []
    rows = read(service, "rows", [f"{symbol}-unknown", symbol])["items"]
    assert [(row["symbol"], row["units"], row["sparkline"]) for row in rows] == [(symbol, "given", [])]


def test_suspect_tick_is_told_of_from_before_the_chart_until_it_is_confirmed(service, symbol):
    prices = walk(120)
    prices[50:] = [price / 4 for price in prices[50:]]
    service.push(symbol, prices=prices)
    (suspect,) = read(service, "chart", symbol, last=10)["suspects"]
    assert suspect["correction"] == {"seq": 51, "split": 4}
    ok(service.client.post(path_of(symbol, "/corrections"), json=suspect["confirmation"]))
    assert read(service, "chart", symbol)["suspects"] == []
