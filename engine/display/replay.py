"""A replay as tables, columns and a chart."""

import math

import numpy as np

from engine.display.chart import Chart
from engine.display.report import NONE, Report, Table, figure
from engine.display.risk import P_FOOTNOTE, breach_table, draw_limits, forecast_columns, risk_rows, span
from engine.online.registry import describe
from engine.online.replay import Replay


def report(run: Replay) -> Report:
    params = [[name, figure(value, "#.6g")] for name, value in run.params.items()]
    variance = float(run.forecast(1)[0])
    ahead = [["Volatility, next period", figure(math.sqrt(variance))]]
    ahead += risk_rows(run.risk(run.levels)) if math.isfinite(variance) else [["Warming up", NONE]]
    tables = [
        Table(["Parameter", "Latest"], params),
        Table(["Forecast", "Value"], ahead),
        breach_table(run, run.opens),
    ]
    return Report(_title(run) + span(run), tables, run.warnings, P_FOOTNOTE)


def columns(run: Replay) -> dict[str, np.ndarray]:
    return {"return": run.given.values, **forecast_columns(run, run.levels, run.breached)}


def draw(run: Replay, chart: Chart) -> None:
    chart.outcomes(run.given.values, _title(run), "Return")
    draw_limits(run, run.given.values, chart, 1.0 if run.side == "short" else -1.0)


def _title(run: Replay) -> str:
    details = [f"{run.bar} bars"] * bool(run.bar) + ["short"] * (run.side == "short")
    return ", ".join([describe(run.state)["model"], f"{run.variance.size:,} returns", *details])
