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
_FORMULA_TAG = rb"<(\w+:)?f[ >]"
_MERGED_RANGE = rb"<(?:\w+:)?mergeCell\s+ref=[\"'](\w+:\w+)"


class WithUnit(float):
    """A number whose format shows a `unit` after it, as in 0.00" µm"."""

    unit: str


class _TooLarge(ValueError):
    """The workbook is sound, but exceeds a limit."""


class _Reader(ExcelReader):
    def read_chartsheet(self, sheet: Any, rel: Any) -> None:
        """A chart holds no cells, and openpyxl fails on some."""


def read_workbook(raw: bytes, sheet: str | int | None, max_bytes: int, max_cells: int) -> dict[str, list[list[Any]]]:
    """Return {sheet name: rows} for the sheet with this name or number, or for every visible sheet if that is None."""
    with _plain_errors():
        repaired = _repaired(raw, max_bytes)
        # openpyxl reads either the stored values or the formulas, and both are needed to find an uncomputed formula.
        value_reader = _Reader(repaired, read_only=True, data_only=True, keep_links=False)
        formula_reader = _Reader(repaired, read_only=True, data_only=False, keep_links=False)
        value_reader.read()
        xml_paths = {each.name: relation.target for each, relation in value_reader.parser.find_sheets()}
    names = _chosen_sheets(value_reader.wb, sheet)  # a wrong name keeps its own message
    with _plain_errors():
        if not names:
            raise ValueError("it has no sheets")
        xml = {name: value_reader.archive.read(xml_paths[name]) for name in names}
        with_formulas = [name for name in names if re.search(_FORMULA_TAG, xml[name])]
        if with_formulas:
            formula_reader.read()
        # A workbook that asks to be recalculated when it is opened may hold placeholders for its formulas' results.
        workbook_xml = value_reader.archive.read(value_reader.parser.workbook_part_name)
        is_stale = bool(re.search(rb"fullCalcOnLoad=.(1|true)", workbook_xml))
        sheets = {}
        for name in names:
            rows = _rows(value_reader.wb[name], max_cells)
            if name in with_formulas:
                _mark_uncomputed(rows, formula_reader.wb[name], is_stale)
            sheets[name] = [["" if cell is None else cell for cell in row] for row in rows]
            for merged in re.findall(_MERGED_RANGE, xml[name]):  # openpyxl's read-only mode does not report these
                _unmerge(sheets[name], *range_boundaries(merged.decode()))
    return sheets


def _chosen_sheets(workbook: Any, sheet: str | int | None) -> list[str]:
    """Return the name of the sheet with this name or number, counted from 1, or for None those of the visible ones."""
    names = workbook.sheetnames
    if sheet is None:
        return [name for name in names if workbook[name].sheet_state == "visible"] or names
    if str(sheet).isdigit() and sheet not in names:
        return [names[parse_count("sheet", sheet, 1, len(names)) - 1]]
    return [parse_name("sheet", sheet, names)]


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Turn any failure to read a workbook into a ValueError with advice."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl skips
            yield
    except _TooLarge:
        raise
    except Exception as error:  # a damaged workbook can fail in zipfile, zlib, the XML parser or anywhere in openpyxl
        advice = "Open it in a spreadsheet, and save it again as .xlsx or CSV"
        raise ValueError(f"it cannot be read as an .xlsx workbook ({str(error)[:80]}). {advice}") from None


def _repaired(raw: bytes, max_bytes: int) -> io.BytesIO:
    """Return a copy of the workbook with `_REPAIRS` applied. Refuse one that unpacks to more than `max_bytes`."""
    repaired = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as archive, zipfile.ZipFile(repaired, "w") as copy:
        # The declared sizes can be trusted, since zipfile never unpacks more.
        if sum(member.file_size for member in archive.infolist()) > max_bytes:
            raise _TooLarge(f"a workbook may unpack to at most {max_bytes:,} bytes")
        for name in set(archive.namelist()):  # an archive may list a name twice
            part = archive.read(name)
            for pattern, replacement in _REPAIRS.items():
                part = re.sub(pattern, replacement, part)
            copy.writestr(name, part)
    return repaired


def _rows(sheet: Any, max_cells: int) -> list[list[Any]]:
    """Return a sheet's values, row by row."""
    sheet.reset_dimensions()  # some programs store a wrong size, which would cut the table short
    rows, total = [], 0
    for cells in sheet.iter_rows():
        rows.append([_value(cell) for cell in cells])
        total += len(cells) or 1
        if total > max_cells:
            raise _TooLarge(f"a sheet may have at most {max_cells:,} cells")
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
