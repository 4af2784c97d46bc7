"""The cells of a table, from delimited text or an Excel workbook, before anything is made of them.

They are not read by pandas, whose readers guess at types, lose the rows' numbers, and blank a spreadsheet's errors.
"""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl

from ..inputs.parsing import parse_name
from ..inputs.quantities import parse_count
from ..inputs.text import decode, read_bytes

MAX_BYTES = 100_000_000  # of the file, and of a workbook once unpacked
MAX_CELLS = 5_000_000
SEPARATORS = "\t;,| "
Cell = str | float


class Row(NamedTuple):
    """`number` is the line in a text file or the row in a sheet. Only `width` counts blank cells at the end."""

    number: int
    cells: list[Cell]
    width: int = 0

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    """A workbook's sheet, which has no `separator`, or text as it is cut at one."""

    name: str
    separator: str
    rows: Callable[[], Iterator[Row]]


def read_sheets(path: Path | str, sheet: str | int | None, encoding: str | None, notes: list[str]) -> list[Sheet]:
    """A workbook's sheets, or text at each likely separator. The contents say which it is, whatever the file's name."""
    raw = read_bytes(path, MAX_BYTES)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old .xls workbook, or has a password; save it as a plain .xlsx or CSV file")
    if raw.startswith(b"PK\x03\x04"):
        sheets = _workbook(raw, path)
        if sheet is None:
            return list(sheets.values())
        if str(sheet).isdigit() and sheet not in sheets:
            return [list(sheets.values())[parse_count("sheet", sheet, 1, len(sheets)) - 1]]
        return [sheets[parse_name("sheet", sheet, sheets)]]
    if sheet is not None:
        raise ValueError(f"{path} is a text file, so it has no sheets")
    text, guessed = decode(raw, path, encoding)
    if guessed - set("²×"):
        advice = "its text was read as Windows-1252. If that garbles it, give encoding=. Numbers are not affected"
        notes.append(f"is not Unicode, so {advice}")
    hint = re.match(r'"?sep=([\t;,| ])"?[\t;,]*\n', text)  # Excel's own way of naming the separator
    text, separators = (text[hint.end() - 1 :], hint[1]) if hint else (text, SEPARATORS)
    return [Sheet("", separator, partial(_text_rows, text, separator)) for separator in separators]


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            # Two stray quotes, such as ditto marks, would swallow the rows between them.
            swallowed = (part for cell in record for part in cell.split("\n")[1:])
            if reader.line_num > line and any(re.search(rf"\d[{separator}] ?-?\d", part) for part in swallowed):
                raise ValueError(f"row {line} opens a quote that takes in the rows below it; close or remove it")
            if separator == " " and record[:1] == ["#"] and not any(cell[:1].isdigit() for cell in record):
                record = record[1:]  # a header as numpy and gnuplot write it
            yield Row(line, [cell.rstrip("\0").strip() for cell in record], len(record))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {line} cannot be read; is a quote left open? ({error})") from None


def _workbook(raw: bytes, path: Path | str) -> dict[str, Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            # zipfile never unpacks more than the size that a member declares.
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError(f"a workbook may unpack to at most {MAX_BYTES:,} bytes")
            has_formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in archive.namelist())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl skips
            values = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True) if has_formulas else None
            rows = {each.title: list(filled(_sheet_rows(each, formulas and formulas[each.title]))) for each in values}
        return {name: Sheet(name, "", rows[name].__iter__) for name in rows}
    except Exception as error:  # a damaged workbook can fail in zipfile, zlib, the XML parser or anywhere in openpyxl
        raise ValueError(f"{path} cannot be read as an .xlsx workbook: {error}") from None


def _sheet_rows(sheet: Any, formulas: Any) -> Iterator[Row]:
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # some programs store a wrong size, which would cut the table short
    typed = formulas.iter_rows(values_only=True) if formulas else None
    for number, cells in enumerate(sheet.iter_rows(), 1):
        values = [cell.value for cell in cells]
        for column, formula in enumerate(next(typed) if typed else ()):
            if formula is not None and values[column] is None and cells[column].data_type == "n":
                values[column] = "an uncomputed formula"
        yield Row(number, [_cell(value) for value in values])


def _cell(value: Any) -> Cell:
    """Dates and truth values become text, so that neither passes for a measurement."""
    if type(value) in (int, float):
        return value
    return "" if value is None else str(value).strip()


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that hold anything, without the blank cells at their ends."""
    total = 0
    for row in rows:
        total += len(row.cells) or 1
        if total > MAX_CELLS:
            raise ValueError(f"a table may have at most {MAX_CELLS:,} cells")
        while row.cells and row.cells[-1] == "":
            row.cells.pop()
        if row.cells:
            yield row
