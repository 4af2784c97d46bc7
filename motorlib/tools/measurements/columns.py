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

from ...inference.remedies import remedy
from ...workbook.inputs.quantities import Spelling, as_number, not_a_number, parse_flag, spelling
from ...workbook.inputs.units import conversion, read_unit
from .headings import Heading, measures, read_heading
from .options import Options, rows_without
from .sheets import Cell
from .workbooks import UNCOMPUTED

# No measurement of a motor reaches these sizes, so a point or comma that would take it there is a decimal mark.
_CEILINGS = {"pN": 500, "s": 1e3, "nm": 1e5, "nm/s": 1e5, "nm²/s": 1e8, "pN/nm": 100}
_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "<na>", "nan", "null", "none", "nd", "n.d.", "-", "--", "–", "—"}
_MACHINE_WRITTEN = re.compile(r"-?\d{1,18}(\.\d{1,30})?([eE][+-]?\d\d?)?")
_GROUPED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@dataclass(eq=False)
class Column:
    """One column of a table, whose `cells` are indexed by the rows' numbers in the file."""

    options: Options
    separator: str  # of the text that it was cut from, and empty for a workbook
    neighbours: list["Column"]  # all the columns of its table
    header: int  # the heading's row, or 0
    position: int  # from 0
    label: str  # the heading
    sublabels: list[str]  # other text under the heading
    titles: list[str]  # text over the heading
    units: list[str]  # those that the header and the cells' number formats state
    cells: pd.Series
    size: Fraction | None = None  # of its unit in nm, s and pN, once the quantity is known, if a unit was stated

    def __str__(self) -> str:
        return f"column {self.letter}" + (f" ({reprlib.repr(self.label)})" if self.label else "")

    @property
    def place(self) -> str:
        """Where the heading stands, for a message."""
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

    @property
    def is_condition(self) -> bool:
        """Whether the column holds text or a concentration, either of which may name an experimental condition."""
        return not self.is_numeric or self.heading.unit.endswith("M")

    @property
    def holds_flags(self) -> bool:
        """Whether every cell says yes or no, and some say yes."""
        with suppress(ValueError):
            return not self.cells.map(is_missing).any() and self.flags(self.cells.index).any()
        return False

    def numbers(self, rows: pd.Index, unit: str = "", size: Fraction | None = None) -> pd.Series:
        """Return the rows in `unit`, with NaN for a blank. `size` converts a bare number, if a unit was stated."""
        read = _machine_written if self._is_machine_written else self._typed
        return self._each(rows, lambda cell: math.nan if is_missing(cell) else read(cell, unit, size))

    def flags(self, rows: pd.Index) -> pd.Series:
        """Return true or false for each row. A cross is true, and a blank is false."""
        if any(map(read_unit, self.units)) or (self.is_numeric and any(self.plain.loc[rows] % 1 > 0)):
            advice = f"If it is the shortest time that can be seen, give {remedy('columns', {'min_time': self.letter})}"
            raise ValueError(f"{self} has a unit or fractions, so it does not mark runs that were cut off. {advice}")
        return self._each(rows, _flag)

    @cached_property
    def plain(self) -> pd.Series:
        """The cells as numbers, if all are unambiguous numbers, and otherwise as text. 007 is a label."""
        if not any(isinstance(cell, str) and re.match(r"0\d|.*_", cell) for cell in set(self.cells)):
            with suppress(ValueError):
                return self.numbers(self.cells.index)
        return self._each(self.cells.index, text_of)

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that the column uses beyond doubt."""
        return {mark for each in self._spellings.values() if len(each.readings) == 1 for mark in each.readings}

    def _each(self, rows: pd.Index, read: Callable[[Cell], Any]) -> pd.Series:
        """Return what `read` makes of each row's cell. An error names the row and the column."""
        cells, values = self.cells.loc[rows].tolist(), {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = read(cell)
            except (TypeError, ValueError) as error:
                raise ValueError(f"row {rows[cells.index(cell)]}, {self}: {error}") from None
        return pd.Series([values[cell] for cell in cells], rows)

    @cached_property
    def _is_machine_written(self) -> bool:
        """Whether all cells are bare numbers with a sure decimal point. Large tables take this faster way."""
        cells = [cell for cell in set(self.cells) if not is_missing(cell)]
        pointed = [cell for cell in cells if isinstance(cell, str) and "." in cell]
        in_doubt = self.options.decimal == "," or (pointed and all(map(_GROUPED.fullmatch, pointed)))
        return not in_doubt and all(_MACHINE_WRITTEN.fullmatch(str(cell)) for cell in cells)

    @cached_property
    def _spellings(self) -> dict[Cell, Spelling]:
        return {cell: spelling(cell) if isinstance(cell, str) else _stored(cell) for cell in set(self.cells)}

    @cached_property
    def _other_units(self) -> list[str]:
        """The units that are typed in its cells, other than nm, s and pN."""
        typed = {each.unit: read_unit(each.unit) for each in self._spellings.values()}
        return sorted(text for text, unit in typed.items() if unit and unit.size != 1)

    @cached_property
    def _has_hundreds(self) -> bool:
        return any(isinstance(cell, str) and re.fullmatch(r"-?\d{3}", cell) for cell in self._spellings)

    def _typed(self, cell: Cell, unit: str, size: Fraction | None) -> float:
        """Return a cell in `unit`, where it may have a unit of its own, a decimal comma or grouped thousands."""
        readings, typed = self._spellings[cell]
        if not readings:
            raise ValueError(f"{not_a_number(str(cell))}, or leave the cell blank. {self._advice(cell)}")
        if unit not in ("", "pN") and measures(typed, "pN"):
            advice = f"{remedy('trap_force', str(cell))}. {self._advice(cell)}"
            raise ValueError(
                f"{cell} is a force. If it is this column's load, read each column by itself, with {advice}"
            )
        scale = conversion(typed, unit) if typed else size or 1
        if not typed and size is None and any(readings.values()) and self._other_units:
            raise ValueError(f"{cell} could be in {self._other_units[0]}, as others are, or in {unit}; give its unit")
        largest = max(map(abs, readings.values())) * scale
        thousands_possible = self._has_hundreds or largest < _CEILINGS.get(unit, math.inf)
        return as_number(self._choose(str(cell), readings, thousands_possible) * scale)

    def _advice(self, cell: Cell) -> str:
        """Return what to do about a cell that is no measurement."""
        if cell == UNCOMPUTED:
            return "Open the workbook in a spreadsheet, recalculate it and save it"
        if re.fullmatch(r"[(\[]?[\d.,]+ ?(-|–|to|, ) ?[\d.,]+[)\]]?", str(cell)):
            return f"For a histogram, write each bin's centre, and give {remedy('columns', {'bin_count': 'HEADING'})}"
        if re.search(r"\d ?(±|\+/?-)", str(cell)):
            return "Put the standard errors in a column of their own"
        row = self.cells.index[self.cells == cell][0]
        return f"To leave that row out, give {rows_without(self.options.rows, [range(row, row + 1)])}"

    def _choose(self, text: str, readings: dict[str, Fraction], thousands_possible: bool) -> Fraction:
        """Return the one of a cell's `readings`, by decimal mark, that the user, the table or its size points to."""
        if decimal := self.options.decimal:
            if decimal not in readings:
                raise ValueError(f"{text!r} is no number with a decimal {'point' if decimal == '.' else 'comma'}")
            return readings[decimal]
        small, large = min(readings.values(), key=abs), max(readings.values(), key=abs)
        if small == large:
            return small
        usual_marks = {"."} if self.separator == "," and "." in text else set()
        marks = self.marks or usual_marks.union(*(column.marks for column in self.neighbours))
        meant = {readings[mark] for mark in marks} or {small, large}
        if not thousands_possible:
            meant.discard(large)
        if len(meant) == 1:
            return meant.pop()
        raise ValueError(
            f"{text!r} is ambiguous: it could be {float(small):g} or {large}. "
            f"Name the decimal mark, with {remedy('decimal', '.')} or {remedy('decimal', ',')}"
        )


def is_missing(cell: Cell) -> bool:
    """Return whether a cell is blank, or says that there is no value."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_number(cell: Cell) -> bool:
    """Return whether a cell holds a number, with or without a unit."""
    if not isinstance(cell, str):
        return True
    readings, unit = spelling(cell)
    return bool(readings) and (not unit or read_unit(unit) is not None)


def text_of(cell: Cell) -> str:
    """Return a cell as text, with composed accents and plain spaces."""
    return unicodedata.normalize("NFC", str(cell)).replace("\N{NO-BREAK SPACE}", " ").strip()


def _flag(cell: Cell) -> bool:
    """Return whether a cell says yes, by a cross, a word or a 1, which may be written 1,00."""
    return cell in ("x", "X") or (not is_missing(cell) and parse_flag("cut_off", re.sub(",0+$", "", str(cell))) == 1)


def _machine_written(cell: Cell, unit: str, size: Fraction | None) -> float:
    """Return a bare number times `size`. It stands in for `Column._typed`, and so takes a `unit` too."""
    if size:
        return float(Decimal(str(cell)) * size.numerator / size.denominator)
    return int(cell) if str(cell).lstrip("-").isdigit() else float(cell)


def _stored(number: float) -> Spelling:
    """Return a workbook's number by its shortest decimal form, so that it converts exactly as that text would."""
    return Spelling({mark: Fraction(repr(number)) for mark in ".,"} if abs(number) < math.inf else {}, "")
