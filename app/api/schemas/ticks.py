"""The bodies that carry ticks. They are TypedDicts, which pydantic reads several times faster than models.

Each also has a plain form, with numbers and text as they are, which pydantic reads without calling back into Python.
Symbols and times are then checked in bulk. A body that is not plain, or fails a check, is read again in its full form.
"""

from operator import itemgetter
from typing import Annotated, Any

from pydantic import Field, with_config
from typing_extensions import Required, TypedDict  # noqa: UP035 (pydantic needs these below Python 3.12)

from app.api.schemas.fields import ARRAY, STRICT, Number, Seq, SymbolName, Time, check_symbols
from app.problems import invalid, too_large
from app.services.ingest.refusals import Refusal
from app.services.ingest.ticks import NO_SEQ, NO_TIME, Outcomes, Ticks, filled
from app.services.times import parse_times

MEASURES = ("high", "low", "realized_variance")
MEASURE_COLUMNS = tuple(f"{name}s" for name in MEASURES)


def _shapes(number: Any, time: Any, symbol: Any) -> tuple[Any, Any, Any]:
    """The body of one symbol's ticks, a list of ticks, and the body of a bulk request."""

    def shape(name: str, fields: dict[str, Any]) -> Any:
        return with_config(STRICT)(TypedDict(name, fields, total=False))  # type: ignore[operator]

    def array(element: Any) -> Any:
        return Annotated[list[element], ARRAY]

    one = {"return": number, "price": number, "seq": Seq | None, "time": time | None}
    one |= dict.fromkeys(MEASURES, number | None)
    many = {"returns": array(number), "prices": array(number), "times": array(time) | None}
    many |= dict.fromkeys(MEASURE_COLUMNS, array(number | None) | None)
    rows = Annotated[list[shape("Tick", {"symbol": Required[symbol], **one})], Field(fail_fast=True)]  # type: ignore
    bulk = shape("BulkTicks", {"ticks": rows, "symbols": array(symbol), "seqs": array(Seq), **many})
    bulk.__doc__ = "Either `ticks`, or the same by column: `symbols` with `returns` or `prices`, and perhaps others."
    return shape("SymbolTicks", one | many), rows, bulk


SymbolTicks, TickList, BulkTicks = _shapes(Number, Time, SymbolName)
PlainSymbolTicks, _, PlainBulkTicks = _shapes(float, float | str, str)


def symbol_ticks(symbol: str, body: dict[str, Any], limit: int) -> Ticks:
    field = _one_of(body, ("return", "price", "returns", "prices"), "")
    priced, seq, single = field[0] == "p", body.get("seq") or NO_SEQ, field[-1] != "s"
    for name in ("time", *MEASURES) if len(body) > 1 else ():
        if single and body.get(f"{name}s") is not None:
            raise invalid(f"/{name}s", f"{name}s goes with an array; with {field}, give {name}.")
        if not single and body.get(name) is not None:
            raise invalid(f"/{name}", f"{name} goes with a single tick; with {field}, give {name}s.")
    if single:
        time, measures = body.get("time"), [] if body.keys().isdisjoint(MEASURES) else [[body.get(m)] for m in MEASURES]
        return Ticks([symbol], [1], [priced], [seq], [body[field]], [NO_TIME if time is None else time], measures)
    if len(body[field]) > limit:
        raise too_large(f"{field} has {len(body[field]):,} values, and the limit is {limit:,}.")
    _require_lengths(body, field, ("times", *MEASURE_COLUMNS))
    return Ticks.run(symbol, body[field], priced, seq, body.get("times"), [body.get(m) for m in MEASURE_COLUMNS])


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
    _require_lengths(body, "symbols", (field, "seqs", "times", *MEASURE_COLUMNS))
    seqs, times = body.get("seqs") or [NO_SEQ] * count, body.get("times") or [NO_TIME] * count
    measures = filled([body.get(column) for column in MEASURE_COLUMNS], count)
    return Ticks(body["symbols"], [1] * count, [field == "prices"] * count, seqs, body[field], times, measures)


def checked(ticks: Ticks) -> Ticks:
    """The ticks of a plain body, with their times in seconds. A ValueError says that the body is not valid."""
    check_symbols(ticks.symbols)
    ticks.times = parse_times(ticks.times)
    return ticks


def point_at_symbol_ticks(body: dict[str, Any], refusal: Refusal) -> None:
    column = f"{refusal.field}s"
    refusal.point_at(f"/{column}/{refusal.element}" if body.get(column) else f"/{refusal.field}")


def point_at_bulk_ticks(body: dict[str, Any], outcomes: Outcomes) -> None:
    for run, problem in outcomes.problems.items():
        if isinstance(problem, Refusal):
            problem.point_at(f"/ticks/{run}/{problem.field}" if "ticks" in body else f"/{problem.field}s/{run}")


def _from_rows(rows: list[dict[str, Any]]) -> Ticks:
    count, given = len(rows), set().union(*rows)
    field = "price" if "price" in given else "return"
    try:
        if given >= {"price", "return"}:
            raise KeyError
        priced, values = [field == "price"] * count, list(map(itemgetter(field), rows))
    except KeyError:
        fields = [_one_of(row, ("return", "price"), f"/ticks/{index}") for index, row in enumerate(rows)]
        priced, values = [field == "price" for field in fields], list(map(dict.__getitem__, rows, fields))
    seqs, times = [NO_SEQ] * count, [NO_TIME] * count
    if "seq" in given:
        seqs = [row.get("seq") or NO_SEQ for row in rows]
    if "time" in given:
        times = [NO_TIME if (time := row.get("time")) is None else time for row in rows]
    measures = filled([[row.get(name) for row in rows] if name in given else None for name in MEASURES], count)
    return Ticks(list(map(itemgetter("symbol"), rows)), [1] * count, priced, seqs, values, times, measures)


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
