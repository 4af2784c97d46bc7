"""A table while it is being read: its columns, what each is known to hold, and the notes for the user."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from ...inference.remedies import remedy
from ...model.checks import unknown
from ...workbook.inputs.units import read_unit
from .columns import Column, is_missing
from .headings import QUANTITIES, headed
from .options import BLOCKS, Options, lettered


class DoubtWarning(UserWarning):
    """`read_measurements` kept something that may spoil a fit, such as pooled conditions or a row of totals."""


Notes = list[str | DoubtWarning]  # each becomes a warning, once the whole file has been read


@dataclass
class Table:
    """One sheet's or one text file's table, with the user's `options`."""

    options: Options
    preamble: list[str]  # the text of every row down to the header
    columns: list[Column]
    # The columns of each quantity, under our name for it. Several are replicates, or a track's labels or coordinates.
    located: dict[str, list[Column]] = field(default_factory=dict)
    notes: Notes = field(default_factory=list)

    @property
    def others(self) -> list[Column]:
        """The columns that hold no located quantity."""
        return [column for column in self.columns if not any(column in each for each in self.located.values())]

    def named(self, label: str, name: str = "") -> Column:
        """Return the column with this heading, or else with this label under or over its heading, or else this letter.

        name: the quantity that the column is wanted for, if any.
        """
        headings = [(column, column.label) for column in self.columns]
        other_labels = [(column, text) for column in self.columns for text in column.sublabels + column.titles]
        for pairs in (headings, other_labels):
            columns = [column for column, _ in pairs]
            if found := headed([text for _, text in pairs], label):
                return the_one(name or label, list(dict.fromkeys(columns[k] for k in found)))
        if (name, label) == ("track", BLOCKS):
            is_blank = pd.concat([column.cells.map(is_missing) for column in self.columns], axis=1).all(axis=1)
            return self.blocks(is_blank.index[~is_blank])
        position = lettered(label)
        if position is None or position >= len(self.columns):
            raise ValueError(unknown("column", label, [column.label for column in self.columns]))
        return self.columns[position]

    def blocks(self, rows: pd.Index) -> Column:
        """Return a new column that numbers the blocks of these rows. A block ends where a row's number is skipped."""
        numbers = rows.to_series().diff().ne(1).cumsum().astype(object)
        model = self.columns[0]
        return replace(model, label=BLOCKS, units=[], cells=numbers.reindex(model.cells.index, fill_value=""))


def the_one(name: str, columns: list[Column]) -> Column:
    """Return the one of these columns that can hold `name`, or refuse. `time (s)` is preferred to `time (frames)`."""
    usable = [column for column in columns if all(map(read_unit, column.units))] or columns
    if len(usable) == 1:
        return usable[0]
    advice = f"Choose by letter, as in {remedy('columns', {name: usable[0].letter})}"
    if name in QUANTITIES:
        advice += f", or pool replicates with {remedy('columns', {name: [each.letter for each in usable]})}"
    raise ValueError(f"row {usable[0].header}: {name} could be {' or '.join(map(str, usable[:5]))}. {advice}")


def leaving_out(rows: Sequence[int], reason: str, notes: Notes) -> None:
    """Add a note that these rows were left out, if there are any."""
    if len(rows):
        shown = ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")
        notes.append(f"left out {f'{len(rows):,} rows ({shown})' if len(rows) > 1 else f'row {shown}'}, {reason}")
