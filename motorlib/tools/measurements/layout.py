"""Finding the table in a file: its separator or sheet, its header, and its columns.

A header is the row in which most headings make sense. Rows of text under it hold units, words such as Mean and SEM, or
more labels. Rows of text over it are titles, which can label a column or give it a unit.
"""

import re
import reprlib
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import islice, pairwise, takewhile
from typing import NamedTuple

import pandas as pd

from ...inference.remedies import PEAK_FORCES, remedy
from ...model.checks import unknown
from ...workbook.inputs.units import read_unit
from .columns import Column, Source, is_missing, is_number
from .headings import PEAK, QUANTITIES, headed, is_statistic, is_unit, read_heading
from .options import BLOCKS, Options, lettered
from .sheets import Row, Sheet
from .workbooks import WithUnit

MAX_PREAMBLE = 1000  # rows that are searched for the header
_MAX_DEPTH = 8  # rows of a header, on either side of its headings
_NO_LABEL = re.compile(r"(?i)^#\w|^[\W\d]+$|^-?inf(inity)?$|[\t;|]|,\S")


class _Header(NamedTuple):
    """A row that may be the header, with the rows of text over and under it, and the positions of known headings."""

    is_over_numbers: bool
    meanings: float  # how many different known headings it has
    sheet: Sheet
    row: Row
    over: list[Row]
    under: list[Row]
    known: set[int]

    def rank(self) -> tuple[bool, float]:
        return self.is_over_numbers, self.meanings


def find_table(sheets: list[Sheet], options: Options) -> list[Column]:
    """Return the table's columns, under the separator or on the sheet where most headings make sense."""
    labels = [label for labels in options.columns.values() for label in labels if label != BLOCKS]
    tops: list[list[Row]] = [[] for _ in sheets]
    for sheet, top in zip(sheets, tops, strict=True):
        with suppress(ValueError):  # it is raised again below if this is the right separator
            top.extend(islice(sheet.rows(), MAX_PREAMBLE))
    found = [list(_headers(sheet, top, labels)) for sheet, top in zip(sheets, tops, strict=True)]
    headers = [max(reversed(each), key=_Header.rank) for each in found if each]  # a title comes first
    if not headers:
        raise ValueError(_no_header(tops, labels))
    names = [header.sheet.name for header in headers if header.is_over_numbers and header.sheet.name]
    if len(names) > 1:
        advice = remedy("sheet", names[0])
        raise ValueError(f"several sheets hold measurements; choose among {reprlib.repr(names)} with {advice}")
    return _columns(max(headers, key=_Header.rank), options)


def _headers(sheet: Sheet, rows: list[Row], labels: Collection[str]) -> Iterator[_Header]:
    """Yield each row of known headings, down to the first numbers under one. A setting such as `Force, 5` is none."""
    rows = [Row(0, []), *rows]  # columns that are named by letter need no header
    width = max(len(row.cells) for row in rows)
    if width <= 1 < len(set(labels)):  # the wrong separator, under which a search of every row would be slow
        return
    seen, end = [], len(rows)
    for position, row in enumerate(rows):
        if position >= end:
            return
        texts = [str(cell) for cell in row.cells]
        known = {k for k, text in enumerate(texts) if read_heading(text).name in QUANTITIES}
        known = known.union(*(headed(texts, label) for label in labels))
        is_miscut = sheet.separator == " " and any(mark in text for text in texts for mark in "\t;,")
        if is_miscut or texts in seen or any(is_number(row.at(k + 1)) for k in known):
            continue
        if not known and not (labels and _is_text(row) and not any(len(text) > 1 and is_unit(text) for text in texts)):
            continue
        over = list(takewhile(_is_text, rows[:position][: -_MAX_DEPTH - 1 : -1]))
        under = list(takewhile(partial(_is_subheading, known=known), rows[position + 1 : position + _MAX_DEPTH]))
        stack = [str(cell) for each in (row, *over, *under) for cell in each.cells]
        letters = [lettered(label) for label in labels if not headed(stack, label)]
        numbered = known | {k for k in letters if k is not None}
        if None in letters or not numbered or (not known and max(numbered) >= width):
            continue
        body = rows[position + 1 + len(under) :]
        filled = list(islice((each for each in body if not all(is_missing(each.at(k)) for k in numbered)), 2))
        numeric = [any(is_number(each.at(k)) for k in numbered) for each in filled]
        if not known and not (numeric[:1] == [True] and len(filled[0].cells) > max(numbered)):
            continue
        # `Dwell time` cut at its space has one meaning. Failing any, a row that is cut like the numbers is likelier.
        count: float = len({read_heading(texts[k]).name or texts[k] for k in known})
        count = count or 0.5 * (1 < len(texts) == len(filled[0].cells))
        seen.append(texts)
        yield _Header(numeric[:1] == [True], count, sheet, row, over, under, known)
        if numeric == [True, True]:  # a single row of numbers may be settings, with the table still to come
            end = min(end, position + 1 + len(under))


