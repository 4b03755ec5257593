"""From any encoding to UTF-8, without the characters that only look like ASCII."""

import codecs
import re

from app.files.errors import FileError, quoted
from app.files.layout.column_roles import is_known_word
from app.files.options import FORMATS
from app.files.series import Account

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 10_000
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "gb18030", "cp932", "cp949", "cp950", "mac-roman", "cp850")
_LOOK_ALIKES = {
    **dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", ""),
    **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("−–－", "-"),
    "．": ".",
    "％": "%",
    **{chr(zero + digit): str(digit) for zero in (0xFF10, 0x0660, 0x06F0) for digit in range(10)},
}


def to_utf8(data: bytes, encoding: str | None, account: Account) -> bytes:
    """A file's text in UTF-8, as `plain` leaves it."""
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    if encoding is None and b"\0" not in data:
        if data.isascii():
            return data
        # Mostly only the header is not ASCII, and then the rest needs no work.
        head = data.find(b"\n", _HEAD_BYTES) + 1
        if 0 < head < len(data) and (rest := data[head:]).isascii():
            return to_utf8(data[:head], None, account) + rest
    name = encoding or _marked_encoding(data) or _guess_encoding(data, account)
    try:
        text = data.decode(name).rstrip("\0")
    except UnicodeDecodeError as error:
        raise FileError(f"byte {error.start:,} of the file is not valid {name}", "encoding") from None
    except (LookupError, ValueError):
        raise FileError(f"{quoted(name)} is not a known encoding", "encoding", ["utf-8", *_CODE_PAGES]) from None
    if "\0" in text:
        raise FileError(f"the file holds binary data: expected {FORMATS}")
    return plain(text).encode(errors="replace")


def plain(text: str) -> str:
    """Text with ASCII in place of other scripts' digits, spaces and minus signs."""
    for char, replacement in _LOOK_ALIKES.items():
        if char in text:
            text = text.replace(char, replacement)
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8" if data.isascii() or _decodes(data, "utf-8") else None


def _guess_encoding(data: bytes, account: Account) -> str:
    """The code page that spells the most known words. Digits are the same in all, so only names are at stake."""
    sample = b"\n".join([line[:2000] for line in data[:200_000].splitlines() if not line.isascii()][:30])
    known = {name: _known_words(sample.decode(name, "replace")) for name in _CODE_PAGES}
    names = sorted(_CODE_PAGES, key=lambda name: -known[name])
    if not known[names[0]] and re.search(rb"[\x80-\xff]{4}", sample):
        from charset_normalizer import from_bytes

        names = [match.encoding for match in from_bytes(sample, cp_isolation=list(_CODE_PAGES))] + names
        # Chinese and Korean share their bytes, but Korean tables have no Chinese characters, nor Chinese any rare ones.
        if re.search("[\u4e00-\u9fff\uf900-\ufaff]", sample.decode("cp949", "replace")) or not _decodes(
            sample, "euc-kr"
        ):
            is_common = re.fullmatch(rb"(?:[\x00-\x7f]|[\xa1-\xa3\xb0-\xd7][\xa1-\xfe])*", sample)
            names = ["gb18030"] * bool(is_common) + [name for name in names if name != "cp949"]
        elif re.fullmatch(rb"(?:[\x00-\x7f]|[\xb0-\xc8][\xa1-\xfe])*", sample):
            names = ["cp949", *names]
    name = next(name for name in names if _decodes(data, name))
    account.note(f"the file is not UTF-8, and is read as {name}")
    return name


def _known_words(text: str) -> int:
    words = {word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()}
    return sum(map(is_known_word, words))


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
