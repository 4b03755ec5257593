"""A portfolio as tables, columns and a chart."""

import numpy as np

from engine.display.chart import Chart
from engine.display.report import Report, Table, figure, percent
from engine.display.risk import P_FOOTNOTE, breach_table, draw_limits, forecast_columns, risk_rows, span
from engine.portfolio.run import Portfolio

_MOST_POSITIONS = 20


def report(book: Portfolio) -> Report:
    gross = float(np.abs(book.exposures).sum())
    money = ",.0f" if gross >= 100_000 else ",.2f" if gross >= 1000 else "#.4g"
    ahead = [["Gross exposure", figure(gross, money)], ["Net exposure", figure(book.exposures.sum(), money)]]
    if book.waiting_for:
        waiting = f"no forecast until these have warmed up: {', '.join(map(str, book.waiting_for[:_MOST_POSITIONS]))}"
        return Report(_title(book) + span(book), [Table(["Book", "Value"], ahead)], [waiting])
    ahead += [["Volatility, next period", figure(book.volatility, money)], *risk_rows(book.risk(), money)]
    tables = [Table(["Forecast", "Value"], ahead), _positions(book, money), breach_table(book)]
    return Report(_title(book) + span(book), tables, footnote=P_FOOTNOTE)


def columns(book: Portfolio) -> dict[str, np.ndarray]:
    return {"pnl": book.pnl, **forecast_columns(book, book.levels, book.breached)}


def draw(book: Portfolio, chart: Chart) -> None:
    chart.outcomes(book.pnl, _title(book), "P&L")
    draw_limits(book, book.pnl, chart)


def _title(book: Portfolio) -> str:
    held = int(np.count_nonzero(book.exposures))
    return f"Portfolio of {held:,} position{'s' * (held != 1)}, {book.pnl.size:,} periods"


def _positions(book: Portfolio, money: str) -> Table:
    """Those that add the most risk, or take the most away."""
    parts, alone = book.contributions, book.standalone_value_at_risk
    order = [index for index in np.argsort(-np.abs(parts), kind="stable").tolist() if book.exposures[index]]
    groups = [(str(book.symbols[index]), [index]) for index in order[:_MOST_POSITIONS]]
    groups += [(f"{len(rest):,} others", rest)] if (rest := order[_MOST_POSITIONS:]) else []
    rows = [
        [
            name,
            *(figure(array[held].sum(), money) for array in (book.exposures, parts)),
            figure(parts[held].sum() / parts.sum() if parts.sum() else None, ".1%"),
            figure(alone[held].sum(), money),
        ]
        for name, held in groups
    ]
    return Table(["Position", "Exposure", f"Part of VaR {percent(max(book.levels))}", "Share", "VaR alone"], rows)
