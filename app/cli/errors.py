"""How a command ends in failure: one line on standard error, and a non-zero exit status."""

import sys
from typing import NoReturn


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a file or a symbol cannot steer the terminal."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def fail(message: str, status: int = 1) -> NoReturn:
    """Print `message` as one line and exit."""
    print(f"error: {printable(' '.join(message.split()))}", file=sys.stderr)
    raise SystemExit(status)


def remark(message: str) -> None:
    """Print a line that is no part of the result."""
    print(printable(message), file=sys.stderr)
