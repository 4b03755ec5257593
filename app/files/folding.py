"""Words are compared without case and accents."""

import re
import unicodedata
from functools import lru_cache

_UNACCENTED = str.maketrans({"ł": "l", "ı": "i", "ø": "o", "đ": "d"})


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower-case words without accents, one space apart."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_UNACCENTED))
    bare = unicodedata.normalize("NFC", "".join(char for char in letters if not unicodedata.combining(char)))
    return " ".join(re.findall(r"[^\W_]+", bare))
