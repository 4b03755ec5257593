"""Field types that many requests share."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, WithJsonSchema

from app.services.subscriptions.fanout import EVERY_SYMBOL
from app.services.times import parse_time
from engine.inputs import check_level

MAX_SYMBOL_LENGTH = 64
MAX_SEQ = 2**53 - 2**32
STRICT = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Body(BaseModel):
    """A JSON object with no unknown field, and no text or boolean in place of a number."""

    model_config = STRICT


class Params(BaseModel):
    """Query parameters, of which an unknown one is an error."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


def check_symbol(symbol: str) -> str:
    if not 0 < len(symbol) <= MAX_SYMBOL_LENGTH:
        raise ValueError(f"a symbol has 1 to {MAX_SYMBOL_LENGTH} characters, got {len(symbol):,}")
    if not symbol.isprintable():
        raise ValueError(f"a symbol has printable characters only, got {symbol!a}")
    if symbol == EVERY_SYMBOL:
        raise ValueError(f"{EVERY_SYMBOL} stands for every symbol, so it cannot be the name of one")
    return symbol


def check_symbols(symbols: list[str]) -> None:
    """`check_symbol` on many at once."""
    distinct = set(symbols)
    joined = "".join(distinct)
    if not (joined.isprintable() and distinct.isdisjoint(("", EVERY_SYMBOL))) or (
        len(joined) > MAX_SYMBOL_LENGTH and max(map(len, distinct)) > MAX_SYMBOL_LENGTH
    ):
        for symbol in distinct:
            check_symbol(symbol)


def _check_selector(symbol: str) -> str:
    return symbol if symbol == EVERY_SYMBOL else check_symbol(symbol)


def _check_time(value: Any) -> float:
    if type(value) not in (str, int, float):
        raise ValueError(f"a time is RFC 3339 text or an epoch time, got {value!r:.40}")
    return parse_time(value)


def _from_decimal_text(value: Any) -> Any:
    return float(value) if type(value) is str and _DECIMAL.fullmatch(value) else value


_DECIMAL = re.compile(r"[-+]?([0-9]{1,60}(\.[0-9]{0,60})?|\.[0-9]{1,60})([eE][-+]?[0-9]{1,3})?")
_SYMBOL_SCHEMA = WithJsonSchema({"type": "string", "minLength": 1, "maxLength": MAX_SYMBOL_LENGTH})

SymbolName = Annotated[str, AfterValidator(check_symbol), _SYMBOL_SCHEMA]
SymbolOrAll = Annotated[str, AfterValidator(_check_selector), _SYMBOL_SCHEMA]
Seq = Annotated[int, Field(ge=1, le=MAX_SEQ)]
Level = Annotated[
    float,
    AfterValidator(check_level),
    WithJsonSchema({"type": "number", "exclusiveMinimum": 0.5, "exclusiveMaximum": 1}),
]
Time = Annotated[
    float,
    PlainValidator(_check_time),
    WithJsonSchema({"anyOf": [{"type": "string", "format": "date-time"}, {"type": "number"}]}),
]
Number = Annotated[
    float,
    BeforeValidator(_from_decimal_text),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string", "pattern": f"^{_DECIMAL.pattern}$"}]}),
]
"""As exchanges send prices: a number, or decimal text."""
QueryTime = Annotated[Time, BeforeValidator(_from_decimal_text)]
# Long arrays stop at their first bad element, or a million bad ones would make a million errors.
ARRAY = Field(min_length=1, fail_fast=True)
Numbers = Annotated[list[float], ARRAY]
