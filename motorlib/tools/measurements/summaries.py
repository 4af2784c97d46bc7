"""Rows such as a mean or a total, which would pass for measurements. They are known by label or by arithmetic."""

import math
import re
from itertools import takewhile

import pandas as pd

from .columns import Column, is_missing, is_number
from .headings import read_heading, words_of

_CLOSING = 20  # rows at a table's end that may be a summary
_TOLERANCES = {1: 1e-2, 3: 1e-3, 6: 1e-5}  # relative, by the least number of digits
_SUMMARY = re.compile(
    r"(sub)?totals?|sum|mean|average|avg|ave|median|mode|sd|sem?|std|stdev|stddev|dev|deviation|variance|var|err(or)?"
    r"|min(imum)?|max(imum)?|range|count|n|number|percentile|quartile|q[13]|iqr|ci|cv|[257][05]%"
    r"|mittel(wert)?|summe|anzahl|stabw|standardabweichung|moyenne|somme|écart|m[eé]di(a|ana|ane)|promedio|suma|soma"
)
_HAS_SUMMARY = re.compile(rf"(?<![^\W_])({_SUMMARY.pattern})(?![^\W_])")  # spares reading each of many labels
_GLUE = {"of", "the", "grand", "overall", "standard", "st", "values", "lower", "upper", "type", "25", "75", "95"}


def summary_rows(table: list[Column], measured: list[Column], rows: pd.Index) -> pd.Index:
    """Return those of `rows` that sum up the `measured` columns, by their labels or by their values."""
    found, set_apart = set[int](), set[int]()
    first, closing = min(column.position for column in measured), rows[-_CLOSING:]
    glue = _GLUE.union(*(column.heading.words.split() for column in measured))
    for column, beside in zip(table, [*table[1:], None], strict=True):
        if column in measured or column.is_numeric or (beside and beside not in measured and _is_aside(column, beside)):
            continue
        cells = column.cells.loc[rows]
        labelled = _labelled(cells, glue)
        found.update(labelled if column.position < first else labelled.intersection(closing))
        odd = _closing_words(cells.drop(labelled))
        set_apart.update(odd)
        in_numbers = odd and all(map(is_number, cells.drop([*odd, *labelled]).tail(_CLOSING)))
        if in_numbers and column.position < first and not column.heading.name:
            found.update(odd)
    kept = rows.difference(list(found))
    start = min(_first_computed(column, kept, set_apart) for column in measured)
    found.update(set_apart if start in set_apart else rows[rows >= start])
    return rows[rows.isin(found)] if len(found) < len(rows) else rows[:0]


def _is_aside(labels: Column, values: Column) -> bool:
    """Return whether two columns are a summary beside the measurements: labels, and their values under no heading."""
    filled = values.cells.ne("")
    return not values.label and filled.any() and labels.cells[filled].ne("").all()


def _labelled(cells: pd.Series, glue: set[str]) -> pd.Index:
    """Return the rows labelled as a summary, such as `Std. Deviation`. The words in `glue` may be part of such a label.

    A condition that is called `max` is told from a summary by being frequent, or by filling successive rows.
    """
    labels, groups = [], set(words_of(" ".join(map(str, cells[cells.duplicated()].unique()))).split())
    glue = glue | {word for word in groups if not _SUMMARY.fullmatch(word)}  # Excel's subtotals: `WT Total`
    for label in filter(lambda cell: _HAS_SUMMARY.search(str(cell).casefold()), cells.unique()):
        words = [word for word in read_heading(str(label)).words.split() if word not in glue]
        if words and all(map(_SUMMARY.fullmatch, words)) or _SUMMARY.fullmatch(str(label)):
            marked = cells == label
            is_scattered = 3 * marked.sum() <= len(cells) and not (marked & marked.shift(fill_value=False)).any()
            if marked.sum() == 1 or is_scattered:
                labels.append(label)
    is_no = all(words_of(label) == "n" for label in labels)  # alone, an N may answer a question
    return cells.index[cells.isin([] if is_no else labels)]


def _closing_words(cells: pd.Series) -> list[int]:
    """Return the last rows, if each has a word of its own where those above have numbers, blanks or shared labels."""

    def is_odd(row: int) -> bool:
        return not is_missing(cells[row]) and not re.search(r"\d", str(cells[row])) and sum(cells == cells[row]) == 1

    odd = list(takewhile(is_odd, cells.index[: -_CLOSING - 1 : -1]))
    return odd if len(odd) < min(_CLOSING, len(cells) - 2) else []


def _first_computed(column: Column, rows: pd.Index, set_apart: set[int]) -> float:
    """Return the first closing row whose value is the mean, sum, spread or count of those above it, or infinity.

    The less a row stands out, by its size, an empty row above it or a label in `set_apart`, the more digits must agree.
    """
    values = column.plain.loc[rows].dropna() if column.is_numeric else pd.Series()
    for k in range(max(len(values) - _CLOSING, 4), len(values)):
        row, value, above = values.index[k], values.iloc[k], values.iloc[:k]
        spreads = [above.std(), above.sem()]
        stands_out = row in set_apart or value > 3 * above.abs().max()
        digits = 1 if stands_out else 3 if row - 1 not in column.cells.index else 6
        is_pair = _agrees(value, [above.mean()], 1) and k + 1 < len(values) and _agrees(values.iloc[k + 1], spreads, 3)
        if above.nunique() > 1 and (is_pair or _agrees(value, [above.mean(), above.sum(), *spreads, k], digits)):
            return row
    return math.inf


def _agrees(value: float, statistics: list[float], digits: int) -> bool:
    """Return whether `value` has that many significant digits, and equals one of the statistics to about as many."""
    is_precise = len(f"{abs(value):.9g}".replace(".", "").strip("0")) >= digits
    return is_precise and any(math.isclose(value, each, rel_tol=_TOLERANCES[digits]) for each in statistics)
