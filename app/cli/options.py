"""Turning command-line flags into the service's settings."""

import os
from typing import TYPE_CHECKING

from app.cli.errors import fail

if TYPE_CHECKING:
    from app.settings import Settings


def settings_from(**flags: object) -> "Settings":
    """Flags that were given override the environment. They are put into it, so that child processes see them too."""
    from pydantic import ValidationError

    from app.settings import Settings

    for name, value in flags.items():
        if value is not None and value is not False:
            os.environ[f"VOLSTREAM_{name.upper()}"] = str(value)
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        fail(f"VOLSTREAM_{str(first['loc'][0]).upper()}: {first['msg']}", 2)
