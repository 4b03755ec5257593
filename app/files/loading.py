"""A file's bytes from disk, within the size limit."""

from pathlib import Path

from app.files.errors import FileError, quoted, too_large


def load(path: Path, max_bytes: int) -> bytes:
    """The content of a file or a pipe. A file past the limit is refused before it is read."""
    try:
        if path.stat().st_size <= max_bytes:
            with path.open("rb") as stream:
                data = stream.read(max_bytes + 1)
            if len(data) <= max_bytes:
                return data
    except OSError as error:
        raise FileError(f"cannot read {quoted(str(path))}: {error.strerror}") from None
    raise too_large("the file is past", max_bytes)
