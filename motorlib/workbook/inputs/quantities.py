"""The one reader of typed numbers: for parameter files, options, notebook parameters and measured tables.

It gives the number that was meant or a refusal, never a guess.
"""

import re
import reprlib
import sys
import unicodedata
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...model.checks import number, whole
from .text import blame, tidy
from .units import conversion, read_unit

MAX_ITEMS = 100_000
# Much of the world writes 1200 as 1.200. That is a possible reading only where so large a value is, which is below
# these ceilings (nm, s and pN). No force, rate or stiffness of a motor runs into the thousands.
CEILINGS = {"speed": 1e4, "diffusivity": 1e5, "contour_length": 1e4}

_QUANTITY = re.compile(
    r"""(?P<sign>[+-]?)
    (?: 10(?:\^|\*\*)[({]?(?P<power>[+-]?\d{1,3})[)}]?
      | (?P<digits>[.,]?\d(?:[\d.,_]|[ '’](?=\d{3}))*)
        (?: [eE](?P<exponent>[+-]?0*\d{1,3}) | \ ?[x×*·⋅]\ ?10(?:\^|\*\*)[({]?(?P<times>[+-]?\d{1,3})[)}]? )?
    )
    (?P<unit>\ *(?:[^\W\d_]|[/(\[]).* | \ +1\ ?/.*)?""",
    re.VERBOSE,
)
_DIGITS = {
    mark: re.compile(rf"(\d+(?:_\d+)*|[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\2\d{{3}})*|)(?:[{mark}]([\d_]*))?")
    for mark, other in (".,", ",.")
}
# Also as spreadsheets in other languages write them.
_TRUE = ("true", "yes", "y", "on", "wahr", "vrai", "vero", "verdadero", "verdadeiro", "waar", "ja", "oui")
_FALSE = ("false", "no", "n", "off", "falsch", "faux", "falso", "onwaar", "nein", "nee", "non")


class Spelling(NamedTuple):
    """What typed text can mean: a number for each decimal mark under which it is one, and the unit after it."""

    readings: dict[str, Fraction]
    unit: str


def spelling(text: str) -> Spelling:
    """Return the numbers that text can mean, by decimal mark, and the unit after them.

    `1.5` has a reading for the point alone, `1,5` for the comma, `1.500` for both, and a word has none.
    """
    match = _QUANTITY.fullmatch(tidy(text)) if len(text) <= 100 else None
    if not match:
        return Spelling({}, "")
    exponent = int(match["power"] or match["exponent"] or match["times"] or 0)
    digits = match["digits"] or "1"
    readings = {}
    for mark, pattern in _DIGITS.items():
        parts = pattern.fullmatch(digits)
        if parts and not (parts[2] and (match["exponent"] or match["times"])):  # nobody groups a mantissa
            decimals = (parts[3] or "").replace("_", "")
            integer = int(match["sign"] + re.sub(r"\D", "", parts[1]) + decimals)
            shift = exponent - len(decimals)
            readings[mark] = Fraction(integer * 10**shift) if shift >= 0 else Fraction(integer, 10**-shift)
    return Spelling(readings, (match["unit"] or "").strip())


def not_a_number(text: str) -> str:
    """Return why `text` cannot be read as a number."""
    if not text.strip():
        return "the value is missing"
    if re.match(r"\d{4}-\d\d-\d\d|\d+:\d\d", text):
        return f"{reprlib.repr(text)} is a date or a clock time; write it as a plain number"
    if "^" in tidy(text) or any(unicodedata.category(character) == "No" for character in text):
        return f"{reprlib.repr(text)} has a power or a fraction; write it out, or as a power of ten such as 2.5e3"
    return f"{reprlib.repr(text)} is not a finite number; write one like 1234.5 or 1e-5"


def as_number(value: Fraction) -> float:
    """Return a whole number as an int, and any other as the nearest float. Refuse one that no float can hold."""
    if abs(value) > sys.float_info.max or (value and not float(value)):
        raise ValueError("the number is too large or too small to compute with")
    return int(value) if value.denominator == 1 and abs(value) < 2**128 else float(value)


