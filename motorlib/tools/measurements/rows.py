"""Which rows of a table are read, and their numbers."""

import reprlib
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...inference.remedies import remedy
from ...workbook.inputs.quantities import parse_list, spelling
from .columns import Column, text_of
from .headings import MEASURED, UNIT_OF
from .meanings import Located, named
from .options import Options, leaving_out, rows_without
from .summaries import summary_rows


def choose_rows(table: list[Column], located: Located, options: Options, notes: list[str]) -> pd.Index:
    """Return the rows that `where` asks for. Summaries are left out, unless the user has listed the rows to read."""
    rows = _matching(table, located, options.where, notes)
    measured = [column for name in MEASURED for column in located.get(name, [])]
    summaries = summary_rows(table, measured, rows) if measured else rows[:0]
    if options.rows is None:
        leaving_out(summaries, f"a summary of the others. To keep every row, give {remedy('rows', '1:')}", notes)
        return rows.difference(summaries)
    if len(summaries):
        advice = f"To leave it out, give {rows_without(options.rows, [range(row, row + 1) for row in summaries])}"
        notes.append(f"row {summaries[0]} was kept as asked, though it looks like a summary of the others. {advice}")
    return rows


def _matching(table: list[Column], located: Located, where: Mapping[str, Any], notes: list[str]) -> pd.Index:
    """Return the rows with the wanted values. Text is compared whatever its case, and numbers in the file's units."""
    rows = table[0].cells.index
    for label, wanted in where.items():
        column = located[label][0] if label in located else named(table, str(label))
        texts = {text_of(option).casefold() for option in ([wanted] if isinstance(wanted, str) else parse_list(wanted))}
        values = [float(each.readings["."]) for each in map(spelling, texts) if "." in each.readings and not each.unit]
        present = column.cells.loc[rows].map(text_of)
        matches = present.str.casefold().isin(texts) | column.plain.loc[rows].isin(values)
        if not matches.any():
            raise ValueError(f"no row has {wanted!r} in {column}, only {reprlib.repr(list(present.unique()))}")
        # Saved as text, a merged cell keeps its value in its first row alone.
        blank_under_a_match = ~matches & matches.astype(float).where(present != "").ffill().eq(1)
        reason = f"blank in {column}. If {wanted!r} holds for the rows under it, fill it down in the file"
        leaving_out(rows[blank_under_a_match], reason, notes)
        rows = rows[matches]
    return rows


def numbers(columns: dict[str, Column], rows: pd.Index) -> pd.DataFrame:
    """Return these rows of the named columns in nm, s and pN. A column of runs that `ended` becomes `cut_off`."""
    data = pd.DataFrame(index=rows)
    for name, column in columns.items():
        if name in ("cut_off", "ended"):
            data["cut_off"] = column.flags(rows) if name == "cut_off" else ~column.flags(rows)
        else:
            data[name] = column.numbers(rows, UNIT_OF[name], column.size).astype(float)
    return data


def pool_replicates(located: Located, rows: pd.Index, drop_blanks: bool, notes: list[str]) -> pd.DataFrame:
    """Return the numbers, with replicates one under another. A column ends at its last number, though others go on."""
    count = max(map(len, located.values()))
    if any(len(columns) not in (1, count) for columns in located.values()):
        raise ValueError(f"to pool {count} replicates, each name in columns needs one column or {count}")
    parts = []
    for k in range(count):
        columns = {name: each[k % len(each)] for name, each in located.items()}
        part = numbers(columns, rows)
        measured = [name for name in (*MEASURED, "unbinding_rate") if name in part]
        blank = part[measured].isna().all(axis=1)
        if count == 1 and not drop_blanks:
            is_series = "trap_force" in part and not {"time", "length"} & set(measured)  # a load may lack a mean
            blank_to_the_end = blank[::-1].cummin()[::-1]
            blank = blank_to_the_end & (not is_series)
        if blank.any() and not blank.all():
            leaving_out(rows[blank], f"blank in {columns[measured[0]]}", notes)
            part = part[~blank]
        parts.append(part)
    return pd.concat(parts)
