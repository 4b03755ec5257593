"""A result's tables, in colour and folded to the terminal."""

from app.cli.tables import console, plain, table
from engine.display.report import Report

_COLOURS = {
    "green": "green",
    "converged": "green",
    "amber": "yellow",
    "boundary": "yellow",
    "red": "red",
    "fallback": "red",
}


def show(report: Report) -> None:
    out, title = console(), plain(report.title, "bold")
    for word in ("converged", "boundary", "fallback"):
        title.highlight_regex(rf"(?<=: ){word}", _COLOURS[word])
    parts = [
        table(headers, ([plain(cell, _COLOURS.get(cell, "")) for cell in row] for row in rows), left)
        for headers, rows, left in report.tables
    ]
    for part in [title, *parts, *[plain(report.footnote, "dim")] * bool(report.footnote)]:
        out.print()
        out.print(part)
    for warning in report.warnings:
        out.print(plain(f"warning: {warning}", "yellow"))
