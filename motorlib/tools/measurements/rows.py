"""Which rows of a table are read, and their numbers."""

import reprlib

import pandas as pd

from ...inference.columns import LIMITED, beyond
from ...inference.remedies import remedy
from ...workbook.inputs.quantities import parse_list, spelling
from .columns import Column, text_of
from .headings import MEASURED, UNIT_OF
from .options import rows_without
from .summaries import summary_rows
from .table import DoubtWarning, Notes, Table, leaving_out


def choose_rows(table: Table) -> pd.Index:
    """Return the rows that `where` asks for. Summaries are left out, unless the user has listed the rows to read."""
    rows = _matching(table)
    measured = [column for name in MEASURED for column in table.located.get(name, [])]
    summaries = summary_rows(table.columns, measured, rows) if measured else rows[:0]
    if table.options.rows is None:
        leaving_out(summaries, f"a summary of the others. To keep every row, give {remedy('rows', '1:')}", table.notes)
        return rows.difference(summaries)
    if len(summaries):
        advice = rows_without(table.options.rows, [range(row, row + 1) for row in summaries])
        doubt = f"row {summaries[0]} was kept as asked, though it looks like a summary of the others"
        table.notes.append(DoubtWarning(f"{doubt}. To leave it out, give {advice}"))
    return rows


def _matching(table: Table) -> pd.Index:
    """Return the rows that `where` wants. Text is compared whatever its case, and numbers in the file's units."""
    rows = table.columns[0].cells.index
    for label, wanted in table.options.where.items():
        column = table.located[label][0] if label in table.located else table.named(str(label))
        texts = {text_of(option).casefold() for option in ([wanted] if isinstance(wanted, str) else parse_list(wanted))}
        values = [float(each.readings["."]) for each in map(spelling, texts) if "." in each.readings and not each.unit]
        present = column.cells.loc[rows].map(text_of)
        matches = present.str.casefold().isin(texts) | column.plain.loc[rows].isin(values)
        if not matches.any():
            raise ValueError(f"no row has {wanted!r} in {column}, only {reprlib.repr(list(present.unique()))}")
        # Saved as text, a merged cell keeps its value in its first row alone.
        blank_under_a_match = ~matches & matches.astype(float).where(present != "").ffill().eq(1)
        reason = f"blank in {column}. If {wanted!r} holds for the rows under it, fill it down in the file"
        leaving_out(rows[blank_under_a_match], reason, table.notes)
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


def pool_replicates(table: Table, rows: pd.Index) -> pd.DataFrame:
    """Return the numbers, with replicates one under another. A column ends at its last number, though others go on."""
    count = max(map(len, table.located.values()))
    if any(len(columns) not in (1, count) for columns in table.located.values()):
        raise ValueError(f"to pool {count} replicates, each name in columns needs one column or {count}")
    parts = []
    for k in range(count):
        columns = {name: each[k % len(each)] for name, each in table.located.items()}
        part = numbers(columns, rows)
        measured = [name for name in MEASURED if name in part]
        blank = part[measured].isna().all(axis=1)
        if count == 1 and not table.options.drop_blanks:
            is_series = "trap_force" in part and not {"time", "length"} & set(measured)  # a load may lack a mean
            blank_to_the_end = blank[::-1].cummin()[::-1]
            blank = blank_to_the_end & (not is_series)
        if blank.any() and not blank.all():
            leaving_out(rows[blank], f"blank in {columns[measured[0]]}", table.notes)
            part = part[~blank]
        parts.append(part)
    return pd.concat(parts)


def within_limits(data: pd.DataFrame, given: dict[str, float], notes: Notes) -> pd.DataFrame:
    """Return the data without the runs that lie beyond a `given` limit by more than a rounding error."""
    if "time_limit" in given:
        advice = "If a movie's end set the limit, give a time_limit column instead: that end less each run's start"
        notes.append(f"every run was taken to have had {given['time_limit']:g} s in which to end. {advice}")
    for name in filter(LIMITED.__contains__, given):
        limit, limited = given[name], LIMITED[name]
        if limited not in data:
            advice = f"If the rows are single runs, name that column, as in {remedy('columns', {limited: 'B'})}"
            raise ValueError(f"{remedy(name, limit)} is for a table with the {limited} of each run. {advice}")
        missed = beyond({each: values.to_numpy() for each, values in data.items()}, name)
        reason = f"{limited} is {'over' if name == 'time_limit' else 'under'} the {name} of {limit:g} {UNIT_OF[name]}"
        if missed.all():
            raise ValueError(f"every run's {reason}; are the units right?")
        leaving_out(data.index[missed], f"whose {reason}", notes)
        data = data[~missed]
    return data
