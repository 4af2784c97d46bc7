"""Users' paths, and writing so that an interruption leaves a file's old contents or its new, never part of either."""

import csv
import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def user_path(path: Path | str) -> Path:
    """Return a path with a leading ~ as the home folder. No shell expands it in quotes or after `--out=`."""
    return Path(os.path.expanduser(path))


def write_atomically(path: Path, content: bytes | str) -> None:
    """Write a file under a temporary name and then rename it, so that it is never seen half written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with open(partial, "wb") as file:
            file.write(content.encode("utf-8") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_csv(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    """Write rows as CSV in UTF-8, with a second copy for Excel if they hold anything but ASCII.

    Excel misreads UTF-8 that has no byte-order mark, and programs take a mark for part of the first column's name.
    """
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for row in rows)
    write_atomically(path, text.getvalue())
    for_excel = path.with_stem(f"{path.stem}-excel")
    if for_excel.exists() or not text.getvalue().isascii():
        write_atomically(for_excel, text.getvalue().encode("utf-8-sig"))


def _inert(value: Any) -> Any:
    """Return a cell's value, with an apostrophe before any text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
