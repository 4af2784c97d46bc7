"""Finding the table in a file: its separator or sheet, its header, and its columns.

A header is the row in which most headings make sense. Rows of text under it hold units, words such as Mean and SEM, or
more labels. Rows of text over it are titles, which can label a column or give it a unit.

In this file `labels` are the headings or letters that the user gave in `columns`, and a heading is known if it is one
of those or a usual one.
"""

import re
import reprlib
from contextlib import suppress
from itertools import islice, pairwise, takewhile
from typing import NamedTuple

import pandas as pd

from ...inference.remedies import PEAK_FORCES, remedy
from ...model.checks import unknown
from ...workbook.inputs.units import read_unit
from .columns import Column, is_missing, is_number
from .headings import PEAK, QUANTITIES, headed, is_statistic, is_unit, read_heading
from .options import BLOCKS, Options, lettered
from .sheets import Row, Sheet
from .table import Table
from .workbooks import WithUnit

MAX_PREAMBLE = 1000  # rows that are searched for the header
_MAX_DEPTH = 8  # rows of a header, on either side of its headings
# A spreadsheet's error, a date or a bound such as <0.1, an infinity, or cells that were not cut apart
_NO_LABEL = re.compile(r"(?i)^#\w|^[\W\d]+$|^-?inf(inity)?$|[\t;|]|,\S")


class _Header(NamedTuple):
    """A `row` that may be the header, with the rows of text that adjoin it."""

    sheet: Sheet
    row: Row
    over: list[Row]  # the nearest first
    under: list[Row]
    known: set[int]  # the positions of its known headings
    numeric: list[bool]  # whether the first two filled rows below have numbers in the known or lettered columns
    is_aligned: bool  # it has a known heading, or as many cells as the first filled row

    @property
    def is_over_numbers(self) -> bool:
        return self.numeric[:1] == [True]

    def rank(self) -> tuple[bool, int, bool]:
        """Return a key that is greater for a likelier header. `Dwell time`, cut at its space, has only one meaning."""
        texts = [str(self.row.at(k)) for k in self.known]
        meanings = {read_heading(text).name or text for text in texts}
        return self.is_over_numbers, len(meanings), self.is_aligned


def find_table(sheets: list[Sheet], options: Options) -> Table:
    """Return the table that lies under the separator, or on the sheet, where most headings make sense."""
    labels = [label for labels in options.columns.values() for label in labels if label != BLOCKS]
    tops: list[list[Row]] = [[] for _ in sheets]
    for sheet, top in zip(sheets, tops, strict=True):
        with suppress(ValueError):  # it is raised again below if this is the right separator
            top.extend(islice(sheet.rows(), MAX_PREAMBLE))
    headers = [header for sheet, top in zip(sheets, tops, strict=True) if (header := _best_header(sheet, top, labels))]
    if not headers:
        raise ValueError(_no_header(tops, labels))
    names = [header.sheet.name for header in headers if header.is_over_numbers and header.sheet.name]
    if len(names) > 1:
        advice = remedy("sheet", names[0])
        raise ValueError(f"several sheets hold measurements; choose among {reprlib.repr(names)} with {advice}")
    return _table_under(max(headers, key=_Header.rank), options)


def _best_header(sheet: Sheet, top: list[Row], labels: list[str]) -> _Header | None:
    """Return the likeliest header among a sheet's `top` rows, down to where the numbers begin, or None."""
    rows = [Row(0, []), *top]  # columns that are named by letter need no header, and get this empty one
    width = max(len(row.cells) for row in rows)
    if width <= 1 < len(set(labels)):
        return None  # this is the wrong separator, under which a search of every row would be slow
    headers: list[_Header] = []
    end = len(rows)
    for position, row in enumerate(rows):
        if position >= end:
            break
        is_repeat = any(row.cells == header.row.cells for header in headers)
        if not is_repeat and (header := _as_header(sheet, rows, position, labels, width)):
            headers.append(header)
            if header.numeric == [True, True]:  # a single row of numbers may be settings, with the table still to come
                end = min(end, position + 1 + len(header.under))
    return max(reversed(headers), key=_Header.rank, default=None)  # of two that rank alike, the upper one is a title


