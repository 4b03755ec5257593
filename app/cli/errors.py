"""How a command ends in failure: one line on standard error, and a non-zero exit status."""

import sys
from typing import NoReturn

from engine.display.report import printable


def fail(message: str, status: int = 1) -> NoReturn:
    """Print `message` as one line and exit."""
    print(f"error: {printable(' '.join(message.split()))}", file=sys.stderr)
    raise SystemExit(status)


def remark(message: str) -> None:
    """Print a line that is no part of the result."""
    print(printable(message), file=sys.stderr)
