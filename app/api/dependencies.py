"""What routes ask for by annotation."""

from typing import Annotated
from urllib.parse import unquote

from fastapi import Depends, Path
from starlette.requests import HTTPConnection

from app.api.schemas.fields import check_symbol
from app.problems import invalid
from app.services.wiring import Services

SYMBOL_PARAMETER = {
    "name": "symbol",
    "in": "path",
    "required": True,
    "description": "Case-sensitive; up to 64 printable characters, percent-encoded. A slash may also stand as it is.",
    "schema": {"type": "string", "minLength": 1},
    "example": "SPX",
}


def decode_symbol(encoded: str, parameter: str = "symbol") -> str:
    """Routes of symbols and portfolios are matched before decoding, so that an encoded slash is part of the name."""
    try:
        return check_symbol(unquote(encoded, errors="strict"))
    except UnicodeDecodeError:
        raise invalid(f"/path/{parameter}", f"The {parameter} is not percent-encoded UTF-8.") from None
    except ValueError as error:
        raise invalid(f"/path/{parameter}", str(error)) from None


async def _symbol(
    symbol: Annotated[str, Path(description=str(SYMBOL_PARAMETER["description"]), examples=["SPX"])],
) -> str:
    return decode_symbol(symbol)


async def ready_services(connection: HTTPConnection) -> Services:
    """The services, once the stream kernels are compiled."""
    state = connection.app.state
    await state.compiled.wait()
    return state.services


Symbol = Annotated[str, Depends(_symbol)]
ReadyServices = Annotated[Services, Depends(ready_services)]
