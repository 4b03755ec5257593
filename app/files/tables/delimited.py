"""From text to a table: which character separates the cells."""

import csv
import re
from itertools import pairwise
from statistics import median_high

from app.files.errors import FileError
from app.files.options import Separator
from app.files.parsing.cell_types import Content, content_of
from app.files.tables.table import Table

_CHARACTERS: dict[Separator, str] = {
    "none": "\x1f",  # a control character that no file holds
    "tab": "\t",
    "semicolon": ";",
    "pipe": "|",
    "comma": ",",
    "space": " ",
}
_SAMPLE_LINES = 60
_SAMPLE_BYTES = 200_000


def split_text(text: bytes, separator: Separator | None) -> Table:
    """The cells of CSV, TSV and the like, from UTF-8."""
    start = text[:1000].lstrip().lower()
    if start.startswith((b"<!doctype", b"<html", b"<?xml", b"<table", b"<meta", b"<head", b"<div", b"<style")):
        raise FileError("the file is a web page or XML, not a table: open it in a spreadsheet and save it as CSV")
    lines = _sample(text)
    if lines and all(re.fullmatch(r'"([^"]|"")*"', line) for line in lines):
        # A spreadsheet that opened a CSV as one column saves each whole line in quotation marks.
        text = re.sub(rb'(?m)^"(.*)"\r?$', lambda line: line[1].replace(b'""', b'"'), text)
        lines = _sample(text)
    separator = separator or _sniff(lines)
    if separator == "space":
        text = re.sub(rb"(?m)^ | (?=\r|$)", b"", re.sub(rb"[ \t]+", b" ", text))
    return Table(text, _CHARACTERS[separator])


def _sample(text: bytes) -> list[str]:
    """The starts of some lines from the top of the file, and of some from its middle."""
    middle = len(text) // 2
    top = text[:_SAMPLE_BYTES].splitlines()[:_SAMPLE_LINES]
    later = text[middle : middle + _SAMPLE_BYTES].splitlines()[1:-1][:_SAMPLE_LINES]
    return [line.strip(b" ")[:2000].decode(errors="replace") for line in top + later if line.strip()]


def _sniff(lines: list[str]) -> Separator:
    """The separator that leaves the least text which is neither a date nor a number. Ties go to the first."""
    leftovers: dict[Separator, float] = {}
    for name, char in _CHARACTERS.items():
        rows = [next(csv.reader([line], delimiter=char, skipinitialspace=True)) for line in lines]
        widths = [len(row) for row, line in zip(rows, lines, strict=True) if re.search(r"\d", line)]
        if name == "none" or (widths and median_high(widths) > 1):
            left = sum(len(cell) for row in rows for cell in row if content_of(cell.strip()) is Content.TEXT)
            # Titles and dates hold spaces too, so a space must do far better than the rest.
            leftovers[name] = left + (0.2 * sum(map(len, lines)) if name == "space" else 0)
    best = min(leftovers, key=lambda name: leftovers[name])
    return "comma" if best == "none" and "comma" in leftovers and _start_with_keys(lines) else best


def _start_with_keys(lines: list[str]) -> bool:
    """Whether lines such as 7,105 start with a row number or a date, and so are not one number each."""
    firsts = [line.partition(",")[0] for line in lines[:20] if re.fullmatch(r"[0-9]{1,19},.+", line)]
    counts = all(int(later) - int(earlier) == 1 for earlier, later in pairwise(firsts))
    return len(firsts) > 2 and (counts or min(map(len, firsts)) >= 8)
