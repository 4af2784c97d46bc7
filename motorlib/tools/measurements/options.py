"""What the reader can be told, and how a message says so for Python and for the command."""

import re
import reprlib
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from openpyxl.utils import column_index_from_string, get_column_letter

from ...workbook.inputs.parsing import parse_keys
from ...workbook.inputs.quantities import is_blank, parse_list
from ...workbook.inputs.text import tidy
from .headings import UNIT_OF

Chosen = dict[str, list[str]]  # the user's headings or letters under our names, and none for a name that is turned off


def remedy(argument: str, value: Any) -> str:
    """Such as `columns={'time': 'Dur'} (--column time=Dur)`."""
    flag = {"columns": "column", "units": "unit"}.get(argument, argument.replace("_", "-"))
    words = [str(value)]
    if isinstance(value, dict):
        lists = {name: each if isinstance(each, list) else [each] for name, each in value.items()}
        words = [f"{name}={label}" for name, labels in lists.items() for label in labels]
    return f"{argument}={value!r} (--{flag} {shlex.join(words)})"


def leaving_out(rows: Sequence[int], reason: str, notes: list[str]) -> None:
    """Note these rows, if there are any."""
    if len(rows):
        shown = ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")
        notes.append(f"left out {f'{len(rows):,} rows ({shown})' if len(rows) > 1 else f'row {shown}'}, {reason}")


def mapping(argument: str, value: Any) -> Mapping[Any, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise TypeError(f"{argument} must be a mapping from names to values, not {reprlib.repr(value)}")
    return value or {}


def by_name(argument: str, value: Any) -> dict[str, Any]:
    return parse_keys(f"name in {argument}", mapping(argument, value), list(UNIT_OF))


def parse_columns(columns: Any) -> Chosen:
    chosen: Chosen = {}
    for name, value in by_name("columns", columns).items():
        span = re.fullmatch(r"([A-Z]{1,2}):([A-Z]{1,2})", str(value))
        if span:
            first, last = sorted(map(column_index_from_string, span.groups()))
            value = [f"column {get_column_letter(k)}" for k in range(first, last + 1)]
        labels = value if isinstance(value, list | tuple) else [value]
        chosen[name] = [str(label) for label in labels if not is_blank(label)]
    return chosen


def lettered(label: str) -> int | None:
    """The position of `B` or `column B`, which is meant if no heading is spelt that way."""
    match = re.fullmatch(r"(?:column )?([A-Z]{1,2})", label)
    return column_index_from_string(match[1]) - 1 if match else None


def parse_rows(rows: Any) -> list[range]:
    """From text such as `1:31`, `1:31, 35:60` or `20:`. None is every row."""
    spans = []
    for part in parse_list("1:" if rows is None else str(rows)) or [""]:
        match = re.fullmatch(r"(\d{1,9}) ?[:-] ?(\d{0,9})|(\d{1,9})", tidy(part))
        if not match or not isinstance(rows, str | None):
            raise ValueError(f"rows must be text such as '1:31' or '1:31,35:60', not {reprlib.repr(rows)}")
        spans.append(range(int(match[1] or part), int(match[2] or match[3] or 10**9) + 1))
    return spans
