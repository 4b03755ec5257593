"""Why a file was not read."""

from collections.abc import Iterable
from typing import SupportsInt

MAX_CHOICES_SHOWN = 12


class FileError(ValueError):
    """A file that cannot be read as it is. Where an option settles it, `option` names it and `choices` its values."""

    def __init__(self, cause: str, option: str | None = None, choices: Iterable[str] = ()) -> None:
        self.cause = cause
        self.option = option
        self.choices = list(choices)
        super().__init__(self.explain(option))

    def explain(self, spelled: str | None) -> str:
        """The cause and the remedy, with the option as the caller's interface spells it."""
        if spelled is None:
            return self.cause
        if self.choices == ["true"]:
            return f"{self.cause}; use {spelled} to go on"
        if len(self.choices) == 1:
            return f"{self.cause}; set {spelled} to {self.choices[0]}"
        shown = ", ".join(map(quoted, self.choices[:MAX_CHOICES_SHOWN]))
        if len(self.choices) > MAX_CHOICES_SHOWN:
            shown += f" and {len(self.choices) - MAX_CHOICES_SHOWN:,} more"
        return f"{self.cause}; set {spelled}" + (f" to one of {shown}" if shown else "")


class FileTooLarge(FileError):
    """A file, or what it unpacks to, is past a limit."""


def quoted(text: str) -> str:
    """A piece of a user's file, cut short and escaped for a message."""
    return repr(text if len(text) <= 70 else text[:67] + "...")


def counted(count: SupportsInt, noun: str) -> str:
    """'1 row', '2,000 rows'."""
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"


def too_large(what: str, max_bytes: int) -> FileTooLarge:
    """The refusal of something that is past the size limit."""
    return FileTooLarge(f"{what} the size limit of {max_bytes / 2**20:.4g} MB")
