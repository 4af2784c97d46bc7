"""A column's cells as numbers, with the decimal mark that the table itself gives evidence of."""

import math
import re
import reprlib
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import pandas as pd
from openpyxl.utils import get_column_letter

from ...workbook.inputs.quantities import Spelling, as_number, not_a_number, parse_flag, spelling
from ...workbook.inputs.units import conversion, read_unit, same_kind
from .headings import Heading, read_heading
from .options import remedy
from .sheets import Cell

# No measurement of a motor reaches these sizes, so a point or comma that would take it there is a decimal mark.
_CEILINGS = {"pN": 500, "s": 1e3, "nm": 1e5, "nm/s": 1e5, "nm²/s": 1e8, "pN/nm": 100}
_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "<na>", "nan", "null", "none", "nd", "n.d.", "-", "--", "–", "—"}
_MACHINE_WRITTEN = re.compile(r"-?\d{1,18}(\.\d{1,30})?([eE][+-]?\d\d?)?")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@dataclass(eq=False)
class Column:
    """`cells` are indexed by the rows' numbers.

    `label` is the heading, with `sublabels` under it and `titles` over it, and `units` are those that it states.
    `preamble` has every row down to the heading's, settings included.
    `decimal` is the mark that the user has named, and `table_marks` finds those that the table uses beyond doubt.
    """

    header: int  # the heading's row, or 0
    position: int
    label: str
    sublabels: list[str]
    titles: list[str]
    units: list[str]
    cells: pd.Series
    separator: str
    decimal: str | None
    table_marks: Callable[[], set[str]]
    preamble: list[str]

    def __str__(self) -> str:
        return f"column {self.letter}" + (f" ({reprlib.repr(self.label)})" if self.label else "")

    @property
    def place(self) -> str:
        return f"row {self.header}, {self}" if self.header else str(self)

    @property
    def letter(self) -> str:
        return get_column_letter(self.position + 1) if self.position < 18278 else str(self.position + 1)

    @property
    def heading(self) -> Heading:
        return read_heading(self.label)

    @property
    def is_numeric(self) -> bool:
        return pd.api.types.is_numeric_dtype(self.plain) and self.plain.notna().any()

    def numbers(self, rows: pd.Index, unit: str = "", size: Fraction | None = None) -> pd.Series:
        """In `unit`, with NaN for a blank. `size` converts a bare number, and is None if no unit was stated."""
        read = _machine_written if self._is_machine_written else self._typed
        return self._each(rows, lambda cell: math.nan if is_missing(cell) else read(cell, unit, size))

    def flags(self, rows: pd.Index) -> pd.Series:
        """True or false. A cross is true, and a blank is false."""
        if any(map(read_unit, self.units)) or (self.is_numeric and any(self.plain.loc[rows] % 1 > 0)):
            advice = f"If it is the shortest time that can be seen, give {remedy('columns', {'min_time': self.letter})}"
            raise ValueError(f"{self} has a unit or fractions, so it does not mark runs that were cut off. {advice}")
        return self._each(rows, _flag)

    @cached_property
    def plain(self) -> pd.Series:
        """Numbers, if the column holds unambiguous numbers alone, and otherwise text. 007 is a label."""
        if not any(isinstance(cell, str) and re.match(r"0\d|.*_", cell) for cell in set(self.cells)):
            with suppress(ValueError):
                return self.numbers(self.cells.index)
        return self._each(self.cells.index, text_of)

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that the column uses beyond doubt."""
        return {mark for each in self._spellings.values() if len(each.readings) == 1 for mark in each.readings}

    def _each(self, rows: pd.Index, read: Callable[[Cell], Any]) -> pd.Series:
        cells, values = self.cells.loc[rows].tolist(), {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = read(cell)
            except (TypeError, ValueError) as error:
                raise ValueError(f"row {rows[cells.index(cell)]}, {self}: {error}") from None
        return pd.Series([values[cell] for cell in cells], rows)

    @cached_property
    def _is_machine_written(self) -> bool:
        """Whether all are bare numbers with a sure decimal point. Large tables take this faster way."""
        cells = [cell for cell in set(self.cells) if not is_missing(cell)]
        pointed = [cell for cell in cells if isinstance(cell, str) and "." in cell]
        in_doubt = self.decimal == "," or (pointed and all(map(_GROUPED.fullmatch, pointed)))
        return not in_doubt and all(_MACHINE_WRITTEN.fullmatch(str(cell)) for cell in cells)

    @cached_property
    def _spellings(self) -> dict[Cell, Spelling]:
        return {cell: spelling(cell) if isinstance(cell, str) else _stored(cell) for cell in set(self.cells)}

    @cached_property
    def _other_units(self) -> list[str]:
        """Those typed in its cells that are not nm, s or pN."""
        typed = {each.unit: read_unit(each.unit) for each in self._spellings.values()}
        return sorted(text for text, unit in typed.items() if unit and unit.size != 1)

    @cached_property
    def _has_hundreds(self) -> bool:
        return any(isinstance(cell, str) and re.fullmatch(r"-?\d{3}", cell) for cell in self._spellings)

    def _typed(self, cell: Cell, unit: str, size: Fraction | None) -> float:
        readings, typed = self._spellings[cell]
        if not readings:
            raise ValueError(f"{not_a_number(str(cell))}, or leave the cell blank. {self._advice(cell)}")
        if unit not in ("", "pN") and same_kind(typed, "pN"):
            advice = f"{remedy('trap_force', str(cell))}. {self._advice(cell)}"
            raise ValueError(
                f"{cell} is a force. If it is this column's load, read each column by itself, with {advice}"
            )
        scale = conversion(typed, unit) if typed else size or 1
        if not typed and size is None and any(readings.values()) and self._other_units:
            raise ValueError(f"{cell} could be in {self._other_units[0]}, as others are, or in {unit}; give its unit")
        possible = self._has_hundreds or max(map(abs, readings.values())) * scale < _CEILINGS.get(unit, math.inf)
        return as_number(self._choose(str(cell), readings, possible) * scale)

    def _advice(self, cell: Cell) -> str:
        """For a cell that is no measurement."""
        if re.fullmatch(r"[(\[]?[\d.,]+ ?(-|–|to|, ) ?[\d.,]+[)\]]?", str(cell)):
            return f"For a histogram, write each bin's centre, and give {remedy('columns', {'bin_count': 'HEADING'})}"
        if re.search(r"\d ?(±|\+/?-)", str(cell)):
            return "Put the standard errors in a column of their own"
        row = self.cells.index[self.cells == cell][0]
        rest = f",{row + 1}:" if row < self.cells.index[-1] else ""
        return f"To leave that row out, give {remedy('rows', f'1:{row - 1}{rest}')}"

    def _choose(self, text: str, readings: dict[str, Fraction], thousands_possible: bool) -> Fraction:
        if self.decimal:
            if self.decimal not in readings:
                raise ValueError(f"{text!r} is no number with a decimal {'point' if self.decimal == '.' else 'comma'}")
            return readings[self.decimal]
        small, large = min(readings.values(), key=abs), max(readings.values(), key=abs)
        if small == large:
            return small
        usual = {"."} if self.separator == "," and "." in text else set()
        meant = {readings[mark] for mark in self.marks or self.table_marks() | usual} or {small, large}
        if not thousands_possible:
            meant.discard(large)
        if len(meant) == 1:
            return meant.pop()
        raise ValueError(
            f"{text!r} is ambiguous: it could be {float(small):g} or {large}. "
            f"Name the decimal mark, with {remedy('decimal', '.')} or {remedy('decimal', ',')}"
        )


def is_missing(cell: Cell) -> bool:
    """Whether a cell is blank, or says that there is no value."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a number, with or without a unit."""
    if not isinstance(cell, str):
        return True
    readings, unit = spelling(cell)
    return bool(readings) and (not unit or read_unit(unit) is not None)


def text_of(cell: Cell) -> str:
    return unicodedata.normalize("NFC", str(cell)).replace("\N{NO-BREAK SPACE}", " ").strip()


def _flag(cell: Cell) -> bool:
    return cell in ("x", "X") or not is_missing(cell) and parse_flag("cut_off", re.sub(",0+$", "", str(cell))) == 1


def _machine_written(cell: Cell, unit: str, size: Fraction | None) -> float:
    if size:
        return float(Decimal(str(cell)) * size.numerator / size.denominator)
    return int(cell) if str(cell).lstrip("-").isdigit() else float(cell)


def _stored(number: float) -> Spelling:
    """A workbook's number, by its shortest decimal form, so that it converts exactly as the same text would."""
    return Spelling({mark: Fraction(repr(number)) for mark in ".,"} if abs(number) < math.inf else {}, "")
