"""Uploading price files."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import APIRouter, FastAPI, Query, Request, Response
from pydantic import BaseModel, Field

from app.api.dependencies import ready_services
from app.api.responses import reply
from app.api.schemas.fields import Params, SymbolName, check_symbol
from app.api.schemas.replies import Forecast
from app.files.errors import FileError
from app.files.options import (
    HELP,
    DateOrder,
    Decimal,
    Duplicates,
    Kind,
    OnConflict,
    ReadOptions,
    Separator,
    Transform,
)
from app.files.series import Reading
from app.problems import Problem
from app.services.imports.plans import Wishes
from app.services.imports.problems import file_problem
from app.services.imports.service import Imports
from app.settings.fields import Bar, Timezone

_FILE = {"schema": {"type": "string", "format": "binary"}}
_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": _FILE}}}


class ImportParams(Params):
    filename: str = Field("", description="Names the symbol where neither the file nor `symbol` does.")
    symbol: SymbolName | None = Field(None, description=HELP["symbol"])
    column: str | None = Field(None, description=HELP["column"])
    kind: Kind | None = Field(None, description=HELP["kind"])
    transform: Transform | None = Field(None, description=HELP["transform"])
    date_column: str | None = Field(None, description=HELP["date_column"])
    date_order: DateOrder | None = Field(None, description=HELP["date_order"])
    symbol_column: str | None = Field(None, description=HELP["symbol_column"])
    decimal: Decimal | None = Field(None, description=HELP["decimal"])
    separator: Separator | None = Field(None, description=HELP["separator"])
    encoding: str | None = Field(None, description=HELP["encoding"])
    sheet: str | None = Field(None, description=HELP["sheet"])
    duplicates: Duplicates | None = Field(None, description=HELP["duplicates"])
    newest_first: bool = Field(False, description=HELP["newest_first"])
    skip_bad_rows: bool = Field(False, description=HELP["skip_bad_rows"])
    timezone: Timezone | None = Field(None, description=HELP["timezone"])
    bar: Bar | None = Field(None, description=HELP["bar"])
    on_conflict: OnConflict | None = Field(None, description=HELP["on_conflict"])


class ImportedRow(BaseModel):
    time: str | None
    value: float


class ImportedSymbol(BaseModel):
    symbol: str
    column: str
    kind: Kind
    first: ImportedRow
    last: ImportedRow
    rows: int
    added: int
    revised: int = Field(description="1 if the last stored bar was unfinished, and took the file's values.")
    corrected: int
    already_there: int
    left_out: int = Field(description="Rows that are not stored, but older than the symbol's last tick.")
    replaced: bool
    warnings: list[str]
    forecast: Forecast


class ImportResult(BaseModel):
    notes: list[str] = Field(description="What the reader chose, and the rows that it skipped.")
    warnings: list[str]
    symbols: list[ImportedSymbol]


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    app.state.imports = Imports(app.state.services)
    yield


router = APIRouter(prefix="/v1", tags=["Imports"], lifespan=_lifespan)


@router.post("/imports", response_model=ImportResult, openapi_extra=_BODY)
async def import_file(request: Request, query: Annotated[ImportParams, Query()]) -> Response:
    """Add the new rows of a file (CSV, TSV, xlsx, xls, Parquet or JSON), which is the whole body, to its symbols.

    A problem that a parameter would settle names it in `option`, and has values for it in `choices`.
    """
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        detail = "Send the file itself as the body, not a form: curl --data-binary @FILE."
        raise Problem(415, "unsupported-media-type", detail)
    data = await request.app.state.bodies.read(request)
    await ready_services(request)
    imports: Imports = request.app.state.imports
    options = ReadOptions(**query.model_dump(exclude={"filename", "bar", "on_conflict"}))
    reading = await imports.read(data, query.filename, options, query.bar)
    _check_symbols(reading)
    return reply(await imports.load(reading, Wishes(query.transform, query.bar, query.timezone, query.on_conflict)))


def _check_symbols(reading: Reading) -> None:
    names = [series.symbol for series in reading.series]
    for name in names:
        try:
            check_symbol(name)
        except ValueError as error:
            if len(names) > 1:
                cause = f"the name {name!r:.80} cannot be a symbol ({error}), so import the series one at a time"
                raise file_problem(FileError(cause, reading.chooser, names)) from None
            cause = f"the name {name!r:.80} cannot be a symbol ({error})" if name else "the file names no symbol"
            raise file_problem(FileError(cause, "symbol")) from None
