import openpyxl
import pytest

from motorlib import workbook as wb


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes, a workbook, or the rows of each sheet by name."""

    def read(content, columns=None, **options):
        path = tmp_path / "data"
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for name, rows in content.items():
                sheet = book.create_sheet(name)
                for row in rows:
                    sheet.append(row)
            content = book
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return wb.read_measurements(path, columns, **options)

    return read
