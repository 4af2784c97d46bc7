"""Checks on input, with messages that name the parameter, its unit and what is allowed."""

import difflib
import math
import reprlib
from collections.abc import Collection
from dataclasses import MISSING, field, fields
from numbers import Integral, Real
from typing import Any, Self


class ConvergenceError(ValueError):
    """A quadrature or grid did not settle for these parameters, so there is no number to report."""


def number(
    name: str,
    value: object,
    unit: str = "",
    *,
    above: float | None = None,
    least: float | None = None,
    below: float | None = None,
    most: float | None = None,
) -> float:
    """Return `value` as a finite float within the bounds, or raise an error that gives its `name` and `unit`."""
    limits = {"above": above, "at least": least, "below": below, "at most": most}
    allowed = " and ".join(f"{word} {limit:g}" for word, limit in limits.items() if limit is not None)
    message = f"{name}{f' ({unit})' if unit else ''} must be a finite number {allowed}".rstrip()
    message += f", not {reprlib.repr(value)}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(message)
    try:
        x = float(value)
    except OverflowError:
        raise ValueError(message) from None
    too_low = (above is not None and x <= above) or (least is not None and x < least)
    too_high = (below is not None and x >= below) or (most is not None and x > most)
    if not math.isfinite(x) or too_low or too_high:
        raise ValueError(message)
    return x + 0.0  # -0.0 becomes 0.0


def whole(name: str, value: object, least: int, most: int) -> int:
    """Return `value` as an int from `least` to `most`, or raise an error that gives its `name`."""
    message = f"{name} must be a whole number from {least:,} to {most:,}, not {reprlib.repr(value)}"
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(message)
    if not least <= int(value) <= most:
        raise ValueError(message)
    return int(value)


def unknown(what: str, value: object, allowed: Collection[str]) -> str:
    """Return the message for a name that is not among `allowed`."""
    text = reprlib.repr(value)
    nearest = difflib.get_close_matches(text.strip("'").lower(), list(allowed), n=1)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    return f"unknown {what} {text}: {hint}Allowed: {', '.join(allowed)}"


def choice(what: str, value: object, allowed: Collection[str]) -> str:
    """Return `value` if it is one of `allowed`, or raise a ValueError that suggests the nearest."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(unknown(what, value, allowed))
    return value


def quantity(unit: str, default: Any = MISSING, **bounds: float) -> Any:
    """Return a numeric field for a `Checked` dataclass, with its unit and the `bounds` that `number` takes."""
    return field(default=default, metadata={"unit": unit, "bounds": bounds})


class Checked:
    """Base of frozen dataclasses whose keywords and `quantity` fields are checked at construction."""

    __dataclass_fields__: Any

    def __new__(cls, *args: Any, **keywords: Any) -> Self:
        for keyword in keywords.keys() - cls.__dataclass_fields__.keys():
            raise TypeError(unknown(f"{cls.__name__} parameter", keyword, cls.__dataclass_fields__))
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for spec in fields(self):  # type: ignore[arg-type]
            value = getattr(self, spec.name)
            if "bounds" in spec.metadata and not (value is None and spec.default is None):
                name = f"{type(self).__name__} {spec.name}"
                checked = number(name, value, spec.metadata["unit"], **spec.metadata["bounds"])
                object.__setattr__(self, spec.name, checked)
