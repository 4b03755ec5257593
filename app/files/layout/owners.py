"""Whose each column is, where a header gives a symbol and a field: in two rows, or in names such as AAPL.Close."""

import re
from collections import defaultdict

from app.files.layout.column_roles import Role, is_counter, is_plain, role_of
from app.files.parsing.numbers import is_unit

_FIELD = r"(?:adj(?:usted)?[ ._]*)?(?:open|high|low|close)|adjusted|last|volume|price|returns?|ret|rv"
_GLUE = r"""(?:[ ._:|/-]+|['"], ?['"]| ?[(\[])"""
_SPLITS = [
    re.compile(rf"""(?:\(['"])?{first}{_GLUE}{second}(?:['"]?[)\]])?""", re.IGNORECASE)
    for owner, field in [(r"(?P<owner>[^()]+?)", rf"(?P<field>{_FIELD})")]
    for first, second in ((owner, field), (field, owner))
]


def spread(cells: list[str], guide: list[str], numeric: list[int]) -> list[str]:
    """A header row, with each merged cell repeated over the columns that it spans. `guide` is another header row.

    A label spans one run of the guide's names, so that it never reaches a neighbour's columns.
    """
    runs: list[list[int]] = []
    seen: set[str] = set()
    for index in numeric:
        if not runs or guide[index] in seen:
            runs.append([])
            seen.clear()
        runs[-1].append(index)
        seen.add(guide[index])
    filled = list(cells)
    if len(runs) > 1 and len({tuple(guide[index] for index in run) for run in runs}) == 1:
        # The label may stand anywhere over its run, or over the run's own column of dates.
        starts = [0 if guide.count(guide[0]) > 1 else runs[0][0], *(run[-1] + 1 for run in runs[:-1])]
        labels = [set(cells[start : run[-1] + 1]) - {""} for start, run in zip(starts, runs, strict=True)]
        if all(len(found) == 1 for found in labels):
            for run, (label,) in zip(runs, labels, strict=True):
                for index in run:
                    filled[index] = label
            return filled
    label = ""
    for index in range(1, len(cells)):
        if cells[index] or guide[index] in seen:
            label, seen = cells[index], set()
        seen.add(guide[index])
        filled[index] = label if guide[index] else cells[index]
    return filled


def find_owners(names: list[str], above: list[list[str]], numeric: list[int]) -> dict[int, tuple[str, str]]:
    """The symbol and the field of each column of numbers that has both. `above` holds the other header rows."""
    fields = [names[index] for index in numeric]
    for row in above:
        owners = [row[index] for index in numeric]
        if numeric and numeric[0] and role_of(row[0]) is Role.SYMBOL and is_plain(row[0]) and any(owners):
            if len(set(fields)) == len(fields) > 2 and all(map(is_plain, fields)):
                owners = [next(filter(None, owners))] * len(owners)  # such as Symbol,AAPL,Currency,USD over bars
            if len(set(owners)) == 1 or set(owners) != set(fields):
                return dict(zip(numeric, zip(owners, fields, strict=True), strict=True))
    if len(set(fields)) < len(fields):
        lowest_first = above[::-1]
        for row in sorted(lowest_first, key=lambda row: all(is_unit(row[index]) for index in numeric)):
            pairs = {index: (row[index], names[index]) for index in numeric if row[index]}
            if len(set(pairs.values())) == len(pairs) and len({owner for owner, _ in pairs.values()}) > 1:
                return pairs
    return _from_names(names, numeric)


def _from_names(names: list[str], numeric: list[int]) -> dict[int, tuple[str, str]]:
    """Split every name the same way, so that LOW.Close is the close of LOW, while Low Price stays a low."""
    numeric = [index for index in numeric if not is_counter(names[index])]
    for pattern in _SPLITS:
        pairs = {
            index: (match["owner"], match["field"]) for index in numeric if (match := pattern.fullmatch(names[index]))
        }
        fields = defaultdict(set)
        for owner, field in pairs.values():
            fields[owner].add(field)
        is_grid = len(pairs) == len(numeric) > 1 and len(set(map(frozenset, fields.values()))) == 1
        if is_grid and all(
            role_of(owner) is Role.UNKNOWN or (owner.isupper() and not field.isupper())
            for owner, field in pairs.values()
        ):
            return pairs
    return {}
