"""Compressed files, unpacked within the size limit."""

import gzip
import io
import re
import zipfile
import zlib

from app.files.errors import FileError, too_large
from app.files.tables.table import check_size

_XLS = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError, ValueError)


def unpack(data: bytes, max_bytes: int) -> bytes:
    """The one file inside a zip or gzip archive; a workbook, once checked, or any other file as it is."""
    if len(data) > max_bytes:
        raise too_large("the file is past", max_bytes)
    try:
        if data.startswith(_GZIP):
            inner = gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_bytes + 1)
            if len(inner) > max_bytes:
                raise too_large("the file unpacks past", max_bytes)
        else:
            inner = _unzip(data, max_bytes) if data.startswith(_ZIP) else data
        if inner is not data and inner.startswith(_ZIP) and _unzip(inner, max_bytes) is not inner:
            raise FileError("the file is an archive inside an archive: unpack it first")
    except FileError:
        raise
    except _DAMAGE:
        raise FileError("the file is damaged, cut short or protected by a password") from None
    return inner


def is_workbook(data: bytes) -> bool:
    """Whether what `unpack` gave is xlsx or xls."""
    return data.startswith((_XLS, _ZIP))


def _unzip(data: bytes, max_bytes: int) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [item for item in archive.infolist() if not (item.is_dir() or item.filename.startswith("__MACOSX"))]
        if sum(member.file_size for member in archive.infolist()) > max_bytes:
            raise too_large("the file unpacks past", max_bytes)
        if "xl/workbook.xml" in map(str.lower, archive.namelist()):
            for member in archive.infolist():
                _check_extent(_read(archive, member))
            return data
        if len(members) != 1:
            raise FileError("the file is neither xlsx nor a zip of one file: unpack it, or save it as CSV or xlsx")
        return _read(archive, members[0])


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """No more than the declared size. A member that is really larger fails its checksum."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise FileError("the archive uses an unusual compression: unpack it first")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def _check_extent(part: bytes) -> None:
    """Refuse a sheet whose far-flung cells span a huge grid, since the whole grid would be laid out in memory."""
    if b"sheetData" not in part:
        return
    rows = max(map(int, set(re.findall(rb"""\sr\s*=\s*["'][A-Za-z]*(\d{1,12})""", part))), default=0)
    names = set(re.findall(rb"""\sr\s*=\s*["']([A-Za-z]{1,9})\d+["'](?![^<>]*/>)""", part))
    columns = max((_column_number(name.upper()) for name in names), default=0)
    check_size(rows, columns, rows * columns)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