def parse_number(name: str, value: Any, unit: str = "", ceiling: float | None = None) -> Any:
    """Return text such as `0.79 µm/s` as a number in `unit`. Anything but text is returned for the caller to check.

    ceiling: the size below which `1.200` could mean 1200, and is refused; by default that of `name` in `CEILINGS`.
    """
    if not isinstance(value, str):
        return value.item() if isinstance(value, np.generic) else value
    with blame(value, name):
        readings, typed_unit = spelling(value)
        if not readings or (typed_unit and not read_unit(typed_unit)):
            items = _split_numbers(value)
            if len(items) > 1 and all(spelling(item).readings for item in items):
                raise ValueError(f"give one value, not {len(items)}: {reprlib.repr(value)}")
        if not readings:
            raise ValueError(not_a_number(value))
        size = conversion(typed_unit, unit) if typed_unit else 1
        # A comma also separates the items of a list, so it is never taken for a decimal mark here.
        if "." not in readings or ("," in tidy(value) and "," in readings):
            raise ValueError(f"{value!r} has a decimal comma or a thousands separator; write numbers like 1234.5")
        decimal, grouped = readings["."], readings.get(",", readings["."])
        if grouped != decimal and abs(grouped * size) < (ceiling or CEILINGS.get(name.split()[-1], 0)):
            plain = f"{float(decimal):g}" if grouped % 10 == 0 else f"{float(decimal):.4f}"
            raise ValueError(
                f"{value!r} is ambiguous, since a point can separate thousands; write {grouped} or {plain}"
            )
        return as_number(decimal * size)


def quantity(name: str, value: Any, unit: str = "") -> float:
    """Return a notebook's own parameter as a number in `unit`, from a number or from text such as "0.04 µm"."""
    return number(name, parse_number(name, value, unit), unit)


def parse_count(name: str, value: Any, least: int, most: int) -> int:
    """Return a whole number from `least` to `most`, however it is spelt: `2000`, `2e3` or `10⁴`."""
    count = parse_number(name, value, ceiling=most + 1)
    with blame(value):
        return whole(name, int(count) if isinstance(count, float) and count.is_integer() else count, least, most)


def parse_flag(name: str, value: Any) -> int:
    """Return 1 or 0, from those digits or from true and false or yes and no."""
    word = tidy(str(value)).lower() if isinstance(value, str | bool | np.bool_) else None
    return int(word in _TRUE) if word in _TRUE + _FALSE else parse_count(name, value, 0, 1)


def is_blank(value: object) -> bool:
    """Return whether a value is None, or text that stands for it, such as `null` or nothing at all."""
    return value is None or (isinstance(value, str) and tidy(value).lower() in ("", "none", "null", "~"))


def parse_list(value: Any) -> list[Any]:
    """Return a list of the items in an iterable, in text (`a, b`, `a/b`, `['a', 'b']`), or of a single item."""
    if isinstance(value, str):
        parts = (part.strip(" '\"") for part in re.split(r"[,/;]", tidy(value).strip("[]()")))
        return [part for part in parts if part]
    if not isinstance(value, Iterable) or isinstance(value, Mapping | bytes) or getattr(value, "ndim", 1) != 1:
        return [value]
    items = list(islice(value, MAX_ITEMS + 1))
    if len(items) > MAX_ITEMS:
        raise ValueError(f"a list may have at most {MAX_ITEMS:,} items")
    return items


def parse_numbers(name: str, value: Any, unit: str = "") -> list[Any]:
    """Return a list of numbers in `unit`. Text is split at spaces, so 2,5 is refused and not read as two numbers."""
    with blame(value):
        if isinstance(value, str) and re.search(r"\d\s+0\d\d\b", tidy(value)):
            raise ValueError(f"{name}: in a list, a space separates numbers and not thousands: {reprlib.repr(value)}")
        items = _split_numbers(value) if isinstance(value, str) else parse_list(value)
        numbers = [parse_number(name, item, unit) for item in items]
        units = [spelling(item).unit if isinstance(item, str) else "" for item in items]
        others = [typed for typed in units if typed and conversion(typed, unit) != 1]
        bare = [each for each, typed in zip(numbers, units, strict=True) if not typed and each]
        if others and bare:
            raise ValueError(f"{name}: {bare[0]} could be in {others[0]} or in {unit}; give each number its unit")
        return numbers


def _split_numbers(text: str) -> list[str]:
    """Return the items of a list that was typed as text, each a number with its unit."""
    text = " ".join(tidy(text).strip("[]()").split())
    # Before each number, but not before the 1 of 1/s or the 10 of 2 × 10^3.
    items = re.split(r"(?:(?<![x×*·⋅]) |;|(?<=[^\W\d]),)(?=['\"]?[+\-.\d])(?!1 ?/)", text)
    return [item.rstrip(",;").strip(" '\"") for item in items if item]
