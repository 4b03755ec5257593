"""Reading symbols, changing their settings, and mending their ticks."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

from volstream.documents import Document, Forecast, Symbol
from volstream.session import Session, given, segment
from volstream.steps import Hold, Plan, Request, operation
from volstream.ticks import Time

_IMPORT_SECONDS = 600.0


class Symbols(Session):
    @operation
    def forecast(
        self,
        symbol: str,
        *,
        levels: Sequence[float] | None = None,
        horizon: int | None = None,
        side: Literal["long", "short"] | None = None,
    ) -> Plan[Forecast]:
        query = given(level=levels, horizon=horizon, side=side)
        return Forecast((yield from self._call("GET", f"{_path(symbol)}/forecast", **query)))

    @operation
    def history(
        self,
        symbol: str,
        *,
        after: int | None = None,
        last: int | None = None,
        since: Time | None = None,
        until: Time | None = None,
    ) -> Plan[list[Forecast]]:
        """The kept bars, oldest first, each with the forecast that was published after it."""
        query = given(after=after, last=last, since=since, until=until)
        return list(map(Forecast, (yield from self._pages(f"{_path(symbol)}/history", last, **query))))

    @operation
    def symbols(self) -> Plan[list[Forecast]]:
        """Every symbol's latest forecast. One that cannot be read has just `symbol` and `error`."""
        return list(map(Forecast, (yield from self._pages("/v1/symbols"))))

    @operation
    def describe(self, symbol: str) -> Plan[Symbol]:
        return Symbol((yield from self._call("GET", _path(symbol))))

    @operation
    def configure(self, symbol: str, **settings: Any) -> Plan[Symbol]:
        """Change settings such as `bar`, `timezone`, `model` and `levels`, creating the symbol if need be."""
        return Symbol((yield from self._call("PUT", _path(symbol), settings)))

    @operation
    def delete(self, symbol: str) -> Plan[None]:
        yield Hold([symbol])
        self._numbers.pop(symbol, None)
        yield from self._call("DELETE", _path(symbol))

    @operation
    def track_record(self, symbol: str, *, last: int | None = None) -> Plan[Document]:
        """How the VaR that was published has done."""
        return (yield from self._call("GET", f"{_path(symbol)}/backtest", last=last))

    @operation
    def correct(
        self,
        symbol: str,
        *,
        seq: int | None = None,
        at: Time | None = None,
        price: float | None = None,
        return_: float | None = None,
        time: Time | None = None,
        high: float | None = None,
        low: float | None = None,
        void: bool | None = None,
        split: float | None = None,
    ) -> Plan[Forecast]:
        """Mend the kept tick that `seq` or `at` names, and give the new forecast."""
        body = given(
            seq=seq, at=at, price=price, return_=return_, time=time, high=high, low=low, void=void, split=split
        )
        return Forecast((yield from self._post_safely(f"{_path(symbol)}/corrections", body)))

    @operation
    def corrections(self, symbol: str) -> Plan[list[Document]]:
        return self._pages(f"{_path(symbol)}/corrections")

    @operation
    def import_file(
        self, data: bytes, filename: str, *, progress: Callable[[float], None] | None = None, **options: Any
    ) -> Plan[Document]:
        """Add the rows of a price file that the service lacks. `options` are those of `volstream import`."""
        request = Request("POST", "/v1/imports", options | {"filename": filename}, data, _IMPORT_SECONDS, progress)
        answer = yield from self._exchange(request, repeatable=False)
        if answer.refusal:
            raise answer.refusal
        self._numbers.clear()
        return answer.body


def _path(symbol: str) -> str:
    return f"/v1/symbols/{segment(symbol)}"
