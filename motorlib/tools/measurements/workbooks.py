"""The cells of an .xlsx workbook, as its spreadsheet shows them."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries
from openpyxl.utils.escape import unescape

from ...workbook.inputs.parsing import parse_name
from ...workbook.inputs.quantities import parse_count
from .headings import is_unit

UNCOMPUTED = "an uncomputed formula"
# openpyxl knows only the usual namespaces, and not those of Strict Open XML. It also fails on some programs' fills.
_REPAIRS = {
    rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/": rb"http://schemas.openxmlformats.org/\1/2006/",
    rb"<((?:\w+:)?)fill ?/>": rb"<\1fill><\1patternFill/></\1fill>",
}


class WithUnit(float):
    """A number whose format shows a `unit` after it, as in 0.00" µm"."""

    unit: str


class _Reader(ExcelReader):
    def read_chartsheet(self, sheet: Any, rel: Any) -> None:
        """A chart holds no cells, and openpyxl fails on some."""


def read_workbook(raw: bytes, sheet: str | int | None, max_bytes: int, max_cells: int) -> dict[str, list[list[Any]]]:
    """Return the rows of the sheet with this name or number, or else of each one that is not hidden."""
    with _plain_errors():
        repaired = _repaired(raw, max_bytes)
        values, formulas = (
            _Reader(repaired, read_only=True, data_only=only, keep_links=False) for only in (True, False)
        )
        values.read()
        parts = {each.name: rel.target for each, rel in values.parser.find_sheets()}
    names = values.wb.sheetnames
    if sheet is None:
        names = [name for name in names if values.wb[name].sheet_state == "visible"] or names
    elif str(sheet).isdigit() and sheet not in names:
        names = [names[parse_count("sheet", sheet, 1, len(names)) - 1]]
    else:
        names = [parse_name("sheet", sheet, names)]
    with _plain_errors():
        if not names:
            raise ValueError("it has no sheets")
        sources = {name: values.archive.read(parts[name]) for name in names}
        computed = [name for name in names if re.search(rb"<(\w+:)?f[ >]", sources[name])]
        if computed:
            formulas.read()
        is_stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", values.archive.read(values.parser.workbook_part_name)))
        sheets = {}
        for name in names:
            sheets[name] = _rows(values.wb[name], max_cells)
            if name in computed:
                _mark_uncomputed(sheets[name], formulas.wb[name], is_stale)
            sheets[name] = [["" if cell is None else cell for cell in row] for row in sheets[name]]
            for merged in re.findall(rb"<(?:\w+:)?mergeCell\s+ref=[\"'](\w+:\w+)", sources[name]):
                _unmerge(sheets[name], *range_boundaries(merged.decode()))
    return sheets


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl skips
            yield
    except Exception as error:  # a damaged workbook can fail in zipfile, zlib, the XML parser or anywhere in openpyxl
        advice = "Open it in a spreadsheet, and save it again as .xlsx or CSV"
        raise ValueError(f"it cannot be read as an .xlsx workbook ({str(error)[:80]}). {advice}") from None


def _repaired(raw: bytes, max_bytes: int) -> io.BytesIO:
    """Return a copy of the workbook that openpyxl can read."""
    repaired = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as archive, zipfile.ZipFile(repaired, "w") as copy:
        # zipfile never unpacks more than the size that a member declares.
        if sum(member.file_size for member in archive.infolist()) > max_bytes:
            raise ValueError(f"a workbook may unpack to at most {max_bytes:,} bytes")
        for name in set(archive.namelist()):
            part = archive.read(name)
            for pattern, replacement in _REPAIRS.items():
                part = re.sub(pattern, replacement, part)
            copy.writestr(name, part)
    return repaired


def _rows(sheet: Any, max_cells: int) -> list[list[Any]]:
    sheet.reset_dimensions()  # some programs store a wrong size, which would cut the table short
    rows, total = [], 0
    for cells in sheet.iter_rows():
        rows.append([_value(cell) for cell in cells])
        total += len(cells) or 1
        if total > max_cells:
            raise ValueError(f"a sheet may have at most {max_cells:,} cells")
    return rows


def _value(cell: Any) -> Any:
    """Return a cell's number, or else its text, so that no date or truth value passes for a measurement."""
    if cell.value is None:  # a formula whose result is empty text has another type than one without a result
        return None if cell.data_type == "n" else ""
    if type(cell.value) not in (int, float):
        return unescape(str(cell.value)).strip()
    unit = _unit_in_format(cell.number_format)
    if not unit:
        return cell.value
    number = WithUnit(cell.value)
    number.unit = unit
    return number


@lru_cache(maxsize=256)
def _unit_in_format(number_format: str) -> str:
    """Return the unit that a number format writes after the digits, in quotes or with backslashes, or empty text."""
    match = re.fullmatch(r"(?:General|[#0?.,]*[#0?](?:E[+-]0+)?)(.+)", number_format.partition(";")[0])
    suffix = re.sub(r'_.|["\\]', "", match[1]).strip() if match else ""
    return suffix if is_unit(suffix) else ""


def _mark_uncomputed(rows: list[list[Any]], formulas: Any, is_stale: bool) -> None:
    """Replace the formulas that have no result. In a workbook that `is_stale`, a column of zeros stands for none."""
    formulas.reset_dimensions()
    by_column = defaultdict(list)
    for row, cells in zip(rows, formulas.iter_rows(), strict=True):
        for column, cell in enumerate(cells):
            if cell.data_type == "f":
                by_column[column].append(row)
    for column, own_rows in by_column.items():
        are_placeholders = is_stale and all(row[column] == 0 for row in own_rows)
        for row in own_rows:
            if are_placeholders or row[column] is None:
                row[column] = UNCOMPUTED


def _unmerge(rows: list[list[Any]], left: int, top: int, right: int, bottom: int) -> None:
    """Copy a merged cell's value into each of its rows that holds anything else."""
    value = "" if top > len(rows) or left > len(rows[top - 1]) else rows[top - 1][left - 1]
    for row in rows[top:bottom]:
        if any(cell != "" for cell in row):
            row.extend([""] * (left - len(row)))
            row[left - 1] = value
