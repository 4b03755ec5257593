"""Field types that several groups of settings use."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, SecretStr
from pydantic_settings import NoDecode

from engine.online.durations import format_bar, parse_bar
from engine.online.zone_names import check_zone


def _split(value: Any) -> Any:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


CommaList = Annotated[list[str], NoDecode, BeforeValidator(_split)]
SecretList = Annotated[list[SecretStr], NoDecode, BeforeValidator(_split)]
Bar = Annotated[str, AfterValidator(lambda text: format_bar(parse_bar(text)))]
Timezone = Annotated[str, AfterValidator(check_zone)]
