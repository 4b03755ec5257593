"""volstream import"""

import re
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from app.cli.errors import fail, remark
from app.cli.flags import DEFAULT_URL, ApiKey, AsJson, Url
from app.cli.reading import MaxFileMegabytes, refuse, remark_on_reading, with_reader_flags
from app.cli.remote import connected, explain
from app.files.errors import FileError
from app.files.loading import load
from app.files.options import DEFAULT_MAX_MEGABYTES, FORMATS, HELP, OnConflict, ReadOptions

if TYPE_CHECKING:
    from volstream import Client

_FAULTS_OF_THE_FILE = (409, 413, 422)
_PART = re.compile(r"(?<!\d)((19|20)\d\d([01]\d([0-3]\d)?)?|\d\d?)(?!\d)|[ ()]|\.\w+$")
"""What differs between the names of the parts of one download: a date, or a short count."""


@with_reader_flags
def upload(
    files: Annotated[list[Path], Argument(metavar="FILE...", help=f"{FORMATS}, with prices or returns.")],
    reader: ReadOptions,
    url: Url = DEFAULT_URL,
    api_key: ApiKey = None,
    on_conflict: Annotated[OnConflict | None, Option(help=HELP["on_conflict"])] = None,
    bar: Annotated[str | None, Option(help=HELP["bar"])] = None,
    as_json: AsJson = False,
    max_file_mb: MaxFileMegabytes = DEFAULT_MAX_MEGABYTES,
) -> None:
    """Load files into a running service, in the order given. Only rows that it lacks are added."""
    from app.cli.tables import print_json

    if reader.symbol is not None and len({_PART.sub("", file.name) for file in files}) > 1:
        fail("--symbol gives all the files one name, but they are not named as parts of one: import each on its own", 2)
    results, refused = {}, []
    for file in files:
        if len(files) > 1:
            remark(f"{file}:")
        query = asdict(reader) | {"filename": file.name.encode(errors="replace").decode(), "on_conflict": on_conflict}
        query["bar"] = bar
        with connected(url, api_key) as client:
            result = _import(client, file, query, max_file_mb)
        if result is None:
            refused.append(str(file))
            continue
        if len(files) == 1:
            remark(f"{file.name}:")
        own = [f"{item['symbol']}: {warning}" for item in result["symbols"] for warning in _remarks(item)]
        remark_on_reading(result["notes"], result["warnings"] + own)
        results[str(file)] = result
    symbols = [symbol for result in results.values() for symbol in result["symbols"]]
    if as_json and len(files) > 1:
        remarks = {
            key: [f"{file}: {text}" for file, result in results.items() for text in result[key]]
            for key in ("notes", "warnings")
        }
        print_json(remarks | {"symbols": symbols, "refused": refused})
    elif as_json and results:
        print_json(*results.values())
    elif results:
        _show(symbols)
    if refused and len(files) > 1:
        fail(f"{len(refused)} of {len(files)} files were not imported: {', '.join(refused)}")
    if refused:
        raise SystemExit(1)


def _import(client: "Client", file: Path, query: dict[str, Any], megabytes: int) -> dict[str, Any] | None:
    """The service's reply. Where the fault is this file's, it is printed, and the other files can still go in."""
    try:
        data = load(file, megabytes * 2**20)
    except FileError as error:
        with suppress(SystemExit):
            refuse(error)
        return None
    return _send(client, data, {name: value for name, value in query.items() if value not in (None, False)})


def _send(client: "Client", data: bytes, query: dict[str, Any]) -> dict[str, Any] | None:
    from app.cli.progress import progress
    from volstream import VolstreamError

    try:
        with progress("Importing") as report:
            return client.import_file(data, progress=report, **query)
    except VolstreamError as error:
        if error.kind == "outcome-unknown":
            fail(f"{error} It is safe to import the file again.")
        if error.status not in _FAULTS_OF_THE_FILE:
            raise
        with suppress(SystemExit):
            fail(explain(error, client.url))
    return None


def _remarks(item: dict[str, Any]) -> list[str]:
    return item["warnings"] + [warning["detail"] for warning in item["forecast"].get("warnings", ())]


def _changes(item: dict[str, Any]) -> str:
    done = {
        "replaced": "replaced",
        "corrected": f"{item.get('corrected', 0):,} corrected",
        "revised": "last bar revised",
    }
    made = [text for key, text in done.items() if item.get(key)]
    return f" ({', '.join(made)})" if made else ""


def _show(symbols: list[dict[str, Any]]) -> None:
    from app.cli.tables import console, figure, table

    rows = (
        [
            item["symbol"] + _changes(item),
            f"{item['kind']} from {'column ' * item['column'].isdigit()}{item['column']}",
            (item["last"]["time"] or "no date").removesuffix("T00:00:00Z"),
            f"{item['added']:,}",
            f"{item['already_there']:,}",
            figure(item["forecast"]["volatility"]) if item["forecast"]["ready"] else "warming up",
        ]
        for item in symbols
    )
    console().print(table(["Symbol", "Read", "Last row", "Added", "Already there", "Volatility"], rows, left=3))
