"""`read_measurements`: from a table as people save it to a DataFrame in nm, s and pN.

The steps are to cut the file into cells (sheets), find the header and columns (layout), decide what each column holds
(meanings), choose rows (rows), and decide what a row stands for (shapes, points).
"""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...inference.doubts import depend_on
from ...inference.remedies import remedy
from ...model.checks import choice
from ...workbook.inputs.text import blame
from . import meanings, shapes
from .columns import Column, text_of
from .headings import QUANTITIES
from .layout import find_table
from .options import Options, by_name, mapping, parse_columns, parse_conditions, parse_rows
from .points import join_points
from .rows import choose_rows, pool_replicates, within_limits
from .sheets import read_sheets
from .table import DoubtWarning, Notes, Table
from .tracks import with_min_time


def read_measurements(
    path: Path | str,
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    *,
    units: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    trap_force: float | str | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    rows: str | None = None,
    drop_blanks: bool = False,
    **conditions: float | str | None,
) -> pd.DataFrame:
    """Read a CSV, text or .xlsx table into a DataFrame in nm, s and pN, indexed by the rows' numbers in the file.

    Single runs come out as time, length, end_force and cut_off, and means as run_length, run_time, velocity,
    diffusivity, end_force and their _se, beside the conditions below. A blank is NaN, and other columns keep their own
    headings. Whatever is left out or assumed brings a warning.

    columns: your headings or letters for those names: {"time": "Dur", "length": "C"}. None ignores one, and a list or
        "B:D" pools replicates. Name a histogram's `bin_count`, or the `movie`, `track`, `time` and `position` of
        points. {"track": None} says that each row is a run, and {"cut_off": None} that no track was cut off.
    units: for a heading that has none, or has frames or pixels: {"time": "ms", "length": "160 nm"}.
    where: keep the rows with these values under your headings: {"condition": "regulated"}, or a list of values.
    sheet: its name, or its number from 1, if several hold measurements. A list of sheets is pooled.
    decimal: "." or ",", if the table does not show which it uses.
    encoding: a code page other than Windows-1252, such as "cp1251". Unicode needs none.
    rows: read only these rows of the file, header included: "1:31".
    drop_blanks: leave out every row without a measurement, and not only those at a column's end.
    trap_force, conditions: one value for a column that the table lacks. The others are trap_stiffness, frame_time,
        movie_end, and the limits min_time, time_limit, min_length and min_force, which leave out the runs beyond them.
    """
    options = Options(
        columns=parse_columns(columns),
        units=by_name("units", units),
        where=mapping("where", where),
        conditions=parse_conditions({"trap_force": trap_force, **conditions}),
        decimal=None if decimal is None else choice("decimal mark", decimal, (".", ",")),
        rows=None if rows is None else parse_rows(rows),
        drop_blanks=drop_blanks,
    )
    wanted: list[Any] = (list(sheet) or [None]) if isinstance(sheet, list | tuple) else [sheet]
    parts: dict[str, pd.DataFrame] = {}
    notes: Notes = []
    has_tracks = False
    for each in wanted:
        candidates = read_sheets(path, each, options.rows, encoding)
        name = candidates[0].name
        if name in parts:
            raise ValueError(f"{path}: sheet {name!r} is named twice")
        place = f"sheet {name!r}" if len(wanted) > 1 else ""
        with blame(None, str(path)), blame(None, place):
            table = find_table(candidates, options)
            parts[name] = _read_table(table)
        has_tracks |= "track" in table.located
        notes += [type(note)(f"{place}: {note}") if place else note for note in table.notes]
    data = _pool_sheets(parts, notes) if len(parts) > 1 else parts[name]
    if has_tracks:
        data = with_min_time(data, notes)
    with blame(None, str(path)):
        data = within_limits(data, options.conditions, notes)
    for note in notes:
        warnings.warn(f"{path}: {note}", DoubtWarning if isinstance(note, DoubtWarning) else UserWarning, stacklevel=2)
    return data[[name for name in QUANTITIES if name in data] + [name for name in data if name not in QUANTITIES]]


def _read_table(table: Table) -> pd.DataFrame:
    """Return the runs or means of one table, beside its other columns. This fills in its `located` and `notes`."""
    given = table.options.conditions
    table.located = meanings.locate(table)
    meanings.set_units(table)
    meanings.note_unused_replicates(table)
    meanings.note_mistakable(table)
    meanings.note_unused_load(table)
    for name in given.keys() & table.located.keys():
        raise ValueError(
            f"{remedy(name, given[name])} is for a table that has no {name} column of its own, and this has "
            f"{table.located[name][0]}. To ignore that column, give {remedy('columns', {name: None})}"
        )

    rows = choose_rows(table)
    if table.located.keys() & {"track", "position", "movie"} or "movie_end" in given:
        data, others = join_points(table, rows)
    else:
        data = pool_replicates(table, rows)
        if "track" not in table.options.columns and data.index.is_unique:
            shapes.refuse_bins_and_points(data, table)
        data = shapes.name_runs_or_means(data, table)
        data = shapes.with_run_times(data, table)
        others = table.others
        for name in ("ended", "unbinding_rate", "unbinding_rate_se"):  # these became other quantities, so keep them too
            others += table.located.get(name, [])
    table.notes += shapes.pooling_doubts(data, others, table.options.rows)
    stated = {name: value for name, value in given.items() if name in QUANTITIES}
    return pd.concat([data.assign(**stated), _unconverted(others, data.index)], axis=1)


def _pool_sheets(parts: dict[str, pd.DataFrame], notes: Notes) -> pd.DataFrame:
    """Return the sheets' rows one under another, with a column that names each row's sheet."""
    data = pd.concat([part.assign(sheet=name) for name, part in parts.items()])
    if "cut_off" in data:
        data["cut_off"] = data["cut_off"].eq(True)
    if depend_on(data, data["sheet"].to_numpy(str)):
        doubt = "the measurements differ between the sheets, but were pooled. To fit one condition, name one"
        notes.append(DoubtWarning(doubt))
    return data


def _unconverted(columns: list[Column], rows: pd.Index) -> pd.DataFrame:
    """Return these columns under their own headings. A heading that repeats, or is one of our names, gets a number."""
    others: dict[str, Any] = {}
    for column in columns:
        if column.label or column.cells.ne("").any():
            heading = text_of(column.label)
            while not heading or heading in others or heading in QUANTITIES:
                heading = f"{heading} (column {column.position + 1})".strip()
            others[heading] = column.plain.loc[rows].array
    return pd.DataFrame(others, rows)