def _as_header(sheet: Sheet, rows: list[Row], position: int, labels: list[str], width: int) -> _Header | None:
    """Return the row at this position as a header, or None if it cannot be one. No row has more than `width` cells."""
    above, row, below = rows[:position], rows[position], rows[position + 1 :]
    texts = [str(cell) for cell in row.cells]
    known = {k for k, text in enumerate(texts) if read_heading(text).name in QUANTITIES}
    known.update(k for label in labels for k in headed(texts, label))
    is_miscut = sheet.separator == " " and any(mark in text for text in texts for mark in "\t;,")
    is_setting = any(is_number(row.at(k + 1)) for k in known)  # such as `Force, 5`
    if is_miscut or is_setting:
        return None
    # Where columns are named by letter, any row of text may be the header, unless it holds units.
    if not known and not (labels and _is_text(row) and not any(len(text) > 1 and is_unit(text) for text in texts)):
        return None

    over = list(takewhile(_is_text, reversed(above[-_MAX_DEPTH:])))
    under = list(takewhile(lambda each: _is_subheading(each, known), below[: _MAX_DEPTH - 1]))
    all_texts = [str(cell) for each in (row, *over, *under) for cell in each.cells]
    # A label that is in none of these rows has to be a column's letter.
    by_letter = [lettered(label) for label in labels if not headed(all_texts, label)]
    wanted = known | {k for k in by_letter if k is not None}
    if None in by_letter or not wanted or (not known and max(wanted) >= width):
        return None

    body = below[len(under) :]
    filled = list(islice((each for each in body if not all(is_missing(each.at(k)) for k in wanted)), 2))
    numeric = [any(is_number(each.at(k)) for k in wanted) for each in filled]
    if not known and not (numeric[:1] == [True] and len(filled[0].cells) > max(wanted)):
        return None  # only numbers under it, in a row that reaches every letter, could have shown it to be a header
    is_aligned = bool(known) or 1 < len(texts) == len(filled[0].cells)
    return _Header(sheet, row, over, under, known, numeric, is_aligned)


def _is_text(row: Row) -> bool:
    return not any(map(is_number, row.cells))


def _is_subheading(row: Row, known: set[int]) -> bool:
    """Return whether a row has labels or units under the `known` headings, and not NA, `#DIV/0!`, `<0.1` or dates."""
    cells = [row.at(k) for k in known] or row.cells
    texts = [str(cell) for cell in cells if str(cell).strip("-")]
    if not texts:  # the other columns may have units, where these have none
        return _is_text(row) and all(is_unit(str(cell)) or not str(cell).strip("-") for cell in row.cells)
    return _is_text(row) and any(not is_missing(text) and not _NO_LABEL.search(text) for text in texts)


def _table_under(header: _Header, options: Options) -> Table:
    """Return the table that has this header, with the labels and units that stand over and under each heading."""
    separator = header.sheet.separator
    rows = list(header.sheet.rows())
    body = _body(header, rows)
    header = header._replace(under=[row for row in header.under if not _is_comment(row, separator)])
    models = [header.row, *header.under] if header.is_aligned else body[:1]
    _refuse_slipped_rows(max(models, key=lambda row: (len(row.cells), row.width)), body, separator)

    preamble = [*takewhile(lambda row: row.number < header.row.number, rows), header.row]
    # Text with a number under it is a setting, such as an exposure.
    title_rows = [row for row, below in pairwise(preamble) if _is_text(row) and not is_number(below.at(0))]
    uncut_titles = [", ".join(map(str, row.cells)) for row in title_rows if len(row.cells) > 1]

    columns: list[Column] = []
    numbers = pd.Index([row.number for row in body], name="row")
    for k in range(max(len(row.cells) for row in [header.row, *body])):
        label, sublabels, units = _heading(header, k)
        titles = [_spanned(row, k) for row in reversed(title_rows)] + uncut_titles
        cells = pd.Series([row.at(k) for row in body], numbers, object)
        units += sorted({cell.unit for cell in cells if isinstance(cell, WithUnit)})
        columns.append(
            Column(options, separator, columns, header.row.number, k, label, sublabels, titles, units, cells)
        )
    lines = [", ".join(str(cell) for cell in row.cells if cell != "") for row in preamble]
    return Table(options, lines, columns)


