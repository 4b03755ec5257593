"""volstream risk"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from app.cli.flags import AsJson, Levels
from app.cli.reading import MaxFileMegabytes, refuse, remark_on_reading, with_reader_flags
from app.files.options import DEFAULT_MAX_MEGABYTES, ReadOptions


@with_reader_flags
def risk(
    prices: Annotated[Path, Argument(metavar="PRICES_FILE", help="A wide or long table of prices, or simple returns.")],
    positions: Annotated[
        Path, Argument(metavar="POSITIONS_FILE", help="Rows of a symbol and its position (money) or quantity; or JSON.")
    ],
    reader: ReadOptions,
    horizon: Annotated[int | None, Option(min=1, max=1000, help="Also give the risk over this many periods.")] = None,
    level: Levels = None,
    shock: Annotated[
        list[str] | None, Option(help="Such as SPY=-0.1: give the expected P&L of that move; may repeat.")
    ] = None,
    as_json: AsJson = False,
    max_file_mb: MaxFileMegabytes = DEFAULT_MAX_MEGABYTES,
) -> None:
    """The VaR of a book and each position's part in it, with no server."""
    from app.cli.progress import noting_compilation
    from app.cli.risk_report import assess, show_risk
    from app.cli.tables import print_json
    from app.files.loading import load
    from app.files.positions import MAX_BYTES, read_positions
    from app.files.reader import read_bytes
    from engine.inputs import DEFAULT_LEVELS, as_levels

    try:
        levels, shocks = as_levels(level or DEFAULT_LEVELS).tolist(), dict(map(_shock, shock or ()))
        with noting_compilation():
            try:
                unit, amounts = read_positions(load(positions, MAX_BYTES))
            except ValueError as error:
                raise ValueError(f"{positions.name}: {getattr(error, 'cause', error)}") from None
            reading = read_bytes(
                load(prices, max_file_mb * 2**20), prices.name, reader, max_file_mb * 2**20, ranges=False
            )
            remark_on_reading(reading.notes, reading.warnings)
            document = assess(reading.series, reader.transform, unit, amounts, levels, horizon, shocks)
    except ValueError as error:
        refuse(error)
    remark_on_reading([], [warning["detail"] for warning in document.get("warnings", ())])
    (print_json if as_json else show_risk)({"portfolio": positions.stem} | document)


def _shock(text: str) -> tuple[str, float]:
    symbol, _, size = text.rpartition("=")
    try:
        if symbol and -1.0 <= float(size) <= 100.0:
            return symbol, float(size)
    except ValueError:
        pass
    raise ValueError(f"--shock takes a symbol and a simple return from -1 to 100, such as SPY=-0.1, got {text!r:.60}")
