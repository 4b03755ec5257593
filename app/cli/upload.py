"""volstream import"""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Annotated, Any

from typer import Option

from app.cli.errors import fail, remark
from app.cli.flags import DEFAULT_URL, ApiKey, AsJson, Url
from app.cli.reading import File, MaxFileMegabytes, refuse, remark_on_reading, with_reader_flags
from app.cli.remote import Remote, json_or_none
from app.files.errors import FileError
from app.files.loading import load
from app.files.options import DEFAULT_MAX_MEGABYTES, HELP, OnConflict, ReadOptions

_CHUNK = 2**18
_CONNECT_TIMEOUT, _TIMEOUT = 10.0, 600.0


@with_reader_flags
def upload(
    file: File,
    reader: ReadOptions,
    url: Url = DEFAULT_URL,
    api_key: ApiKey = None,
    on_conflict: Annotated[OnConflict | None, Option(help=HELP["on_conflict"])] = None,
    as_json: AsJson = False,
    max_file_mb: MaxFileMegabytes = DEFAULT_MAX_MEGABYTES,
) -> None:
    """Load a file into a running service. Only rows that it lacks are added."""
    from app.cli.tables import print_json

    remote = Remote(url, api_key)
    try:
        data = load(file, max_file_mb * 2**20)
    except FileError as error:
        refuse(error)
    query = asdict(reader) | {"filename": file.name.encode(errors="replace").decode(), "on_conflict": on_conflict}
    result = _send(remote, data, {name: value for name, value in query.items() if value not in (None, False)})
    own = [f"{item['symbol']}: {warning}" for item in result["symbols"] for warning in item["warnings"]]
    remark(f"{file.name}:")
    remark_on_reading(result["notes"], result["warnings"] + own)
    if as_json:
        print_json(result)
    else:
        _show(result["symbols"])


def _send(remote: Remote, data: bytes, query: dict[str, Any]) -> dict[str, Any]:
    import httpx

    from app.cli.progress import progress

    headers = remote.headers | {"Content-Type": "application/octet-stream", "Content-Length": str(len(data))}
    try:
        with progress("Importing") as report:
            response = httpx.post(
                f"{remote.url}/v1/imports",
                params=query,
                content=_chunks(data, report),
                headers=headers,
                timeout=httpx.Timeout(_TIMEOUT, connect=_CONNECT_TIMEOUT),
                trust_env=not remote.is_local,
            )
    except (httpx.ConnectError, httpx.ConnectTimeout, httpx.InvalidURL, UnicodeError) as error:
        remote.unreachable(error)
    except httpx.HTTPError as error:
        fail(f"the connection broke ({error}); it is safe to import the file again")
    document = json_or_none(response.content)
    if not (response.is_success and isinstance(document, dict) and "symbols" in document):
        remote.refused(response.status_code, document)
    return document


def _chunks(data: bytes, report: Callable[[float], None]) -> Iterator[bytes]:
    for start in range(0, len(data), _CHUNK):
        yield data[start : start + _CHUNK]
        report(min((start + _CHUNK) / len(data), 1.0))


def _show(symbols: list[dict[str, Any]]) -> None:
    from app.cli.tables import console, figure, table

    rows = (
        [
            item["symbol"] + (" (replaced)" if item["replaced"] else ""),
            f"{item['kind']} from {'column ' * item['column'].isdigit()}{item['column']}",
            (item["last"]["time"] or "no date").removesuffix("T00:00:00Z"),
            f"{item['added']:,}",
            f"{item['already_there']:,}",
            figure(item["forecast"]["volatility"]) if item["forecast"]["ready"] else "warming up",
        ]
        for item in symbols
    )
    console().print(table(["Symbol", "Read", "Last row", "Added", "Already there", "Volatility"], rows, left=3))
