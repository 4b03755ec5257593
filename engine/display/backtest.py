"""A backtest as tables, columns and a chart."""

import numpy as np

from engine.backtesting.result import Backtest
from engine.display.chart import Chart
from engine.display.report import NONE, Report, Table, figure, percent
from engine.display.risk import P_FOOTNOTE, Document, calendar_note, forecast_columns, p_value, span

_MOST_LINES = 4


def report(backtest: Backtest) -> Report:
    result = backtest.to_dict()
    window = f"{'an expanding window from' if result['expanding'] else 'a window of'} {result['window']:,}"
    title = f"{result['observations']:,} forecasts{span(backtest, int(backtest.scored.argmax()))}, {window}"
    title += f", refitted every {result['refit_every']:,}"
    proxy = "high-low ranges" if result["proxy"] == "parkinson" else "squared returns"
    scores = [
        [
            row["name"],
            figure(row["qlike"], ".4f"),
            figure(row["mse"]),
            figure(row["mae"]),
            p_value(row["diebold_mariano"]),
        ]
        for row in result["models"]
    ]
    tables = [
        Table(["Variance", "QLIKE", "MSE", "MAE", "p, same as best"], scores),
        *(_coverage(result["models"], index, level) for index, level in enumerate(result["levels"])),
    ]
    footnote = f"Variances are scored against {proxy}; lower is better. {P_FOOTNOTE} {calendar_note(result)}".strip()
    return Report(f"{title}: {result['best']} is best", tables, result["warnings"], footnote)


def columns(backtest: Backtest) -> dict[str, np.ndarray]:
    """Each model's columns start with its name, as gjr_variance."""
    returns = backtest.given.values
    found = {"return": returns, "scored": backtest.scored}
    for name in backtest.models:
        own = backtest.forecasts[name]
        made = forecast_columns(own, backtest.plan.levels, own.value_at_risk < -returns[:, None])
        found |= {f"{name}_{key}": values for key, values in made.items()}
    return found


def draw(backtest: Backtest, chart: Chart) -> None:
    """The best models' VaR at the highest level, and the breaches of the very best."""
    returns, highest = backtest.given.values, int(np.argmax(backtest.plan.levels))
    chart.outcomes(returns, f"VaR {percent(backtest.plan.levels[highest])} out of sample, best model first", "Return")
    limits = {name: backtest.forecasts[name].value_at_risk[:, highest] for name in backtest.ranking[:_MOST_LINES]}
    for name, limit in limits.items():
        chart.line(-limit, name)
    best = backtest.ranking[0]
    chart.breaches(returns, backtest.scored & (limits[best] < -returns), f"Breaches of {best}")


def _coverage(models: list[Document], index: int, level: float) -> Table:
    rows = []
    for model in models:
        risk = model["risk"][index]
        counts = f"{risk['breaches']:,}", figure(risk["expected_breaches"], ",.1f")
        tests = (p_value(risk[name]) for name in ("kupiec", "independence", "es_test"))
        rows.append([model["name"], *counts, *tests, risk["traffic_light"] or NONE])
    return Table([f"VaR {percent(level)}", "Breaches", "Expected", "p, rate", "p, clusters", "p, ES", "Light"], rows)
