"""Why a file was not imported, as problem documents."""

from typing import Any

from app.files.errors import FileError, FileTooLarge
from app.problems import Problem, too_large
from app.services.imports.alignment import Overlap

_MOST_NAMED = 10
_REMEDIES = {
    "correct": "correct gives the stored ticks the file's values, in place",
    "replace": "replace starts the symbol anew from the file",
    "append": "append adds the new rows as they are, at the risk of one false return",
}


def file_problem(error: FileError) -> Problem:
    """`option` names the query parameter that settles the problem, and `choices` holds values for it."""
    if isinstance(error, FileTooLarge):
        return too_large(_sentence(str(error)))
    if error.option is None:
        return Problem(422, "unreadable-file", _sentence(str(error)))
    return _with_remedy(422, "ambiguous-file", error)


def conflict_problem(conflicts: dict[str, Overlap], total: int) -> Problem:
    """For the symbols, of `total` in a file, whose stored ticks it disagrees with."""
    (symbol, first), names = next(iter(conflicts.items())), list(conflicts)
    cause = f"{symbol!r} was not imported, since {first.conflict}"
    if total > 1:
        more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
        cause = (
            f"nothing was imported, since the file conflicts with {len(names):,} of its {total:,} symbols: "
            f"{', '.join(map(repr, names[:_MOST_NAMED]))}{more}. For {symbol!r}, {first.conflict}"
        )
    is_correctable = all(overlap.is_correctable for overlap in conflicts.values())
    choices = [name for name in _REMEDIES if name != "correct" or is_correctable]
    error = FileError(f"{cause} ({'; '.join(_REMEDIES[name] for name in choices)})", "on_conflict", choices)
    return _with_remedy(409, "import-conflict", error, symbol=symbol, symbols=names)


def _with_remedy(status: int, kind: str, error: FileError, **extra: Any) -> Problem:
    detail = _sentence(str(error))
    errors = [{"pointer": f"/query/{error.option}", "detail": detail}]
    remedy: dict[str, Any] = {"cause": error.cause, "option": error.option, "choices": error.choices}
    return Problem(status, kind, detail, errors=errors, **remedy, **extra)


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
