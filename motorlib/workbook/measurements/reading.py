"""`read_measurements`: from a table as people save it to a DataFrame in nm, s and pN."""

import re
import reprlib
import warnings
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import pandas as pd

from ...model.checks import choice, number, unknown
from ...model.team import MAX_TRAP_FORCE
from ..inputs.parsing import parse_keys
from ..inputs.quantities import is_blank, parse_list, quantity, spelling
from ..inputs.text import blame
from ..inputs.units import conversion, read_unit, same_kind
from .columns import Column, text_of
from .headings import MEAN_OF, SPREAD_OR_COUNT, UNITS, headed, words_of
from .layout import find_table
from .sheets import read_sheets

Chosen = Mapping[str, str | None]  # the user's headings, under our names
_MOST_LOADS = 50  # a longer table without errors is hardly one of means
_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average|avg|median|sd|std|st ?dev|sem|min|max|count")


def read_measurements(
    path: Path | str,
    columns: Mapping[str, str | None] | None = None,
    *,
    units: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    trap_force: float | str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, text or .xlsx table into a DataFrame in nm, s and pN, indexed by the rows' numbers in the file.

    Single runs come out as trap_force, time, length, min_time and cut_off. Means come out as trap_force, run_length,
    run_time, velocity, diffusivity and their _se. A blank is NaN, and other columns keep their own headings.

    columns: your headings for those names, where they are not the usual ones: {"time": "Dur"}. None ignores one.
    units: for a heading that has none, or has frames or pixels: {"time": "ms", "length": "160 nm"}.
    where: keep the rows with these values under your headings: {"condition": "regulated"}, or a list of values.
    trap_force: in pN, for a table without a force column.
    sheet: its name, or its number from 1, if several hold measurements.
    decimal: "." or ",", if the table does not show which it uses.
    encoding: a code page other than Windows-1252, such as "cp1251". Unicode needs none.
    """
    chosen = {name: None if is_blank(label) else str(label) for name, label in _by_name("columns", columns).items()}
    decimal = None if decimal is None else choice("decimal mark", decimal, (".", ","))
    notes: list[str] = []
    sheets = read_sheets(path, sheet, encoding, notes)
    with blame(None, str(path)):
        header, table = find_table(sheets, list(filter(None, chosen.values())), decimal)
        with blame(None, f"row {header}"):
            located = _locate(table, chosen)
        rows = _selected(table, located, _mapping("where", where))
        _refuse_summary_rows(table, rows)
        sizes = _sizes(header, located, _by_name("units", units))
        data = pd.DataFrame(index=rows)
        for name, column in located.items():
            data[name] = column.numbers(rows, UNITS[name], sizes[name]) * 1.0 if UNITS[name] else column.flags(rows)
        if "trap_force" in located:
            if trap_force is not None:
                raise ValueError(f"trap_force is given, but {located['trap_force']} has forces too")
            for row, force in data["trap_force"][data["trap_force"].abs() > MAX_TRAP_FORCE].items():
                problem = f"{force:g} pN is beyond the limit of {MAX_TRAP_FORCE:g} pN; is the unit right?"
                raise ValueError(f"row {row}, {located['trap_force']}: {problem}")
        elif trap_force is not None:
            data["trap_force"] = quantity("trap_force", trap_force, "pN")
        elif "trap_force" not in chosen:  # a fit would take every row to be at one load
            for label in [column.label for column in table if same_kind(column.heading.unit, "pN")][:1]:
                advice = f"If {label!r} is the load, give columns={{'trap_force': {label!r}}}"
                notes.append(f"has no column with a usual name for the trap force. {advice}")
    data = data.rename(columns=_runs_or_means(located, chosen, data, notes))
    for note in notes:
        warnings.warn(f"{path} {note}", stacklevel=2)
    return data[[name for name in UNITS if name in data]].join(_other_columns(table, located))


def _mapping(argument: str, value: Any) -> Mapping[Any, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise TypeError(f"{argument} must be a mapping from names to values, not {reprlib.repr(value)}")
    return value or {}


def _by_name(argument: str, value: Any) -> dict[str, Any]:
    return parse_keys(f"name in {argument}", _mapping(argument, value), list(UNITS))


def _locate(table: list[Column], chosen: Chosen) -> dict[str, Column]:
    """The column of each quantity: the user's choices, and then the usual headings."""
    located = {name: _named(table, label) for name, label in chosen.items() if label}
    taken = {column: name for name, column in located.items()}
    if len(taken) < len(located):
        raise ValueError("columns gives one column for two quantities")
    usual: dict[str, list[Column]] = {}
    name_on_left = None
    for column in table:
        name = taken.get(column, column.heading.name)
        if name == "_se":  # of the column on its left
            name = f"{MEAN_OF.get(name_on_left or '', name_on_left)}_se"
        if name in UNITS and column not in taken:
            usual.setdefault(MEAN_OF.get(name, name), []).append(column)
        if not SPREAD_OR_COUNT.fullmatch(column.heading.words):  # as in mean, SD, n, SEM
            name_on_left = name
    for name, columns in usual.items():
        if name not in {MEAN_OF.get(each, each) for each in chosen}:
            column = _only(name, columns)
            located[name if name.endswith("_se") else column.heading.name or name] = column
    return located


def _named(table: list[Column], label: str) -> Column:
    labels = [column.label for column in table]
    if not headed(labels, label):
        raise ValueError(unknown("column", label, labels))
    return _only(label, [table[position] for position in headed(labels, label)])


def _only(name: str, columns: list[Column]) -> Column:
    """Of `duration (s)` and `duration (frames)`, only the first can be meant."""
    usable = [column for column in columns if not column.heading.unit or read_unit(column.heading.unit)] or columns
    if len(usable) > 1:
        raise ValueError(f"{name} could be {' or '.join(map(str, usable[:5]))}; choose with columns=, or rename one")
    return usable[0]


def _selected(table: list[Column], located: dict[str, Column], where: Mapping[str, Any]) -> pd.Index:
    """The rows that `where` asks for. It compares text whatever its case, and numbers in the file's own units."""
    rows = table[0].cells.index
    for label, wanted in where.items():
        column = located.get(label) or _named(table, str(label))
        texts = {text_of(option).casefold() for option in ([wanted] if isinstance(wanted, str) else parse_list(wanted))}
        values = [float(each.readings["."]) for each in map(spelling, texts) if "." in each.readings and not each.unit]
        present = column.cells.loc[rows].map(text_of)
        rows = rows[present.str.casefold().isin(texts) | column.plain.loc[rows].isin(values)]
        if rows.empty:
            raise ValueError(f"no row has {wanted!r} in {column}, only {reprlib.repr(list(present.unique()))}")
    return rows


def _refuse_summary_rows(table: list[Column], rows: pd.Index) -> None:
    """A total or a mean under the table would pass for one more measurement."""
    for row in rows[-8:]:
        column, label = next((column, column.cells[row]) for column in table if column.cells[row] != "")
        if _SUMMARY.fullmatch(words_of(str(label))) and sum(column.cells == label) == 1:
            raise ValueError(
                f"row {row}, {column}: {label!r} looks like a summary of the rows above. "
                "Delete that row, or relabel it if it is a measurement"
            )


def _sizes(header: int, located: dict[str, Column], units: dict[str, Any]) -> dict[str, Fraction | None]:
    """What takes each column to our unit, or None where no unit is stated."""
    by_quantity = {MEAN_OF.get(name, name): unit for name, unit in units.items()}
    sizes: dict[str, Fraction | None] = {}
    for name, column in located.items():
        given = by_quantity.pop(MEAN_OF.get(name, name), None)
        with blame(None, f"row {header}, {column}"):
            sizes[name] = _size(column, name, given) if UNITS[name] else None
    if by_quantity:
        raise ValueError(f"units names {', '.join(by_quantity)}, but the table has only {', '.join(located)}")
    for name, column in located.items():
        if name.endswith("_se") and sizes[name] is None:  # an error is in the unit of its mean
            sizes[name] = next((sizes[mean] for mean in sizes if f"{MEAN_OF.get(mean, mean)}_se" == name), None)
        elif name == "min_time" and sizes[name] is None and (sizes.get("time") or sizes.get("run_time") or 1) != 1:
            raise ValueError(f"{column} could be in s or in the times' unit; say which with units=")
    return sizes


def _size(column: Column, name: str, given: Any) -> Fraction | None:
    stated, sizes = column.units, set()
    if given is not None:
        step = str(given) if spelling(str(given)).readings and not read_unit(str(given)) else f"1 {given}"
        sizes.add(Fraction(repr(number(f"the unit of {name}", quantity("units", step, UNITS[name]), above=0))))
        stated = [unit for unit in stated if read_unit(unit)]  # `given` says how large a frame or a pixel is
    elif not stated:
        for word in column.heading.words.split()[1:]:  # in dur_ms_total, the ms may or may not be the unit
            if len(word) > 1 and word != "min" and same_kind(word, UNITS[name]) and conversion(word, UNITS[name]) != 1:
                raise ValueError(f"it could be in {word} or in {UNITS[name]}; say which with units=")
    try:
        sizes |= {conversion(unit, UNITS[name]) for unit in stated}
    except ValueError as error:
        raise ValueError(f"{error}. Use units= to say how large it is, or columns= if this is not {name}") from None
    if len(sizes) > 1:
        raise ValueError(f"its units disagree: {' and '.join(map(str, filter(None, [*stated, given])))}")
    return min(sizes, default=None)


def _runs_or_means(located: dict[str, Column], chosen: Chosen, data: pd.DataFrame, notes: list[str]) -> dict[str, str]:
    """New names for the time and length columns. People write `Run length` over single runs and over means alike."""
    free = {name: located[name] for name in (*MEAN_OF, *MEAN_OF.values()) if name in located and name not in chosen}
    as_means = {name: mean for name, mean in MEAN_OF.items() if name in free}
    as_runs = {mean: name for name, mean in MEAN_OF.items() if mean in free}
    called_mean = any(re.search(r"mean|average|avg", column.label.lower()) for column in free.values())
    if called_mean or any(chosen.get(mean) or f"{mean}_se" in located for mean in MEAN_OF.values()):
        return as_means
    if "min_time" in located or "cut_off" in located or any(chosen.get(name) for name in MEAN_OF):
        return as_runs
    loads = data["trap_force"].nunique(dropna=False) if "trap_force" in data else 1
    like_means = loads == len(data) <= _MOST_LOADS
    if "time" in free:
        # `Lifetime` beside `Velocity`, once for each force, is a table of means. A plain `time` is one run's.
        if free["time"].heading.words == "time" or not (like_means and loads > 2 and "velocity" in located):
            return as_runs
        advice = f"If they are single runs, give columns={{'time': {free['time'].label!r}}}"
        notes.append(f"has one row for each force, so they were taken for means. {advice}")
        return as_means
    in_doubt = "run_time" in free and not free["run_time"].label.lower().startswith("run_time")
    if in_doubt and "velocity_se" not in located and not like_means:
        reason = "several rows at one force" if loads < len(data) else f"over {_MOST_LOADS} rows"
        advice = f"If they are means, give columns={{'run_time': {free['run_time'].label!r}}}"
        notes.append(f"has {reason}, so they were taken for single runs. {advice}")
        return as_runs
    return as_means if "run_time" in located or "velocity_se" in located else {}


def _other_columns(table: list[Column], located: dict[str, Column]) -> pd.DataFrame:
    others: dict[str, pd.Series] = {}
    for column in table:
        if column not in located.values() and (column.label or column.cells.ne("").any()):
            heading = text_of(column.label)
            while not heading or heading in others or heading in UNITS:  # our names are for converted columns alone
                heading = f"{heading} (column {column.position + 1})".strip()
            others[heading] = column.plain
    return pd.DataFrame(others, table[0].cells.index)
