"""A result as titled tables of text, and those as plain text and as HTML."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import NamedTuple

NONE = "-"


class Table(NamedTuple):
    """The first `left` columns hold words, and the rest figures."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1


@dataclass
class Report:
    title: str
    tables: list[Table]
    warnings: Sequence[str] = field(default_factory=list)
    footnote: str = ""

    def text(self) -> str:
        notes = [self.footnote] * bool(self.footnote) + [f"warning: {warning}" for warning in self.warnings]
        parts = [[self.title], *map(_lines, self.tables), notes]
        return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)

    def html(self) -> str:
        parts = [f"<p><strong>{escape(self.title)}</strong></p>", *map(_html, self.tables)]
        parts += [f"<p><small>{escape(self.footnote)}</small></p>"] * bool(self.footnote)
        parts += [f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in self.warnings]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def figure(value: float | None, form: str = "#.4g") -> str:
    return NONE if value is None or value != value else format(value, form).removesuffix(".")


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a file or a symbol cannot steer the terminal."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def _lines(table: Table) -> list[str]:
    widths = [max(map(len, cells)) for cells in zip(table.headers, *table.rows, strict=True)]

    def line(cells: Iterable[str]) -> str:
        sized = enumerate(zip(cells, widths, strict=True))
        return "  ".join(cell.ljust(width) if at < table.left else cell.rjust(width) for at, (cell, width) in sized)

    return [line(table.headers), "-" * len(line(table.headers)), *map(line, table.rows)]


def _html(table: Table) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        sides = ["left"] * table.left + ["right"] * len(table.headers)
        made = (
            f'<{tag} style="text-align:{side};padding:.2em .6em">{escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=False)
        )
        return f"<tr>{''.join(made)}</tr>"

    body = "".join(row(cells, "td") for cells in table.rows)
    return f'<table style="margin:0 0 1em"><thead>{row(table.headers, "th")}</thead><tbody>{body}</tbody></table>'
