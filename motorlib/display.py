"""Tables that show as HTML in Jupyter and as aligned text everywhere else."""

import html
import math
import re
import reprlib
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

_SPELLINGS = {"×": "x", "±": "+/-", "–": "-", "−": "-", "µ": "u", "²": "^2", "³": "^3", "≈": "~", "·": "*", "√": "sqrt"}


def legible(text: str, encoding: str | None = None) -> str:
    """Return `text` with each sign that `encoding`, by default the console's, lacks spelt out, as in chi^2."""
    encoding = encoding or getattr(sys.stdout, "encoding", None) or "utf-8"
    return "".join(sign if sign.encode(encoding, "ignore") else _spelling(sign) for sign in text)


def _spelling(sign: str) -> str:
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(sign, ""))
    if greek:
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    return _SPELLINGS.get(sign) or sign.encode("ascii", "backslashreplace").decode()


def significant(value: float, digits: int = 4) -> str:
    """Return a number as text. It has few digits, so that nbval does not compare a processor's rounding errors."""
    if value == 0 or not 1e-3 <= abs(value) < 1e7:
        return f"{value + 0.0:.{digits}g}"
    text = f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def with_error(value: float | None, error: float | None) -> str:
    """Return the text `value ± error`, with both rounded to the error's second significant digit.

    An error of None or 0 is left out, and an infinite one is shown as "inf". A negative one or a NaN is refused.
    """
    for name, given in (("value", value), ("error", error)):
        if not (given is None or isinstance(np.asarray(given)[()], Real)):
            raise TypeError(f"with_error's {name} must be a number or None, not {reprlib.repr(given)}")
    if value is None or not error:
        return cell(value)
    if not error > 0:
        raise ValueError(f"with_error's error must be a number that is at least 0, not {error}")
    if math.isinf(error):
        return f"{cell(value)} ± inf"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def cell(value: object) -> str:
    """Return a value as a table shows it: a dash for None, and a float to four significant digits."""
    if value is None:
        return "–"
    return significant(value) if isinstance(value, float) else str(value)


def _escape(text: str) -> str:
    # A dollar sign or a backslash in its own element cannot open a formula, so a motor's name is never typeset.
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(text))


class Table:
    """Rows under a header. Floats get four significant digits; every cell is shown as text."""

    def __init__(self, header: Sequence[object], rows: Iterable[Sequence[object]], notes: Sequence[str] = ()):
        self.header = [cell(value) for value in header]
        self.rows = [[cell(value) for value in row] for row in rows]
        self.notes = list(notes)

    def __repr__(self) -> str:
        lines = [[*map(legible, line)] for line in [self.header, *self.rows]]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        text = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([*text, *map(legible, self.notes)])

    def _repr_html_(self) -> str:
        def line(tag: str, texts: list[str]) -> str:
            return "<tr>" + "".join(f'<{tag} style="text-align:left">{_escape(t)}</{tag}>' for t in texts) + "</tr>"

        body = "\n".join(line("td", row) for row in self.rows)
        notes = "".join(f"<p>{_escape(note)}</p>" for note in self.notes)
        return f"<table><thead>{line('th', self.header)}</thead><tbody>\n{body}\n</tbody></table>{notes}"


class Tabular:
    """A record that Jupyter and `print` show as a table."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __str__(self) -> str:
        return repr(self._table())

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"text/plain": str(self)}
