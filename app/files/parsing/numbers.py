"""Numbers as people write them: either decimal mark, any thousands mark, currency and percent signs."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from app.files.options import Decimal
from app.files.parsing.assembly import DIGITS, assemble_numbers
from app.files.series import Floats, Mask
from app.files.tables.cells import Shapes
from app.files.tables.scanning import Bytes

MARKS: dict[Decimal, str] = {"point": ".", "comma": ","}

_MISSING = re.compile(
    r"[-–—.?*_:\s]*|null|none|nil|nan|nat|n\.?[/ ]?[adv]\.?|n/?e|nc|s/[dc]|k\.a\.|missing|no data|closed"
    r"|(bank )?holiday|#(n/a.*|nv|n/d|value!|div/9!|ref!|num!|null!|name\?)|<na>|\\n",
    re.IGNORECASE,
)
_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[¢£¤¥₠-₿฿￥円元원]|zł|Kč|Ft|lei|kr\.?|Rs\.?|Rp|Fr\.|руб\.?|TL|GB[pxX]|p|USD[TC]?|EUR|GBP|JPY|CHF"
    r"|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|KRW|BRL|MXN|ZAR|RUB|TRY|PLN|CZK|HUF|SEK|NOK|DKK|BTC|ETH)"
)
_NUMBER = re.compile(
    rf"'?(?P<open>\()?(?P<sign>[-+])? ?(?:(?P<before>{_CURRENCY}|%) ?(?P<inner_sign>[-+])?)?"
    r"(?P<body>[.,]?9(?:[9.,'’ ]*9)?[.,]?)(?P<exponent>[eE][-+]?9{1,3})?"
    rf" ?(?P<multiple>[kKMB])? ?(?P<after>{_CURRENCY}|%)?(?(open)\)|(?P<last_sign>-)?)"
)
_BODIES = {
    "point": re.compile(r"(9*|9{1,3}([,'’ ])(?:9{2,3}\2)*999)(\.9*)?"),
    "comma": re.compile(r"(9*|9{1,3}([.'’ ])(?:999\2)*999)(,9*)?"),
}
_POWERS = {"%": -2, "k": 3, "K": 3, "M": 6, "B": 9}


@dataclass(frozen=True)
class Spelling:
    """How a shape reads. `templates` hold its plain form, such as -9999.99, for each decimal mark that fits it.

    `power` is the power of ten that a percent sign or a suffix such as K adds.
    """

    templates: dict[Decimal, str]
    unit: str
    power: int


def is_missing(shape: str) -> bool:
    """Whether a cell says that there is no value."""
    return _MISSING.fullmatch(shape) is not None


def is_unit(text: str) -> bool:
    """Whether a text is a currency or a percent sign."""
    return re.fullmatch(f"{_CURRENCY}|%", text) is not None


@lru_cache(maxsize=4096)
def spelling(shape: str) -> Spelling | None:
    """How a shape reads as a number, if it does."""
    match = _NUMBER.fullmatch(shape)
    if match is None:
        return None
    signs = "".join(match[name] or "" for name in ("open", "sign", "inner_sign", "last_sign"))
    if len(signs) > 1:
        return None
    body, exponent = match["body"], match["exponent"] or ""
    templates: dict[Decimal, str] = {}
    for decimal, mark in MARKS.items():
        # Exponent notation has no thousands marks, so its one mark is the decimal mark whatever the file's is.
        written = body.replace(".", mark).replace(",", mark) if exponent else body
        if _BODIES[decimal].fullmatch(written):
            plain = re.sub(f"[^9{mark}]", "", written).replace(",", ".")
            templates[decimal] = ("-" if signs in ("-", "(") else "") + plain + exponent
    unit = match["before"] or match["after"] or ""
    return Spelling(templates, unit, _POWERS.get(match["multiple"] or unit, 0)) if templates else None


def evidence(shapes: Shapes) -> Counter[Decimal]:
    """For each decimal mark, the count of cells that can be read with no other."""
    counts: Counter[Decimal] = Counter()
    for group in shapes.groups:
        if (found := spelling(group.shape)) is None:
            continue
        marks = list(found.templates)
        if is_ambiguous(group.shape) and (shapes.digits(group, 1) == ord("0")).any():
            marks = ["point" if "." in group.shape else "comma"]
        if len(marks) == 1:
            counts[marks[0]] += group.count
    return counts


def is_ambiguous(shape: str) -> bool:
    """Whether a shape, such as 9.999, gives another value under each decimal mark."""
    found = spelling(shape)
    return found is not None and len(set(found.templates.values())) > 1


def parse_numbers(shapes: Shapes, decimal: Decimal) -> tuple[Floats, Mask]:
    """A column's values, NaN where it has none, and the mask of cells that are neither numbers nor missing."""
    groups, cells = shapes.groups, shapes.cells
    plans = np.zeros((len(groups), DIGITS + max((len(group.digits) for group in groups), default=0)), np.int64)
    spellings = {}
    for group in groups:
        if (found := spelling(group.shape)) and decimal in found.templates:
            spellings[group.code] = found
            plan = _plan(found.templates[decimal], found.power) + group.digits
            plans[group.code, : len(plan)] = plan
    values, unreadable = np.empty(len(cells)), np.zeros(len(cells), bool)
    assemble_numbers(cells.data, cells.begins, shapes.codes, plans, values)
    left = np.flatnonzero(np.isnan(values))
    for code in np.unique(shapes.codes[left]).tolist():
        rows = left[shapes.codes[left] == code]
        if code in spellings:
            digits = cells.data[cells.begins[rows, None] + np.array(groups[code].digits)]
            values[rows] = _through_text(digits, spellings[code].templates[decimal], spellings[code].power)
            unreadable[rows] = np.isinf(values[rows])
        else:
            unreadable[rows] = not is_missing(groups[code].shape)
    values[unreadable] = np.nan
    return values, unreadable


def _plan(template: str, power: int) -> list[int]:
    """The start of a shape's plan for `assemble_numbers`: SIGN, POWER, EXPONENT_SIGN, MANTISSA and EXPONENT."""
    mantissa, _, exponent = template.lower().partition("e")
    sign, exponent_sign = (-1 if part.startswith("-") else 1 for part in (mantissa, exponent))
    return [sign, power - len(mantissa.partition(".")[2]), exponent_sign, mantissa.count("9"), exponent.count("9")]


def _through_text(digits: Bytes, template: str, power: int) -> Floats:
    """The slower way, for extreme sizes: write the digits into the template and let numpy read it."""
    letters = np.frombuffer(template.encode(), np.uint8)
    block = np.tile(letters, (len(digits), 1))
    block[:, letters == ord("9")] = digits
    with np.errstate(over="ignore"):
        return block.view(f"S{letters.size}").ravel().astype(np.float64) * 10.0**power
