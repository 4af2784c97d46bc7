"""The cells of a table, from delimited text or an Excel workbook, before anything is made of them.

They are not read by pandas, whose readers guess at types, lose the rows' numbers, and blank a spreadsheet's errors.
"""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...workbook.inputs.text import blame
from ..text import decode, read_bytes
from .workbooks import read_workbook

MAX_BYTES = 100_000_000  # of the file, and of a workbook once unpacked
MAX_CELLS = 5_000_000
SEPARATORS = "\t;,| "
Cell = str | float


class Row(NamedTuple):
    """A row's cells, and its `number` in the file. `width` also counts the blank cells at its end."""

    number: int
    cells: list[Cell]
    width: int = 0

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    """A workbook's sheet, which has no `separator`, or text as it is cut at one."""

    name: str
    separator: str
    all_rows: Callable[[], Iterator[Row]]
    spans: list[range] | None

    def rows(self) -> Iterator[Row]:
        """Yield the rows within `spans`, if given, that hold anything, without the blank cells at their ends."""
        total = 0
        for row in self.all_rows():
            total += len(row.cells) or 1
            if total > MAX_CELLS:
                raise ValueError(f"a table may have at most {MAX_CELLS:,} cells")
            while row.cells and row.cells[-1] == "":
                row.cells.pop()
            if row.cells and (self.spans is None or any(row.number in span for span in self.spans)):
                yield row


def read_sheets(
    path: Path | str, sheet: str | int | None, spans: list[range] | None, encoding: str | None
) -> list[Sheet]:
    """Return a workbook's sheets, or text cut at each likely separator. The contents say which, whatever the name."""
    raw = read_bytes(path, MAX_BYTES)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old .xls workbook, or has a password; save it as a plain .xlsx or CSV file")
    if raw.startswith(b"PK\x03\x04"):
        with blame(None, str(path)):
            sheets = read_workbook(raw, sheet, MAX_BYTES, MAX_CELLS).items()
        return [Sheet(name, "", partial(map, Row, range(1, len(rows) + 1), rows), spans) for name, rows in sheets]
    if sheet is not None:
        raise ValueError(f"{path} is a text file, so it has no sheets")
    text = decode(raw, encoding)
    hint = re.match(r'"?sep=([\t;,| ])"?[\t;,]*\n', text)  # Excel's own way of naming the separator
    text, separators = (text[hint.end() - 1 :], hint[1]) if hint else (text, SEPARATORS)
    return [Sheet("", separator, partial(_text_rows, text, separator), spans) for separator in separators]


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    """Yield the rows of text that is cut at `separator`, each numbered by its first line."""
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
