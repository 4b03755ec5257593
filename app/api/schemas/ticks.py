"""The bodies that carry ticks. They are TypedDicts, which pydantic reads several times faster than models."""

from typing import Annotated, Any

from pydantic import Field, with_config
from typing_extensions import Required, TypedDict  # noqa: UP035 (pydantic needs these below Python 3.12)

from app.api.schemas.fields import ARRAY, STRICT, Numbers, Seq, SymbolName, Time
from app.problems import invalid, too_large
from app.services.ingest.refusals import Refusal
from app.services.ingest.ticks import NO_SEQ, NO_TIME, Outcomes, Ticks

SymbolTicks = with_config(STRICT)(
    TypedDict(  # type: ignore[operator]
        "SymbolTicks",
        {
            "return": float,
            "price": float,
            "returns": Numbers,
            "prices": Numbers,
            "seq": Seq | None,
            "time": Time | None,
            "times": Annotated[list[Time], ARRAY] | None,
        },
        total=False,
    )
)
Tick = with_config(STRICT)(
    TypedDict(  # type: ignore[operator]
        "Tick",
        {"symbol": Required[SymbolName], "return": float, "price": float, "seq": Seq | None, "time": Time | None},
        total=False,
    )
)
TickList = Annotated[list[Tick], Field(fail_fast=True)]  # type: ignore[valid-type]


@with_config(STRICT)
class BulkTicks(TypedDict, total=False):
    """Either `ticks`, or the same by column: `symbols` with `returns` or `prices`, and perhaps `seqs` and `times`."""

    ticks: TickList
    symbols: Annotated[list[SymbolName], ARRAY]
    returns: Numbers
    prices: Numbers
    seqs: Annotated[list[Seq], ARRAY]
    times: Annotated[list[Time], ARRAY]


def symbol_ticks(symbol: str, body: dict[str, Any], limit: int) -> Ticks:
    field = _one_of(body, ("return", "price", "returns", "prices"), "")
    priced, seq = field[0] == "p", body.get("seq") or NO_SEQ
    time, times = body.get("time"), body.get("times")
    if field[-1] != "s":
        if times is not None:
            raise invalid("/times", f"times goes with an array; with {field}, give time.")
        return Ticks([symbol], [1], [priced], [seq], [body[field]], [NO_TIME if time is None else time])
    if time is not None:
        raise invalid("/time", f"time goes with a single tick; with {field}, give times.")
    if len(body[field]) > limit:
        raise too_large(f"{field} has {len(body[field]):,} values, and the limit is {limit:,}.")
    _require_lengths(body, field, ("times",))
    return Ticks.run(symbol, body[field], priced, seq, times)


def bulk_ticks(body: dict[str, Any], limit: int) -> Ticks:
    form = _one_of(body, ("ticks", "symbols"), "")
    count = len(body[form])
    if count > limit:
        raise too_large(f"The request has {count:,} ticks, and the limit is {limit:,}.")
    if form == "ticks":
        if stray := body.keys() - {"ticks"}:
            raise invalid(f"/{min(stray)}", f"{min(stray)} goes with symbols, not with ticks.")
        return _from_rows(body["ticks"])
    field = _one_of(body, ("returns", "prices"), "")
    _require_lengths(body, "symbols", (field, "seqs", "times"))
    seqs, times = body.get("seqs") or [NO_SEQ] * count, body.get("times") or [NO_TIME] * count
    return Ticks(body["symbols"], [1] * count, [field == "prices"] * count, seqs, body[field], times)


def point_at_symbol_ticks(body: dict[str, Any], refusal: Refusal) -> None:
    column = f"{refusal.field}s"
    refusal.point_at(f"/{column}/{refusal.element}" if body.get(column) else f"/{refusal.field}")


def point_at_bulk_ticks(body: dict[str, Any], outcomes: Outcomes) -> None:
    for run, problem in outcomes.problems.items():
        if isinstance(problem, Refusal):
            problem.point_at(f"/ticks/{run}/{problem.field}" if "ticks" in body else f"/{problem.field}s/{run}")


def _from_rows(rows: list[dict[str, Any]]) -> Ticks:
    priced = ["price" in row for row in rows]
    if priced != ["return" not in row for row in rows]:
        for index, row in enumerate(rows):
            _one_of(row, ("return", "price"), f"/ticks/{index}")
    return Ticks(
        symbols=[row["symbol"] for row in rows],
        sizes=[1] * len(rows),
        priced=priced,
        seqs=[row.get("seq") or NO_SEQ for row in rows],
        values=[row["price" if is_price else "return"] for row, is_price in zip(rows, priced, strict=True)],
        times=[NO_TIME if (time := row.get("time")) is None else time for row in rows],
    )


def _one_of(body: dict[str, Any], fields: tuple[str, ...], pointer: str) -> str:
    given = [field for field in fields if field in body]
    if len(given) != 1:
        raise invalid(pointer, f"Give exactly one of {', '.join(fields)}; got {' and '.join(given) or 'none'}.")
    return given[0]


def _require_lengths(body: dict[str, Any], leader: str, columns: tuple[str, ...]) -> None:
    for column in columns:
        if body.get(column) is not None and len(body[column]) != len(body[leader]):
            raise invalid(
                f"/{column}", f"{column} has {len(body[column]):,} values, but {leader} has {len(body[leader]):,}."
            )
