"""`read_measurements`: from a table as people save it to a DataFrame in nm, s and pN."""

import reprlib
import warnings
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import pandas as pd

from ...model.checks import choice
from ...workbook.inputs.quantities import parse_list, spelling
from ...workbook.inputs.text import blame
from .columns import Column, is_missing, text_of
from .conditions import apply_conditions, parse_conditions
from .headings import MEASURED, QUANTITIES, UNIT_OF
from .layout import find_table
from .meanings import Located, locate, named, note_doubts, sizes
from .options import by_name, leaving_out, mapping, parse_columns, parse_rows, remedy
from .shapes import note_pooling, refuse_bins_and_points, runs_of_tracks, runs_or_means
from .sheets import read_sheets
from .summaries import summary_rows


def read_measurements(
    path: Path | str,
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    *,
    units: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    trap_force: float | str | None = None,
    sheet: str | int | None = None,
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
        "B:D" pools replicates. Name a histogram's `bin_count`, or the `track`, `time` and `position` of points.
    units: for a heading that has none, or has frames or pixels: {"time": "ms", "length": "160 nm"}.
    where: keep the rows with these values under your headings: {"condition": "regulated"}, or a list of values.
    sheet: its name, or its number from 1, if several hold measurements.
    decimal: "." or ",", if the table does not show which it uses.
    encoding: a code page other than Windows-1252, such as "cp1251". Unicode needs none.
    rows: read only these rows of the file, header included: "1:31".
    drop_blanks: leave out every row without a measurement, and not only those at a column's end.
    trap_force, conditions: one value for a column that the table lacks. The others are trap_stiffness, frame_time,
        and the limits min_time, time_limit, min_length and min_force, which leave out the runs beyond them.
    """
    chosen, given = parse_columns(columns), parse_conditions({"trap_force": trap_force, **conditions})
    decimal = None if decimal is None else choice("decimal mark", decimal, (".", ","))
    notes: list[str] = []
    sheets = read_sheets(path, sheet, parse_rows(rows), encoding, notes)
    with blame(None, str(path)):
        table = find_table(sheets, [label for labels in chosen.values() for label in labels], decimal)
        located = locate(table, chosen)
        scales = sizes(located, by_name("units", units), chosen, notes)
        note_doubts(table, located, chosen | {name: [] for name in given}, notes)
        kept = _selected(table, located, mapping("where", where), notes)
        kept = _without_summaries(table, located, kept, rows is None, notes)
        others = [column for column in table if not any(column in each for each in located.values())]
        if "track" in located or "position" in located:
            data, others = _tracks(located, scales, kept, notes), located["track"]
        else:
            data = _pooled(located, scales, kept, drop_blanks, notes)
            if "track" not in chosen and data.index.is_unique:
                refuse_bins_and_points(data, located, others)
            data = data.rename(columns=runs_or_means(located, chosen, others, data, given, notes))
        note_pooling(data, others, notes)
        data = apply_conditions(data, given, located, notes)
    for note in notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return pd.concat([data[[name for name in QUANTITIES if name in data]], _unconverted(others, data.index)], axis=1)


def _selected(table: list[Column], located: Located, where: Mapping[str, Any], notes: list[str]) -> pd.Index:
    """The rows that `where` asks for. It compares text whatever its case, and numbers in the file's own units."""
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
        trailing = ~matches & matches.astype(float).where(present != "").ffill().eq(1)
        reason = f"blank in {column}. If {wanted!r} holds for the rows under it, fill it down in the file"
        leaving_out(rows[trailing], reason, notes)
        rows = rows[matches]
    return rows


def _without_summaries(table: list[Column], located: Located, rows: pd.Index, drop: bool, notes: list[str]) -> pd.Index:
    measured = [column for name in MEASURED for column in located.get(name, [])]
    found = summary_rows(table, measured, rows) if measured else rows[:0]
    if drop:
        leaving_out(found, f"a summary of the others. To keep every row, give {remedy('rows', '1:')}", notes)
    elif len(found):
        notes.append(f"row {found[0]} was kept as asked, though it looks like a summary of the others")
    return rows.difference(found) if drop else rows


def _numbers(columns: dict[str, Column], scales: dict[Column, Fraction | None], rows: pd.Index) -> pd.DataFrame:
    data = pd.DataFrame(index=rows)
    for name, column in columns.items():
        unit, size = UNIT_OF[name], scales.get(column)
        data[name] = column.flags(rows) if name == "cut_off" else column.numbers(rows, unit, size).astype(float)
    return data


def _pooled(
    located: Located, scales: dict[Column, Fraction | None], rows: pd.Index, drop_blanks: bool, notes: list[str]
) -> pd.DataFrame:
    """Replicates one under another. A column ends at its last number, though its neighbours go on."""
    count = max(map(len, located.values()))
    if any(len(columns) not in (1, count) for columns in located.values()):
        raise ValueError(f"to pool {count} replicates, each name in columns needs one column or {count}")
    parts = []
    for k in range(count):
        columns = {name: each[k % len(each)] for name, each in located.items()}
        part = _numbers(columns, scales, rows)
        measured = [name for name in MEASURED if name in part]
        blank = part[measured].isna().all(axis=1)
        if count == 1 and not drop_blanks:
            is_series = "trap_force" in part and not {"time", "length"} & set(measured)  # a load may lack a mean
            blank = blank[::-1].cummin()[::-1] & (not is_series)
        if blank.any() and not blank.all():
            leaving_out(rows[blank], f"blank in {columns[measured[0]]}", notes)
            part = part[~blank]
        parts.append(part)
    return pd.concat(parts)


def _tracks(located: Located, scales: dict[Column, Fraction | None], rows: pd.Index, notes: list[str]) -> pd.DataFrame:
    if "track" not in located or len(located.get("time", [])) != 1:
        needed = remedy("columns", {"track": "A", "time": "B", "position": "C"})
        raise ValueError(f"points need a column for their track and one for their time, as in {needed}")
    points = _numbers({name: each[0] for name, each in located.items() if name in QUANTITIES}, scales, rows)
    positions = pd.DataFrame({c.letter: c.numbers(rows, "nm", scales[c]) for c in located.get("position", [])}, rows)
    labels = pd.DataFrame({column.letter: column.cells.loc[rows] for column in located["track"]})
    blank = points["time"].isna() | positions.isna().any(axis=1) | labels.map(is_missing).any(axis=1)
    leaving_out(rows[blank], "without a track, a time or a position", notes)
    tracks = labels[~blank].astype(str).groupby(list(labels)).ngroup()
    # Of several labels, the one with fewest values is the movie.
    movies = labels[labels.nunique().idxmin()].astype(str) if len(labels.columns) > 1 else pd.Series("", rows)
    return runs_of_tracks(points[~blank], tracks, movies, positions.astype(float), notes)


def _unconverted(columns: list[Column], rows: pd.Index) -> pd.DataFrame:
    others: dict[str, Any] = {}
    for column in columns:
        if column.label or column.cells.ne("").any():
            heading = text_of(column.label)
            while (
                not heading or heading in others or heading in QUANTITIES
            ):  # our names are for converted columns alone
                heading = f"{heading} (column {column.position + 1})".strip()
            others[heading] = column.plain.loc[rows].array
    return pd.DataFrame(others, rows)
