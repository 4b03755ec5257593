"""Flags that several commands share."""

from typing import Annotated

from typer import Option

DEFAULT_URL = "http://127.0.0.1:8000"

AsJson = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Levels = Annotated[list[float] | None, Option(help="A confidence of VaR and ES; may repeat. Default: 0.95 and 0.99.")]
Url = Annotated[str, Option(envvar="VOLSTREAM_URL", help="The running service.")]
ApiKey = Annotated[str | None, Option(envvar="VOLSTREAM_API_KEY", help="The service's API key, if it has one.")]
Bar = Annotated[str, Option(help="The period, such as 5m or 1d; or auto, or none. Trades are gathered into bars.")]
Calendar = Annotated[bool, Option(help="Whether to learn the daily pattern of intraday bars.")]
