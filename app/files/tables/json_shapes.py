"""The table inside a JSON document, in the shapes that APIs and data frames write."""

import re
from itertools import chain, zip_longest
from typing import Any

from app.files.errors import FileError, quoted
from app.files.layout.column_roles import Role, is_plain, role_of
from app.files.layout.sections import FEW_ROWS
from app.files.parsing.cell_types import Content, content_of
from app.files.series import Account
from app.files.tables.table import check_size

Columns = dict[str | int, list[Any]]
"""Columns of one length, by name or by position."""

_KEY, _SYMBOL = "index", "symbol"
_MAX_DEPTH = 10
_NAME_LISTS = ("columns", "column_names", "fields")
_VALUE_ROLES = (Role.ADJUSTED, Role.CLOSE, Role.PRICE, Role.RETURN)
_NESTED = (list, dict)


class Finder:
    """`wanted` is the key of the table to read, where a document has several of different shapes."""

    def __init__(self, wanted: str | None, account: Account) -> None:
        self._wanted, self._account = wanted, account
        self._cells = 0

    def columns(self, node: Any, depth: int = 0) -> Columns:
        """The table that a list or an object holds; empty if it has none."""
        if depth > _MAX_DEPTH or not node:
            return {}
        return self._of_list(node, depth) if isinstance(node, list) else self._of_object(node, depth)

    def _of_list(self, items: list[Any], depth: int) -> Columns:
        kinds = set(map(type, items)) - {type(None)}
        if kinds == {list}:
            self._count(len(items), max(len(item or ()) for item in items))
            return dict(enumerate(map(list, zip_longest(*(item or () for item in items)))))
        if kinds != {dict}:
            return {} if kinds & {list, dict} else {0: items}
        records = [item or {} for item in items]
        if not any(map(_is_dated, records[:5])) and any(map(_holds_table, records[:5])):
            tables = [table for record in records if (table := self.columns(record, depth + 1))]
            return self._stacked(tables)
        names = dict.fromkeys(chain.from_iterable(records))
        self._count(len(records), len(names))
        found: Columns = {}
        for name in names:
            cells = [record.get(name) for record in records]
            if dict not in set(map(type, cells)):
                found[name] = cells
                continue
            inner = self.columns([cell if isinstance(cell, dict) else None for cell in cells], depth + 1)
            if _length(inner) == len(records):
                is_alone = not inner.keys() & (names.keys() | found.keys())
                found |= {key if is_alone else f"{name}.{key}": values for key, values in inner.items()}
        return found

    def _of_object(self, node: dict[str, Any], depth: int) -> Columns:
        if _is_index(node):
            rows = self.columns(list(node.values()), depth + 1)
            return {_KEY: list(node), **rows} if _length(rows) == len(node) else {}
        names = next((node[key] for key in _NAME_LISTS if isinstance(node.get(key), list)), None)
        if (
            names
            and isinstance(node.get("data"), list)
            and len(rows := self.columns(node["data"], depth + 1)) == len(names)
        ):
            titles = [_title(name) for name in names]
            if len(set(titles)) < len(titles):
                raise FileError("the JSON gives several columns one name")
            found: Columns = dict(zip(titles, rows.values(), strict=True)) if 0 in rows else rows
            index = node.get("index")
            found = {_KEY: index, **found} if isinstance(index, list) and len(index) == _length(found) else found
        else:
            parts = {key: self.columns(part, depth + 1) for key, part in node.items() if isinstance(part, _NESTED)}
            found = self._combined({key: part for key, part in parts.items() if part})
        if found and (symbol := _symbol_of(node)) and not any(_names_symbol(str(name)) for name in found):
            found[_SYMBOL] = [symbol] * _length(found)
        return found

    def _combined(self, parts: dict[str, Columns]) -> Columns:
        """One table from those under an object's keys, which name columns, symbols or things of another kind."""
        if self._wanted in parts:
            return parts[self._wanted]
        if parts and all(set(part) == {_KEY, 0} for part in parts.values()):
            keys = list(dict.fromkeys(chain.from_iterable(part[_KEY] for part in parts.values())))
            self._count(len(keys), len(parts))
            by_key = {name: dict(zip(part[_KEY], part[0], strict=True)) for name, part in parts.items()}
            return {_KEY: keys, **{name: list(map(cells.get, keys)) for name, cells in by_key.items()}}
        figures = [part for part in parts.values() if any(map(_has_figures, part.values()))]
        if not figures:
            return {}
        longest, kept = max(figures, key=_length), set(map(id, figures))
        parts = {key: part for key, part in parts.items() if id(part) in kept or _length(part) == _length(longest)}
        peers = {key: part for key, part in parts.items() if _length(part) == _length(longest)}
        named = [
            (key if list(part) == [0] else name, cells) for key, part in peers.items() for name, cells in part.items()
        ]
        alike = {key: part for key, part in parts.items() if len(part) > 1 and len(part.keys() & longest.keys()) > 1}
        is_alone = len(peers) == len(parts) or _length(longest) > 2 * max(
            _length(part) for key, part in parts.items() if key not in peers
        )
        if len(alike) < 2 and len(dict(named)) == len(named) and is_alone:
            key = next(iter(peers))
            is_ticker = len(peers) == 1 and len(longest) > 1 and re.fullmatch(r"[A-Z0-9^=./:_-]{1,20}", key)
            return self._of_symbols(peers) if is_ticker else dict(named)
        values = [key for key in alike if role_of(key) in _VALUE_ROLES and not key.isupper()]
        if len(values) == 1:
            self._account.note(f"read the table {quoted(values[0])}")
            return parts[values[0]]
        if len(alike) > 1 and all(key.isupper() or role_of(key) is Role.UNKNOWN for key in alike):
            return self._of_symbols(alike)
        if all(list(part) == [0] for part in parts.values()):
            sizes = ", ".join(f"{quoted(key)} {_length(part):,}" for key, part in list(parts.items())[:5])
            raise FileError(f"the JSON's columns differ in length: {sizes}")
        tables = [key for key, part in parts.items() if _length(part) >= min(FEW_ROWS, _length(longest))]
        if len(tables) > 1:
            raise FileError(f"the JSON holds {len(tables)} tables", "sheet", tables)
        return longest

    def _of_symbols(self, parts: dict[str, Columns]) -> Columns:
        return self._stacked(
            [
                part if any(_names_symbol(str(name)) for name in part) else part | {_SYMBOL: [key] * _length(part)}
                for key, part in parts.items()
            ]
        )

    def _stacked(self, tables: list[Columns]) -> Columns:
        names = dict.fromkeys(chain.from_iterable(tables))
        self._count(sum(map(_length, tables)), len(names))
        return {
            name: list(chain.from_iterable(table.get(name) or [None] * _length(table) for table in tables))
            for name in names
        }

    def _count(self, rows: int, columns: int) -> None:
        """Refuse a table before it is laid out, since a few sparse records can span a huge one."""
        self._cells += rows * columns
        check_size(rows, columns, max(rows * columns, self._cells // 3))


def _length(columns: Columns) -> int:
    return len(next(iter(columns.values()), ()))


def _title(name: Any) -> str:
    """A column's name, which pandas writes as a list where it has several levels."""
    if isinstance(name, dict):
        return str(name.get("name"))
    return str(tuple(name) if isinstance(name, list) else name)


def _is_index(node: dict[str, Any]) -> bool:
    """Whether an object's keys are dates or row numbers, and not symbols such as 7203."""
    first = next(iter(node.values()))
    if isinstance(first, list) and any(isinstance(item, _NESTED) for item in first[:1]):
        return False
    if isinstance(first, dict) and first and (_holds_table(first) or all(map(_is_key, list(first)[:3]))):
        return all(content_of(key) is Content.DATE or (key.isdigit() and len(key) > 8) for key in list(node)[:3])
    return all(map(_is_key, list(node)[:20]))


def _is_key(key: str) -> bool:
    return content_of(key) is Content.DATE or key.removeprefix("-").isdigit()


def _is_dated(record: dict[str, Any]) -> bool:
    return any(
        role_of(key) in (Role.DATE, Role.TIME) or key == "t"
        for key, cell in record.items()
        if not isinstance(cell, _NESTED)
    )


def _holds_table(record: dict[str, Any]) -> bool:
    return any(isinstance(cell, list) and cell for cell in record.values())


def _has_figures(cells: list[Any]) -> bool:
    known = next((cell for cell in cells if cell is not None), None)
    return known is None or content_of(str(known)[:80]) in (Content.NUMBER, Content.DATE, Content.CLOCK)


def _names_symbol(name: str) -> bool:
    return role_of(name) is Role.SYMBOL and is_plain(re.sub(r"^\d+\. ", "", name))


def _symbol_of(node: dict[str, Any]) -> str | None:
    """The symbol that an object, or its details, gives for the table that it holds."""
    details = [part for key, part in node.items() if isinstance(part, dict) and key.lower().startswith("meta")]
    pairs = chain.from_iterable(part.items() for part in (node, *details))
    return next((cell for key, cell in pairs if isinstance(cell, str) and _names_symbol(key)), None)
