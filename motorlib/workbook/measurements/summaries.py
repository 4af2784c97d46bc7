"""Rows such as a mean or a total, which would pass for measurements. They are known by label or by arithmetic."""

import math
import re
from itertools import takewhile

import pandas as pd

from .columns import Column, is_missing, is_number
from .headings import read_heading, words_of

_CLOSING = 20  # rows at a table's end that may be a summary
_SUMMARY = re.compile(
    r"(sub)?totals?|sum|mean|average|avg|ave|median|mode|sd|sem?|std|stdev|stddev|dev|deviation|variance|var|err(or)?"
    r"|min(imum)?|max(imum)?|range|count|n|number|percentile|quartile|q[13]|iqr|ci|cv|[257][05]%"
    r"|mittel(wert)?|summe|anzahl|stabw|standardabweichung|moyenne|somme|écart|m[eé]di(a|ana|ane)|promedio|suma|soma"
)
_GLUE = {"of", "the", "grand", "overall", "standard", "st", "values", "lower", "upper", "type", "25", "75", "95"}


def summary_rows(table: list[Column], measured: list[Column], rows: pd.Index) -> pd.Index:
    """Those of `rows` that sum up the others."""
    found, set_apart = set[int](), set[int]()
    first, closing = min(column.position for column in measured), rows[-_CLOSING:]
    glue = _GLUE.union(*(column.heading.words.split() for column in measured))
    for column, beside in zip(table, [*table[1:], None], strict=True):
        # A label with its value under no heading belongs to a summary that stands beside the measurements.
        if column in measured or column.is_numeric or (beside and not beside.label and beside not in measured):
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


def _labelled(cells: pd.Series, glue: set[str]) -> pd.Index:
    """Rows under a label such as `Std. Deviation`. A condition called `max` is frequent, or fills rows in a run."""
    counts, labels = cells.value_counts(), []
    for label, count in counts.items():
        words = [word for word in read_heading(str(label)).words.split() if word not in glue]
        if words and all(map(_SUMMARY.fullmatch, words)) or _SUMMARY.fullmatch(str(label)):
            marked = cells == label
            if count == 1 or (3 * count <= len(cells) and not (marked & marked.shift(fill_value=False)).any()):
                labels.append(label)
    is_no = all(words_of(label) == "n" for label in labels)  # alone, an N may answer a question
    return cells.index[cells.isin([] if is_no else labels)]


def _closing_words(cells: pd.Series) -> list[int]:
    """The last rows, if each has a word of its own where the rows above have a number, a blank or a common label."""

    def is_odd(row: int) -> bool:
        return not is_missing(cells[row]) and not re.search(r"\d", str(cells[row])) and sum(cells == cells[row]) == 1

    odd = list(takewhile(is_odd, cells.index[: -_CLOSING - 1 : -1]))
    return odd if len(odd) < min(_CLOSING, len(cells) - 2) else []


def _first_computed(column: Column, rows: pd.Index, set_apart: set[int]) -> float:
    """The first closing row that is a statistic of those above. The less it stands out, the more digits must agree."""
    values = column.plain.loc[rows].dropna() if column.is_numeric else pd.Series()
    for k in range(max(len(values) - _CLOSING, 4), len(values)):
        row, value, above = values.index[k], values.iloc[k], values.iloc[:k]
        after_gap = row - 1 not in column.cells.index
        digits, tolerance = (1, 1e-2) if row in set_apart else (3, 1e-3) if after_gap else (6, 1e-5)
        statistics = (above.mean(), above.sum(), above.std(), above.sem(), k)
        is_precise = len(f"{abs(value):.9g}".replace(".", "").strip("0")) >= digits and above.nunique() > 1
        if is_precise and any(math.isclose(value, each, rel_tol=tolerance) for each in statistics):
            return row
    return math.inf
