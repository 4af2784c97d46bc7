"""Rows such as a mean or a total, which would pass for measurements.

A summary is known by a label such as `Mean`, or by arithmetic: it closes the table, and equals a statistic of the rows
above it. A label in an unknown language is a lone word at the end of a column of numbers, blanks or repeated labels.
"""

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
# Other words that a summary's label may have
_FILLERS = {"of", "the", "grand", "overall", "standard", "st", "values", "lower", "upper", "type", "25", "75", "95"}


def summary_rows(columns: list[Column], measured: list[Column], rows: pd.Index) -> pd.Index:
    """Return those of `rows` that sum up the `measured` among a table's `columns`, by their labels or values."""
    summaries: set[int] = set()
    set_apart: set[int] = set()  # the closing rows that have a lone word
    fillers = _FILLERS.union(*(column.heading.words.split() for column in measured))
    for column, on_its_right in zip(columns, [*columns[1:], None], strict=True):
        labels_an_aside = on_its_right and on_its_right not in measured and _is_aside(column, on_its_right)
        if column in measured or column.is_numeric or labels_an_aside:
            continue
        cells = column.cells.loc[rows]
        labelled = _labelled(cells, fillers)
        # On the right of the measurements a label may be a remark, so there it counts only at the table's end.
        is_on_the_left = all(column.position < each.position for each in measured)
        summaries.update(labelled if is_on_the_left else labelled.intersection(rows[-_CLOSING:]))
        with_lone_words = _with_lone_words(cells.drop(labelled))
        set_apart.update(with_lone_words)
        # Under a column that numbers the rows, a word is enough.
        other_cells = cells.drop([*with_lone_words, *labelled]).tail(_CLOSING)
        if is_on_the_left and not column.heading.name and all(map(is_number, other_cells)):
            summaries.update(with_lone_words)

    remaining = rows.difference(list(summaries))
    first_computed = min(_first_computed(column, remaining, set_apart) for column in measured)
    summaries.update(set_apart if first_computed in set_apart else rows[rows >= first_computed])
    return rows[rows.isin(summaries)] if len(summaries) < len(rows) else rows[:0]


def _is_aside(labels: Column, values: Column) -> bool:
    """Return whether two columns are a summary beside the measurements: labels, and their values under no heading."""
    filled = values.cells.ne("")
    return not values.label and filled.any() and labels.cells[filled].ne("").all()


def _labelled(cells: pd.Series, fillers: set[str]) -> pd.Index:
    """Return the rows whose cells name a summary, such as `Std. Deviation`. Such a name may also have `fillers`.

    A condition that is called `max` is told from a summary by being frequent, or by filling successive rows.
    """
    repeated_labels = " ".join(map(str, cells[cells.duplicated()].unique()))
    conditions = {word for word in words_of(repeated_labels).split() if not _SUMMARY.fullmatch(word)}
    fillers = fillers | conditions  # as in Excel's subtotals: `WT Total`
    labels = []
    for label in filter(lambda cell: _HAS_SUMMARY.search(str(cell).casefold()), cells.unique()):
        words = [word for word in read_heading(str(label)).words.split() if word not in fillers]
        if (words and all(map(_SUMMARY.fullmatch, words))) or _SUMMARY.fullmatch(str(label)):
            has_it = cells == label
            is_successive = (has_it & has_it.shift(fill_value=False)).any()
            if has_it.sum() == 1 or (3 * has_it.sum() <= len(cells) and not is_successive):
                labels.append(label)
    may_mean_no = all(words_of(label) == "n" for label in labels)  # alone, an N may answer a question
    return cells.index[cells.isin([] if may_mean_no else labels)]


def _with_lone_words(cells: pd.Series) -> list[int]:
    """Return the last rows, as far up as each has a word that no other row has.

    Return none if they fill the closing rows, or leave fewer than three others, since the column then holds names.
    """

    def has_lone_word(row: int) -> bool:
        return not is_missing(cells[row]) and not re.search(r"\d", str(cells[row])) and sum(cells == cells[row]) == 1

    rows = list(takewhile(has_lone_word, reversed(cells.index[-_CLOSING:])))
    return rows if len(rows) < min(_CLOSING, len(cells) - 2) else []


def _first_computed(column: Column, rows: pd.Index, set_apart: set[int]) -> float:
    """Return the first closing row whose value is the mean, sum, spread or count of those above it, or infinity.

    The less a row stands out, by its size, an empty row above it or a label in `set_apart`, the more digits must agree.
    """
    values = column.plain.loc[rows].dropna() if column.is_numeric else pd.Series()
    for count in range(max(len(values) - _CLOSING, 4), len(values)):
        row = values.index[count]
        above = values.iloc[:count]
        value, *below = values.iloc[count:]
        digits = 6 if row - 1 in column.cells.index else 3
        if row in set_apart or value > 3 * above.abs().max():
            digits = 1
        spreads = [above.std(), above.sem()]
        is_statistic = _agrees(value, [above.mean(), above.sum(), *spreads, count], digits)
        is_mean_over_spread = below and _agrees(value, [above.mean()], 1) and _agrees(below[0], spreads, 3)
        if above.nunique() > 1 and (is_statistic or is_mean_over_spread):
            return row
    return math.inf


def _agrees(value: float, statistics: list[float], digits: int) -> bool:
    """Return whether `value` has that many significant digits, and equals one of the statistics to about as many."""
    is_precise = len(f"{abs(value):.9g}".replace(".", "").strip("0")) >= digits
    return is_precise and any(math.isclose(value, each, rel_tol=_TOLERANCES[digits]) for each in statistics)
