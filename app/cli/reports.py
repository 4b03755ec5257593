"""A fit and a backtest as tables."""

import math
from typing import Any

from rich.table import Table
from rich.text import Text

from app.cli.tables import NONE, console, figure, percent, plain, table

Document = dict[str, Any]

_COLOURS = {"green": "green", "converged": "green", "amber": "yellow", "boundary": "yellow"}
_TESTS = {"ljung_box": "Ljung-Box p", "ljung_box_squared": "Ljung-Box p, squares", "arch_lm": "ARCH-LM p"}


def show_fit(fit: Document, diagnostics: Document) -> None:
    title = f"{fit['model']}, {fit['dist']} errors, {fit['mean']} mean, {fit['nobs']:,} returns: "
    heading = plain(title, "bold") + _coloured(fit["status"])
    if fit["message"] and fit["status"] != "converged":
        heading += plain(f" ({fit['message']})")
    parts: list[Text | Table] = [heading, _parameters(fit), _statistics(fit, diagnostics), _forecast(fit)]
    if fit["ranking"]:
        rows = (
            [
                row["model"],
                row["dist"],
                row["status"],
                *(figure(row[key], ",.2f") for key in ("loglik", "bic", "delta_bic")),
            ]
            for row in fit["ranking"]
        )
        parts.append(table(["Candidate", "Errors", "Status", "Log-likelihood", "BIC", "Above best"], rows, left=3))
    _show(parts, fit["warnings"])


def show_backtest(result: Document) -> None:
    window = f"{'an expanding window from' if result['expanding'] else 'a window of'} {result['window']:,}"
    title = f"{result['observations']:,} forecasts, {window}, refitted every {result['refit_every']:,}: "
    proxy = "high-low ranges" if result["proxy"] == "parkinson" else "squared returns"
    scores = (
        [row["name"], figure(row["qlike"], ".4f"), figure(row["mse"]), figure(row["mae"]), _p(row["diebold_mariano"])]
        for row in result["models"]
    )
    parts: list[Text | Table] = [
        plain(f"{title}{result['best']} is best", "bold"),
        table(["Variance", "QLIKE", "MSE", "MAE", "p, same as best"], scores),
        *(_coverage(result["models"], index, level) for index, level in enumerate(result["levels"])),
        plain(f"Variances are scored against {proxy}; lower is better. A p under 0.05 counts against a model.", "dim"),
    ]
    _show(parts, result["warnings"])


def _show(parts: list[Text | Table], warnings: list[str]) -> None:
    out = console()
    for part in parts:
        out.print()
        out.print(part)
    for warning in warnings:
        out.print(plain(f"warning: {warning}", "yellow"))


def _parameters(fit: Document) -> Table:
    rows = []
    for name, value in fit["params"].items():
        error = fit["std_errors"].get(name)
        rows.append([name, figure(value, "#.6g"), figure(error), figure(value / error, ".2f") if error else NONE])
    return table(["Parameter", "Estimate", "Robust std. error", "t"], rows)


def _statistics(fit: Document, diagnostics: Document) -> Table:
    long_run = fit["long_run_variance"]
    rows = {
        "Log-likelihood": figure(fit["loglik"], ",.2f"),
        "AIC": figure(fit["aic"], ",.2f"),
        "BIC": figure(fit["bic"], ",.2f"),
        **({} if fit["objective"] is None else {"Objective": figure(fit["objective"], ",.2f")}),
        "Persistence": figure(fit["persistence"], ".4f"),
        "Half-life, periods": figure(fit["half_life"], ",.1f"),
        "Long-run volatility": figure(long_run and math.sqrt(long_run)),
        **{title: _p(diagnostics[key]) for key, title in _TESTS.items()},
    }
    return table(["Statistic", "Value"], rows.items())


def _forecast(fit: Document) -> Table:
    variances = fit["forecast"]
    rows = [["Volatility, next period", figure(math.sqrt(variances[0]))]]
    for risk in fit["risk"]:
        rows.append([f"Value at risk, {percent(risk['level'])}", figure(risk["value_at_risk"])])
        rows.append([f"Expected shortfall, {percent(risk['level'])}", figure(risk["expected_shortfall"])])
    if len(variances) > 1:
        rows.append([f"Volatility in period {len(variances):,}", figure(math.sqrt(variances[-1]))])
        rows.append([f"Volatility over {len(variances):,} periods", figure(math.sqrt(sum(variances)))])
    return table(["Forecast", "Value"], rows)


def _coverage(models: list[Document], index: int, level: float) -> Table:
    rows = []
    for model in models:
        risk = model["risk"][index]
        counts = f"{risk['breaches']:,}", figure(risk["expected_breaches"], ",.1f")
        tests = (_p(risk[name]) for name in ("kupiec", "independence", "es_test"))
        rows.append([model["name"], *counts, *tests, _coloured(risk["traffic_light"] or NONE)])
    return table([f"VaR {percent(level)}", "Breaches", "Expected", "p, rate", "p, clusters", "p, ES", "Light"], rows)


def _p(test: Document | None) -> str:
    return figure(test["p_value"] if test else None, ".3f")


def _coloured(word: str) -> Text:
    return plain(word, "" if word == NONE else _COLOURS.get(word, "red"))
