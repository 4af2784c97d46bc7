"""Finding the table in a file: its separator or sheet, its header, and its columns."""

import reprlib
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import NamedTuple

import pandas as pd

from ...model.checks import unknown
from ..inputs.quantities import spelling
from ..inputs.units import read_unit
from .columns import Column, is_missing
from .headings import UNITS, headed, read_heading
from .sheets import Cell, Row, Sheet, filled

MAX_PREAMBLE = 1000  # rows that are searched for the header


class _Header(NamedTuple):
    """A row that may be the header, and the columns whose headings are `known`."""

    above_numbers: bool
    known: set[int]
    position: int
    sheet: Sheet

    def rank(self) -> tuple[bool, int]:
        return self.above_numbers, len(self.known)


def find_table(sheets: list[Sheet], labels: Collection[str], decimal: str | None) -> tuple[int, list[Column]]:
    """The header's row number and the columns, under the separator or on the sheet where most headings make sense."""
    tops: list[list[Row]] = [[] for _ in sheets]
    for sheet, top in zip(sheets, tops, strict=True):
        with suppress(ValueError):  # it is raised again below if this is the right separator
            top.extend(islice(filled(sheet.rows()), MAX_PREAMBLE))
    headers = [header for sheet, top in zip(sheets, tops, strict=True) for header in _find_header(sheet, top, labels)]
    if not headers:
        raise ValueError(_no_header([row for top in tops[:3] for row in top], labels))
    names = [header.sheet.name for header in headers if header.above_numbers and header.sheet.name]
    if len(names) > 1:
        raise ValueError(f"several sheets hold measurements; choose one of {reprlib.repr(names)} with sheet=")
    return _columns(max(headers, key=_Header.rank), decimal)


def _is_number(cell: Cell) -> bool:
    """Whether a cell holds a number, with or without a unit."""
    if not isinstance(cell, str):
        return True
    readings, unit = spelling(cell)
    return bool(readings) and (not unit or read_unit(unit) is not None)


def _known_columns(row: Row, labels: Collection[str]) -> set[int]:
    named = [headed([str(cell) for cell in row.cells], label) for label in labels]
    usual = {column for column, cell in enumerate(row.cells) if read_heading(str(cell)).name in UNITS}
    return usual.union(*named) if all(named) else set()


def _find_header(sheet: Sheet, rows: list[Row], labels: Collection[str]) -> list[_Header]:
    """The first row of known headings with numbers under them, if any. A setting such as `Force, 5` is no heading."""
    found: list[_Header] = []
    for position, row in enumerate(rows):
        known = _known_columns(row, labels)
        is_miscut = sheet.separator == " " and any(mark in str(cell) for cell in row.cells for mark in "\t;,")
        if not known or is_miscut or any(_is_number(row.at(column + 1)) for column in known):
            continue
        below = rows[position + 1 : position + 4]
        if below and (_is_units(below[0], known) or all(is_missing(below[0].at(column)) for column in known)):
            below.pop(0)
        numeric = [any(_is_number(under.at(column)) for column in known) for under in below[:2]]
        if not any(rows[earlier.position].cells == row.cells for earlier in found):
            found.append(_Header(numeric[:1] == [True], known, position, sheet))
        if numeric == [True, True]:  # a single row of numbers may be settings, with the table still to come
            break
    return sorted(found, key=_Header.rank, reverse=True)[:1]


def _is_units(row: Row, known: set[int]) -> bool:
    some_unit = any(read_unit(str(row.at(column))) or read_heading(str(row.at(column))).unit for column in known)
    return not any(map(_is_number, row.cells)) and (some_unit or set(row.cells) <= {"", "-"})


def _columns(found: _Header, decimal: str | None) -> tuple[int, list[Column]]:
    separator = found.sheet.separator
    header, *body = islice(filled(found.sheet.rows()), found.position, None)
    units = body.pop(0) if body and _is_units(body[0], found.known) else Row(0, [])
    body = [row for row in body if row.cells not in (header.cells, units.cells) and not _is_comment(row, separator)]
    if not body:
        raise ValueError(f"there are no measurements under the header in row {header.number}")
    _refuse_slipped_rows(header, body, separator)
    columns: list[Column] = []
    numbers = pd.Index([row.number for row in body], name="row")
    marks = cache(lambda: {mark for column in columns for mark in column.marks})
    for position in range(max(len(row.cells) for row in [header, *body])):
        label, cells = str(header.at(position)), pd.Series([row.at(position) for row in body], numbers, object)
        stated = [read_heading(label).unit, str(units.at(position)).strip("[]()")]
        stated = [unit for unit in stated if not is_missing(unit)]
        columns.append(Column(position, label, read_heading(label), stated, cells, separator, decimal, marks))
    return header.number, columns


def _refuse_slipped_rows(header: Row, body: list[Row], separator: str) -> None:
    """A separator too many shifts the cells after it, and between spaces a blank cell leaves no trace."""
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


def _no_header(rows: list[Row], labels: Collection[str]) -> str:
    texts = [row for row in rows if not any(map(_is_number, row.cells))]
    if not texts:
        return "there is no header: the table needs a row of headings, such as `trap_force,time`"
    likeliest = max(texts, key=lambda row: len(row.cells))
    headings = [str(cell)[:40] for cell in likeliest.cells[:60] if str(cell).isprintable()]
    for label in labels:
        if not headed(headings, label):
            return unknown("column", label, headings)
    return (
        f"no row has a usual heading, such as trap_force, time or run_length. Row {likeliest.number} has "
        f"{', '.join(headings)}. Say which is which, as in columns={{'time': 'Dur'}}"
    )
