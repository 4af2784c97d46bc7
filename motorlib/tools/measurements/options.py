"""What the reader can be told, checked and parsed."""

import re
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from openpyxl.utils import column_index_from_string, get_column_letter

from ...inference.remedies import remedy
from ...model.checks import number
from ...workbook.inputs.parsing import parse_keys
from ...workbook.inputs.quantities import is_blank, parse_list, quantity
from ...workbook.inputs.text import tidy
from .headings import CONDITIONS, UNIT_OF

BLOCKS = "blocks"  # in place of a heading for `track`, it says that each block of rows is a track
END = 10**9  # a row beyond any table's last


class Options(NamedTuple):
    """The arguments of `read_measurements`. `rows` has the spans of rows to read, or is None for all."""

    columns: dict[str, list[str]]  # the user's headings or letters under our names; none if a name is turned off
    units: dict[str, Any]
    where: Mapping[str, Any]
    conditions: dict[str, float]
    decimal: str | None
    rows: list[range] | None
    drop_blanks: bool


def mapping(argument: str, value: Any) -> Mapping[Any, Any]:
    """Return an argument that must be a mapping, which is empty for None."""
    if value is not None and not isinstance(value, Mapping):
        raise TypeError(f"{argument} must be a mapping from names to values, not {reprlib.repr(value)}")
    return value or {}


def by_name(argument: str, value: Any) -> dict[str, Any]:
    """Return a mapping under our names for columns, however its keys were spelt."""
    return parse_keys(f"name in {argument}", mapping(argument, value), list(UNIT_OF))


def parse_columns(columns: Any) -> dict[str, list[str]]:
    """Return a list of headings or letters for each name, with a span such as `B:D` written out."""
    chosen = {}
    for name, value in by_name("columns", columns).items():
        span = re.fullmatch(r"([A-Z]{1,2}):([A-Z]{1,2})", str(value))
        if span:
            first, last = sorted(map(column_index_from_string, span.groups()))
            value = [f"column {get_column_letter(k)}" for k in range(first, last + 1)]
        labels = value if isinstance(value, list | tuple) else [value]
        chosen[name] = [str(label) for label in labels if not is_blank(label)]
    return chosen


def parse_conditions(typed: dict[str, Any]) -> dict[str, float]:
    """Return each condition that was given as a number in nm, s and pN."""
    given = {}
    for name, value in parse_keys("argument", typed, list(CONDITIONS)).items():
        if not is_blank(value):
            least = None if name == "trap_force" else 0
            given[name] = number(name, quantity(name, value, UNIT_OF[name]), UNIT_OF[name], least=least)
    return given


def lettered(label: str) -> int | None:
    """Return the position, from 0, of the column called `B` or `column B`, or None for any other label."""
    match = re.fullmatch(r"(?:column )?([A-Z]{1,2})", label)
    return column_index_from_string(match[1]) - 1 if match else None


def parse_rows(rows: Any) -> list[range]:
    """Return the spans of rows in text such as `1:31`, `1:31, 35:60` or `20:`."""
    spans = []
    for part in parse_list(str(rows)) or [""]:
        match = re.fullmatch(r"(?P<first>\d{1,9})(?: ?[:-] ?(?P<last>\d{0,9}))?", tidy(part))
        if not match or not isinstance(rows, str):
            raise ValueError(f"rows must be text such as '1:31' or '1:31,35:60', not {reprlib.repr(rows)}")
        last = match["first"] if match["last"] is None else match["last"] or END
        spans.append(range(int(match["first"]), int(last) + 1))
    return spans


def rows_without(spans: list[range] | None, unwanted: Iterable[range]) -> str:
    """Return the `rows` option that reads the user's own `spans`, less the `unwanted` ones."""
    spans = spans or [range(1, END + 1)]
    for gap in unwanted:
        before = [range(span.start, min(span.stop, gap.start)) for span in spans]
        after = [range(max(span.start, gap.stop), span.stop) for span in spans]
        spans = [span for span in before + after if span]
    return remedy("rows", ",".join(f"{span.start}:{'' if span.stop > END else span[-1]}" for span in spans))
