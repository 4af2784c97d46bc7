"""Units of force, length and time, and their products, as people write them."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from .text import tidy


class Unit(NamedTuple):
    """A unit's `size` in the powers of pN, nm and s that `kind` lists. It is exact: 0.79 µm/s is exactly 790 nm/s."""

    size: Fraction
    kind: tuple[int, ...]


_SIZES = {
    (1, 0, 0): {"fn": "1e-3", "pn piconewton": "1", "nn nanonewton": "1e3", "un": "1e6", "mn": "1e9", "n": "1e12"},
    (0, 1, 0): {
        "pm": "1e-3",
        "å": "0.1",
        "nm nanometer nanometre": "1",
        "um micron micrometer micrometre": "1e3",
        "mm": "1e6",
        "cm": "1e7",
        "m": "1e9",
    },
    (0, 0, 1): {
        "ns": "1e-9",
        "us usec microsecond": "1e-6",
        "ms msec millisecond": "1e-3",
        "s sec sek second": "1",
        "min minute": "60",
        "h hour": "3600",
    },
    (0, 0, -1): {"hz": "1", "khz": "1e3"},
    (1, 1, 0): {"zj pnnm": "1", "j": "1e21"},
    (1, 0, 1): {"pns": "1"},
    (1, -1, 2): {"kg": "1e3"},
    (0, -3, 0): {"pmolar": "6.022e-13", "nmolar": "6.022e-10", "umolar": "6.022e-7", "mmolar": "6.022e-4"},
}
# In lower case. `read_unit` first spells out the few that differ by case alone: Ns from ns, and µM from µm.
_UNITS = {
    name: Unit(Fraction(size), kind)
    for kind, sizes in _SIZES.items()
    for names, size in sizes.items()
    for name in names.split()
}
_UNITS |= {f"{name}s": unit for name, unit in _UNITS.items() if len(name) > 2 and name not in ("pns", "pnnm")}
_KINDS: dict[tuple[int, ...], str] = {
    (0, 0, 0): "a pure number",
    (1, 0, 0): "a force",
    (0, 1, 0): "a length",
    (0, 0, 1): "a time",
    (0, 0, -1): "a rate",
    (0, 1, -1): "a speed",
    (0, 2, -1): "a diffusivity",
    (1, 1, 0): "an energy",
    (1, -1, 0): "a stiffness",
    (1, -1, 1): "a friction",
    (0, -3, 0): "a concentration",
}


@lru_cache(maxsize=1024)
def read_unit(text: str) -> Unit | None:
    """Return the unit written as `µm/s`, `pN·s/nm`, `s⁻¹`, `1/(s pN)` or `nm per sec`, or None if it is no unit.

    All that follows a slash divides.
    """
    text = re.sub(r"\b([fnμum]?N)s(?= ?[/ *·⋅.] ?\w)", r"\1 s", tidy(text).replace("_", " "))
    text = re.sub(r"\b([pnμum])M\b", r"\1molar", text).casefold().replace("μ", "u")
    text = re.sub(r"\bper\b", "/", text.replace("**", "^"))
    text = re.sub(r"\^[({]([+-]?\d)[)}]", r"^\1", text)
    above, slash, below = re.sub(r"^[(\[]?1 ?(?=/)", "", text).partition("/")
    size, kind = Fraction(1), [0, 0, 0]
    ratio = re.fullmatch(r" ?\(([^()/]+)/([^()/]+)\)", below)  # as in pN/(µm/s)
    if ratio:
        above, below = f"{above} {ratio[2]}", ratio[1]
    factors = [(word, side) for part, side in ((above, 1), (below, -1)) for word in re.findall(r"[^][()/*·⋅. ]+", part)]
    if not factors or len(text) > 50 or (slash and all(side > 0 for _, side in factors)):
        return None
    for word, side in factors:
        match = re.fullmatch(r"([^\W\d]+)(?:\^?([+-]?[1-3]))?", word)
        if not match or match[1] not in _UNITS:
            return None
        unit, power = _UNITS[match[1]], side * int(match[2] or 1)
        size *= unit.size**power
        kind = [total + power * own for total, own in zip(kind, unit.kind, strict=True)]
    return Unit(size, tuple(kind))


def conversion(typed: str, wanted: str) -> Fraction:
    """Return the factor from the unit `typed` to `wanted`, or refuse. A `wanted` that is no unit is a pure number."""
    given, target = read_unit(typed), read_unit(wanted)
    if target is None:
        raise ValueError(f"it is a pure number, so {typed!r} cannot follow it")
    needed = f"{_KINDS.get(target.kind, 'a number')} in {wanted}"
    if given is None:
        raise ValueError(f"{typed!r} is not a known unit; give {needed}")
    if given.kind != target.kind:
        raise ValueError(f"{typed} measures {_KINDS.get(given.kind, 'something else')}; give {needed}")
    return given.size / target.size
