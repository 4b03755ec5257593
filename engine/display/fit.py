"""A fit as tables, columns and a chart."""

import math

import numpy as np

from engine.display.chart import Chart
from engine.display.report import NONE, Report, Table, figure
from engine.display.risk import Document, calendar_note, p_value, risk_rows, span
from engine.fitting.result import Fit

_TESTS = {"ljung_box": "Ljung-Box p", "ljung_box_squared": "Ljung-Box p, squares", "arch_lm": "ARCH-LM p"}


def report(fit: Fit, forecast: Document | None = None) -> Report:
    """`forecast` is the `outlook` to show, in place of the next period's at the usual levels."""
    reason = f"{fit.message[:1].upper()}{fit.message[1:]}" if fit.status != "converged" else ""
    tables = [
        _parameters(fit),
        _statistics(fit),
        _forecast(forecast or fit.outlook()),
    ]
    if fit.ranking:
        rows = [
            [
                row["model"],
                row["dist"],
                row["status"],
                *(figure(row[key], ",.2f") for key in ("loglik", "bic", "delta_bic")),
            ]
            for row in fit.ranking
        ]
        tables.append(Table(["Candidate", "Errors", "Status", "Log-likelihood", "BIC", "Above best"], rows, left=3))
    remarks = [reason, calendar_note(fit.summary())]
    return Report(f"{_title(fit)}{span(fit)}: {fit.status}", tables, fit.warnings, ". ".join(filter(None, remarks)))


def columns(fit: Fit) -> dict[str, np.ndarray]:
    volatility = np.sqrt(fit.variance)
    return {"return": _returns(fit), "variance": fit.variance, "volatility": volatility, "residual": fit.residuals}


def draw(fit: Fit, chart: Chart) -> None:
    chart.outcomes(_returns(fit), _title(fit), "Return")
    chart.line(2.0 * np.sqrt(fit.variance), "± 2 × volatility", mirrored=True)


def _returns(fit: Fit) -> np.ndarray:
    return fit.residuals * np.sqrt(fit.variance) if fit.given is None else fit.given.values


def _title(fit: Fit) -> str:
    return f"{fit.model}, {fit.dist} errors, {fit.mean} mean, {fit.nobs:,} returns"


def _parameters(fit: Fit) -> Table:
    rows, p_values = [], fit.p_values
    for name, value in fit.params.items():
        error = fit.std_errors.get(name)
        ratio = figure(value / error, ".2f") if error else NONE
        rows.append([name, figure(value, "#.6g"), figure(error), ratio, figure(p_values[name], ".3f")])
    return Table(["Parameter", "Estimate", "Robust std. error", "t", "p-value"], rows)


def _statistics(fit: Fit) -> Table:
    long_run, diagnostics = fit.long_run_variance, fit.diagnostics()
    rows = {
        "Log-likelihood": figure(fit.loglik, ",.2f"),
        "AIC": figure(fit.aic, ",.2f"),
        "BIC": figure(fit.bic, ",.2f"),
        **({} if fit.objective is None else {"Objective": figure(fit.objective, ",.2f")}),
        "Persistence": figure(fit.persistence, ".4f"),
        "Half-life, periods": figure(fit.half_life, ",.1f"),
        "Long-run volatility": figure(long_run and math.sqrt(long_run)),
        **{title: p_value(diagnostics[key]) for key, title in _TESTS.items()},
    }
    return Table(["Statistic", "Value"], list(rows.items()))


def _forecast(fit: Document) -> Table:
    variances = fit["forecast"]
    rows = [["Volatility, next period", figure(math.sqrt(variances[0]))]]
    rows += risk_rows(fit["risk"])
    if len(variances) > 1:
        rows.append([f"Volatility in period {len(variances):,}", figure(math.sqrt(variances[-1]))])
        rows.append([f"Volatility over {len(variances):,} periods", figure(math.sqrt(sum(variances)))])
        rows += [
            [f"{title}, over {len(variances):,} periods", value] for title, value in risk_rows(fit["horizon_risk"])
        ]
    return Table(["Forecast, short position" if fit["side"] == "short" else "Forecast", "Value"], rows)
