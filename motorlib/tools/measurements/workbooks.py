"""The cells of an .xlsx workbook, as its spreadsheet shows them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries

from ...workbook.inputs.parsing import parse_name
from ...workbook.inputs.quantities import parse_count

# openpyxl knows only the usual namespaces, and not those of Strict Open XML. It also fails on some programs' fills.
_REPAIRS = {
    rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/": rb"http://schemas.openxmlformats.org/\1/2006/",
    rb"<((?:\w+:)?)fill ?/>": rb"<\1fill><\1patternFill/></\1fill>",
}


class _Reader(ExcelReader):
    def read_chartsheet(self, sheet: Any, rel: Any) -> None:
        """A chart holds no cells, and openpyxl fails on some."""


def read_workbook(raw: bytes, sheet: str | int | None, max_bytes: int, max_cells: int) -> dict[str, list[list[Any]]]:
    """The rows of the sheet with this name or number, or else of each one that is not hidden."""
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
        sheets = {name: _rows(values.wb[name], name in computed and formulas.wb[name], max_cells) for name in names}
        for name in names:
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


def _rows(sheet: Any, formulas: Any, max_cells: int) -> list[list[Any]]:
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # some programs store a wrong size, which would cut the table short
    typed = formulas.iter_rows(values_only=True) if formulas else None
    rows, total = [], 0
    for cells in sheet.iter_rows():
        values = [cell.value for cell in cells]
        for column, formula in enumerate(next(typed) if typed else ()):
            if formula is not None and values[column] is None and cells[column].data_type == "n":
                values[column] = "an uncomputed formula"
        rows.append([_cell(value) for value in values])
        total += len(cells) or 1
        if total > max_cells:
            raise ValueError(f"a sheet may have at most {max_cells:,} cells")
    return rows


def _cell(value: Any) -> Any:
    """Dates and truth values become text, so that neither passes for a measurement."""
    if type(value) in (int, float):
        return value
    return "" if value is None else str(value).strip()


def _unmerge(rows: list[list[Any]], left: int, top: int, right: int, bottom: int) -> None:
    """A merged cell's value holds in each of its rows that has anything else."""
    value = "" if top > len(rows) or left > len(rows[top - 1]) else rows[top - 1][left - 1]
    for row in rows[top:bottom]:
        if any(cell != "" for cell in row):
            row.extend([""] * (left - len(row)))
            row[left - 1] = value