def _body(header: _Header, rows: list[Row]) -> list[Row]:
    """Return the rows under a header, without comments, repeats of the header, and the titles of those repeats."""
    repeats = [row.cells for row in (header.row, *header.over, *header.under)]
    body = []
    for row, below in pairwise([*rows, Row(0, [])]):
        is_title = len(row.cells) == 1 < len(below.cells) and below.cells == header.row.cells and _is_text(row)
        is_skipped = is_title or row.cells in repeats or _is_comment(row, header.sheet.separator)
        if row.number > header.row.number and not is_skipped:
            body.append(row)
    if not body:
        raise ValueError(f"there are no measurements under the header in row {header.row.number}")
    return body


def _heading(header: _Header, k: int) -> tuple[str, list[str], list[str]]:
    """Return the heading of column `k`, the other labels under it, and the units that it states."""
    label = str(header.row.at(k))
    if not label and header.over and len(set(header.over[0].cells) - {""}) > 1:  # more headings, and not one title
        label = str(header.over[0].at(k))
    under = [row for row in header.under if not is_missing(row.at(k)) and row.at(k) != label]
    if not label and k > 0 and any(row.at(k - 1) != "" for row in under):  # as where one heading spans Mean and SEM
        label = _spanned(header.row, k)

    sublabels = []
    units = [read_heading(label).unit]
    for row in under:
        text = str(row.at(k))
        is_row_of_units = any(is_unit(str(row.at(j))) and not is_statistic(str(row.at(j))) for j in header.known)
        if is_statistic(text):
            label = f"{label} {text}" if read_heading(label).name else text
            units.append(read_heading(label).unit)
        elif is_unit(text) or is_row_of_units:
            units.append(text.strip("[]()"))
        else:
            sublabels.append(text)
            units += filter(read_unit, [read_heading(text).unit])
    return label, sublabels, [unit for unit in dict.fromkeys(units) if not is_missing(unit)]


def _spanned(row: Row, k: int) -> str:
    """Return the text over column `k`: its own cell, or the nearest to its left, which spans the blank cells."""
    return next((str(cell) for cell in reversed(row.cells[: k + 1]) if cell != ""), "")


def _refuse_slipped_rows(header: Row, body: list[Row], separator: str) -> None:
    """Refuse a row whose cells are shifted: by a separator too many, or between spaces by a blank cell."""
    is_even = len({row.width for row in body}) == 1  # a separator at the end of every row shifts nothing
    for row in body:
        is_long = row.width > header.width and (len(row.cells) > len(header.cells) or not is_even)
        has_slipped = len(row.cells) != len(header.cells) if separator == " " else is_long
        if has_slipped:
            raise ValueError(
                f"row {row.number} has {row.width} cells under {header.width} headings. Give each column a "
                "heading, and put quotes round any cell that holds the separator, such as a decimal comma"
            )


def _is_comment(row: Row, separator: str) -> bool:
    first = str(row.cells[0])
    return first == "#" if separator == " " else first.startswith("# ") and len(row.cells) == 1


def _no_header(tops: list[list[Row]], labels: list[str]) -> str:
    """Return why no header was found, and what to do, given the top rows of each sheet."""
    texts = [row for top in tops[:4] for row in top if _is_subheading(row, set())]  # text cut at spaces is the fifth
    if not texts:
        advice = f"Add one, such as `trap_force,time`, or name columns by letter: {remedy('columns', {'time': 'A'})}"
        return f"there is no header. {advice}"
    likeliest = max(texts, key=lambda row: len(row.cells))
    headings = [str(cell) for cell in likeliest.cells if str(cell).isprintable()]
    shown = [heading[:40] for heading in headings[:60]]
    for label in labels:
        if not headed(headings, label) and (lettered(label) is None or len(labels) == 1):
            return unknown("column", label, shown)
    if any(PEAK.search(read_heading(heading).words) for heading in headings):
        return f"row {likeliest.number} has a peak force, and no usual heading. {PEAK_FORCES}"
    return (
        f"no row has a usual heading, such as trap_force, time or run_length. Row {likeliest.number} has "
        f"{', '.join(shown)}. Say which is which, by heading or by letter, as in {remedy('columns', {'time': 'B'})}"
    )
