"""A book's risk from the series of a file, and its tables."""

from collections.abc import Mapping

import numpy as np

from app.cli.tables import console, figure, percent, plain, table
from app.files.options import Transform
from app.files.positions import Unit
from app.files.series import DAY, SECOND, Series, show_time
from app.services.portfolios import reports
from app.services.portfolios.reports import Document, named
from app.services.times import format_time
from engine.kernel import Vector
from engine.models.state import WARM_UP_MOVES
from engine.portfolio.alignment import line_up, strangers
from engine.portfolio.book import Book


def assess(
    series: list[Series],
    transform: Transform | None,
    unit: Unit,
    amounts: dict[str, float],
    levels: list[float],
    horizon: int | None,
    shocks: Mapping[str, float],
) -> Document:
    """The document of `POST /v1/risk`. A ValueError names any member that would be left out."""
    symbols, known = list({**amounts, **shocks}), {own.symbol: own for own in series}
    if unknown := [symbol for symbol in symbols if symbol not in known]:
        raise ValueError(f"the prices have no {named(unknown)}: they have {named(list(known))}")
    members = [known[symbol] for symbol in symbols]
    if unit == "quantities" and members[0].kind != "prices":
        raise ValueError("quantities are marked at prices, and the file has returns: give positions in money")
    if transform == "diff" and unit != "quantities":
        raise ValueError("differences are gains for each unit held, so --transform diff needs quantities")
    own_returns = [_returns(member, transform) for member in members]
    keys = [own[len(own) - len(values) :] for own, values in zip(_keys(members), own_returns, strict=True)]
    periods, returns = line_up(keys, own_returns)
    held, prices = np.array([amounts.get(name, 0.0) for name in symbols]), np.array([own.values[-1] for own in members])
    money = held * prices if unit == "quantities" else held
    book = Book(len(symbols))
    book.hold(held if transform == "diff" else money)
    book.learn(returns)
    if unready := [name for name, volatility in zip(symbols, book.volatilities, strict=True) if np.isnan(volatility)]:
        raise ValueError(f"too few returns for {named(unready)}: each member needs {WARM_UP_MOVES} that are not zero")
    times = [int(member.times[-1]) for member in members if member.times is not None]
    document: Document = {"time": format_time(max(times) / SECOND) if times else None}
    document |= reports.totals(book, money, levels)
    top, quantities = reports.highest(document["risk"]), amounts if unit == "quantities" else None
    document["contributions"] = reports.contributions(book, symbols, money, top, quantities)[: len(amounts)]
    behind = [member for member, own in zip(members, keys, strict=True) if own[-1] < periods[-1]]
    document["waiting_for"] = [member.symbol for member in behind]
    if behind:
        first = min(behind, key=lambda member: member.times[-1] if member.times is not None else member.lines[-1])
        end = first.place(-1) if first.times is None else show_time(first.times[-1])
        detail = f"no value in the last period for {named(document['waiting_for'])}; {first.symbol!r} ends at {end}"
        document["warnings"] = [reports.warning("late-member", detail, document["waiting_for"])]
    if horizon:
        document |= reports.over_horizon(book, levels, horizon)
    if shocks:
        document["stress"] = reports.stress(book, symbols, shocks, prices if transform == "diff" else held * 0.0 + 1.0)
    return document


def _returns(member: Series, transform: Transform | None) -> Vector:
    """Simple returns, or differences. A file's own returns are simple unless --transform says log."""
    if member.kind == "prices":
        return member.returns("diff" if transform == "diff" else "simple")
    if transform != "log" and member.values.min() < -1.0:
        place = member.place(int(member.values.argmin()))
        raise ValueError(f"{place}: {member.symbol!r} loses more than 100%; give returns as fractions, not in percent")
    return np.expm1(member.values) if transform == "log" else member.values


def _keys(members: list[Series]) -> list[Vector]:
    """Daily closes are lined up by date, others by time, and the columns of a file without dates by line."""
    times = [member.times for member in members if member.times is not None]
    if len(times) < len(members):
        keys = [member.lines.astype(float) for member in members]
    else:
        daily = all((np.diff(own // DAY) > 0).all() for own in times)
        keys = [(own // DAY if daily else own).astype(float) for own in times]
    for member, own in zip(members, keys, strict=True):
        if len(np.unique(own)) < len(own):
            raise ValueError(f"{member.symbol!r} has several values for one time, so it cannot be lined up")
    longest, apart = strangers(keys)
    if apart:
        names = named([members[index].symbol for index in apart])
        raise ValueError(f"{names} cannot be lined up with {members[longest].symbol!r}: they share too few periods")
    return keys


def show_risk(document: Document) -> None:
    decimals = 0 if document["volatility"] >= 1000.0 else 2 if document["volatility"] >= 1.0 else 6

    def money(amount: float) -> str:
        return figure(amount, f",.{decimals}f")

    spans = [(1, document["risk"]), (document.get("horizon", 1), document.get("horizon_risk", []))]
    measures = (
        [
            f"{span} period{'s' * (span > 1)}",
            percent(row["level"]),
            money(row["value_at_risk"]),
            money(row["expected_shortfall"]),
        ]
        for span, rows in spans
        for row in rows
    )
    parts = (
        [
            row["symbol"],
            money(row["exposure"]),
            f"{row['share']:.1%}",
            money(row["value_at_risk"]),
            money(row["standalone_value_at_risk"]),
        ]
        for row in sorted(document["contributions"], key=lambda row: -row["share"])
    )
    level, out = percent(reports.highest(document["risk"])["level"]), console()
    sizes = ", ".join(f"{name} {money(document[name])}" for name in ("gross", "net", "volatility"))
    after = f", after {document['time'].removesuffix('T00:00:00Z')}" if document["time"] else ""
    out.print(plain(f"{document['portfolio']}{after}: {sizes}", "bold"), end="\n\n")
    out.print(table(["Over", "Level", "Value at risk", "Expected shortfall"], measures))
    out.print()
    out.print(table(["Symbol", "Exposure", "Share", f"Part of the {level} VaR", "VaR alone"], parts))
    if stress := document.get("stress"):
        moves = (
            [row["symbol"], "shocked" if row["shocked"] else "follows", f"{row['return']:.2%}", money(row["pnl"])]
            for row in stress["moves"]
        )
        out.print()
        out.print(table(["Stress", "", "Return", "Expected P&L"], [*moves, ["All", "", "", money(stress["pnl"])]], 2))
