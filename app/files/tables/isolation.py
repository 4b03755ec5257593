"""Parsers of binary formats run in a process of their own: a damaged file can make them abort or take any memory."""

import subprocess
import sys
from pathlib import Path

from app.files.errors import FileError, FileTooLarge

MAX_MEMORY = 2 * 2**30
MAX_SECONDS = 120

_LAUNCHER = f"""
import runpy, sys
if sys.platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if not 0 <= resource.getrlimit(resource.RLIMIT_AS)[0] <= {MAX_MEMORY}:
        resource.setrlimit(resource.RLIMIT_AS, ({MAX_MEMORY}, {MAX_MEMORY}))
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""


def run_parser(script: str, data: bytes, what: str, *arguments: int) -> bytes:
    """What a script of this folder writes, given `data` on standard input. `what` names the file in an error."""
    command = [sys.executable, "-P", "-c", _LAUNCHER, str(Path(__file__).with_name(script)), *map(str, arguments)]
    try:
        return subprocess.run(command, input=data, capture_output=True, check=True, timeout=MAX_SECONDS).stdout
    except subprocess.TimeoutExpired:
        raise FileTooLarge(f"{what} takes over {MAX_SECONDS} seconds to read: save its table as CSV") from None
    except subprocess.CalledProcessError as error:
        if b"memory" in error.stderr.lower():
            raise FileTooLarge(f"{what} is damaged, or too large to hold: save its table as CSV") from None
        raise FileError(f"{what} is damaged or protected by a password") from None
