"""What replays, backtests and portfolios show alike: VaR and ES by level, and how they held."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from engine.display.chart import Chart
from engine.display.report import NONE, Table, figure, percent
from engine.frames.dates import as_array
from engine.kernel import Vector
from engine.risk import coverage

Document = dict[str, Any]

P_FOOTNOTE = "A p under 0.05 counts against a model."


def p_value(test: Document | None) -> str:
    return figure(test["p_value"] if test else None, ".3f")


def span(result: Any, first: int = 0) -> str:
    """The dates of a result's input, from row `first` on, for its title."""
    dates = result.given and result.given.dates
    if dates is None or not len(dates) or as_array(dates).dtype.kind in "fiub":
        return ""
    start, end = (str(dates[index]).split(" 00:00:00")[0].split("T00:00:00")[0] for index in (first, -1))
    return f", {start} to {end}"


def calendar_note(result: Document) -> str:
    if not (calendar := result.get("calendar")):
        return ""
    return f"The daily pattern of {calendar['bar']} bars in {calendar['timezone']} is learned, and is in the forecasts."


def risk_rows(risk: Iterable[Document], form: str = "#.4g") -> list[list[str]]:
    return [
        [f"{title}, {percent(row['level'])}", figure(row[key], form)]
        for row in risk
        for title, key in (("Value at risk", "value_at_risk"), ("Expected shortfall", "expected_shortfall"))
    ]


def breach_table(run: Any, opens: np.ndarray | None = None) -> Table:
    """The tests of a run's breaches. Where `opens` marks the rows that open a bar, a bar counts once, by its close."""
    rows, opens = [], np.ones(run.variance.size, bool) if opens is None else opens
    for index, level in enumerate(run.levels):
        breached = run.breached[np.roll(opens, -1), index][np.isfinite(run.value_at_risk[opens, index])]
        count, size, tests = int(np.count_nonzero(breached)), breached.size, [NONE] * 3
        if size > 1:
            tests = [
                p_value(coverage.kupiec(count, size, level)._asdict()),
                p_value(coverage.independence(breached)._asdict()),
                coverage.traffic_light(count, size, level),
            ]
        rows.append([percent(level), f"{size:,}", f"{count:,}", figure(size * (1.0 - level), ",.1f"), *tests])
    return Table(["VaR", "Forecasts", "Breaches", "Expected", "p, rate", "p, clusters", "Light"], rows)


def forecast_columns(forecasts: Any, levels: Sequence[float], breached: np.ndarray) -> dict[str, np.ndarray]:
    """Named as value_at_risk_99."""
    columns = {"variance": forecasts.variance, "volatility": np.sqrt(forecasts.variance)}
    arrays = {"value_at_risk": forecasts.value_at_risk, "expected_shortfall": forecasts.expected_shortfall}
    for index, level in enumerate(levels):
        for name, array in (arrays | {"breached": breached}).items():
            columns[f"{name}_{100 * level:.10g}"] = array[:, index]
    return columns


def draw_limits(run: Any, outcomes: Vector, chart: Chart, sign: float = -1.0) -> None:
    """Each level's VaR on the side of the losses, and the breaches of the highest."""
    for index, level in enumerate(run.levels):
        chart.line(sign * run.value_at_risk[:, index], f"VaR {percent(level)}")
    highest = int(np.argmax(run.levels))
    chart.breaches(outcomes, run.breached[:, highest], f"Breaches of {percent(run.levels[highest])}")