def _is_text(row: Row) -> bool:
    return not any(map(is_number, row.cells))


def _is_subheading(row: Row, known: set[int]) -> bool:
    """Return whether a row has labels or units under the `known` headings, and not NA, `#DIV/0!`, `<0.1` or dates."""
    texts = [text for text in (str(row.at(k)) for k in known or range(len(row.cells))) if text.strip("-")]
    if not texts:
        return _is_text(row) and all(is_unit(str(cell)) or not str(cell).strip("-") for cell in row.cells)
    return _is_text(row) and any(not is_missing(text) and not _NO_LABEL.search(text) for text in texts)


def _columns(header: _Header, options: Options) -> list[Column]:
    """Return the columns under a header, without comments, repeats of the header, and the titles of those repeats."""
    separator, rows = header.sheet.separator, list(header.sheet.rows())
    repeats = [row.cells for row in (header.row, *header.over, *header.under)]
    before_repeats = {row.number for row, below in pairwise(rows) if len(below.cells) > 1 and below.cells == repeats[0]}
    body = [row for row in rows if row.number > header.row.number and row.cells not in repeats]
    body = [row for row in body if not (row.number in before_repeats and _is_text(row) and len(row.cells) == 1)]
    body = [row for row in body if not _is_comment(row, separator)]
    if not body:
        raise ValueError(f"there are no measurements under the header in row {header.row.number}")
    header = header._replace(under=[row for row in header.under if not _is_comment(row, separator)])
    heads = [header.row, *header.under] if header.meanings else body[:1]
    _refuse_slipped_rows(max(heads, key=lambda row: (len(row.cells), row.width)), body, separator)
    preamble = [*takewhile(lambda row: row.number < header.row.number, rows), header.row]
    # Text with a number under it is a setting, such as an exposure.
    titles = [row for row, below in pairwise(preamble) if _is_text(row) and not is_number(below.at(0))]
    whole_titles = [", ".join(map(str, row.cells)) for row in titles if len(row.cells) > 1]
    lines = [", ".join(str(cell) for cell in row.cells if cell != "") for row in preamble]

    columns: list[Column] = []
    numbers = pd.Index([row.number for row in body], name="row")
    source = Source(options, separator, lines, cache(lambda: {mark for column in columns for mark in column.marks}))
    for k in range(max(len(row.cells) for row in [header.row, *body])):
        label, sublabels, units = _heading(header, k)
        over = [_spanned(row, k) for row in reversed(titles)] + whole_titles
        cells = pd.Series([row.at(k) for row in body], numbers, object)
        units += sorted({cell.unit for cell in cells if isinstance(cell, WithUnit)})
        columns.append(Column(source, header.row.number, k, label, sublabels, over, units, cells))
    return columns


def _heading(header: _Header, k: int) -> tuple[str, list[str], list[str]]:
    """Return the heading of column `k`, the other labels under it, and the units that it states."""
    stack = [header.row, *(row for row in header.over[:1] if len(set(row.cells) - {""}) > 1)]
    label = next((str(row.at(k)) for row in stack if row.at(k) != ""), "")
    under = [row for row in header.under if not is_missing(row.at(k)) and row.at(k) != label]
    if not label and any(row.at(k - 1) != "" for row in under if k):
        label = _spanned(header.row, k)
    sublabels, units = [], [read_heading(label).unit]
    for row in under:
        text = str(row.at(k))
        if is_statistic(text):
            label = f"{label} {text}" if read_heading(label).name else text
            units.append(read_heading(label).unit)
        elif is_unit(text) or any(is_unit(str(row.at(j))) and not is_statistic(str(row.at(j))) for j in header.known):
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
    is_even = len({row.width for row in body}) == 1
    for row in body:
        is_long = row.width > header.width and (len(row.cells) > len(header.cells) or not is_even)
        if len(row.cells) != len(header.cells) if separator == " " else is_long:
            raise ValueError(
                f"row {row.number} has {row.width} cells under {header.width} headings. Give each column a "
                "heading, and put quotes round any cell that holds the separator, such as a decimal comma"
            )


def _is_comment(row: Row, separator: str) -> bool:
    first = str(row.cells[0])
    return first == "#" if separator == " " else first.startswith("# ") and len(row.cells) == 1


def _no_header(tops: list[list[Row]], labels: Collection[str]) -> str:
    """Return why no header was found, and what to do, given the top rows of each sheet."""
    texts = [row for top in tops[:4] for row in top if _is_subheading(row, set())]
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
