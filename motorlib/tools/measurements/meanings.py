"""Which column holds which quantity, and in what unit."""

import re
from dataclasses import replace
from fractions import Fraction
from itertools import takewhile
from typing import Any

import pandas as pd

from ...inference.columns import LIMITED
from ...inference.remedies import PEAK_FORCES, remedy
from ...model.checks import number, unknown
from ...workbook.inputs.quantities import quantity, spelling
from ...workbook.inputs.text import blame
from ...workbook.inputs.units import conversion, read_unit
from .columns import Column, is_missing
from .headings import MEAN_OF, MEASURED, PEAK, QUANTITIES, SPREAD, UNIT_OF, headed, measures, read_heading, title_units
from .options import BLOCKS, Chosen, Options, lettered

Located = dict[str, list[Column]]  # several columns under one name are replicates, or a track's coordinates
_FORCE = re.compile(r"(?i)(?<![a-z])pN(?![a-z]|[ */·.]*[nuµμ]m| ?/)")  # and no stiffness or energy


def locate(table: list[Column], chosen: Chosen) -> Located:
    """Return the columns of each quantity: those that the user has chosen, and then those with usual headings."""
    located = {name: [named(table, label, name) for label in labels] for name, labels in chosen.items() if labels}
    taken = {column: name for name, columns in located.items() for column in columns}
    if "movie" in located and "track" in located:  # a list of a track's labels may include its movie
        located["track"] = [each for each in located["track"] if each not in located["movie"]] or located["track"]
    if len(taken) < sum(map(len, located.values())):
        raise ValueError("columns gives one column twice")
    usual = _usual(table, taken)
    if "end_force" not in located | usual:  # a force clamp has a stiffness too, which does not act on the motor
        usual["trap_stiffness"] = [each for each in usual.get("trap_stiffness", []) if each.label == "trap_stiffness"]
    present = {MEAN_OF.get(name, name) for name in (*located, *usual) if chosen.get(name) != []}
    if "unbinding_rate" not in located and (present & {"run_time", "end_force"} or "trap_force" not in present):
        usual.pop("unbinding_rate", None)  # it is only needed in place of times, against load
    if "cut_off" in chosen or "cut_off" in usual:
        usual.pop("ended", None)
    if "ended" in located:
        usual.pop("cut_off", None)
    for name, columns in usual.items():
        if columns and name not in {MEAN_OF.get(each, each) for each in chosen}:
            column = _only(columns[0].heading.name or name if name in MEAN_OF.values() else name, columns)
            located[name if name.endswith("_se") else column.heading.name or name] = [column]
    if "unbinding_rate" not in located:
        located.pop("unbinding_rate_se", None)
    if any(column.heading.name == "ended" and column.label.lower() != "event" for column in located.get("cut_off", [])):
        located["ended"] = located.pop("cut_off")
    # The points of tracks are recognised only under our own three names, which `simulate` gives its frames.
    own = {column.heading.words: column for column in table if column not in taken}
    if {"track", "time", "position"} <= own.keys() and "track" not in chosen and own["track"].cells.duplicated().any():
        located = {name: [own[name]] for name in ("track", "position") if name not in chosen} | located
    return located


def _usual(table: list[Column], taken: dict[Column, str]) -> Located:
    """Return the columns with usual headings that are not `taken`. Times and lengths stand under their means' names."""
    usual: Located = {}
    name_on_left = None
    for column in table:
        name = taken.get(column, column.heading.name)
        if name == "_se":  # a bare `SEM` is that of the column on its left
            name = f"{MEAN_OF.get(name_on_left or '', name_on_left)}_se"
        if name in UNIT_OF and column not in taken and (name != "ended" or column.holds_flags):
            usual.setdefault(MEAN_OF.get(name, name), []).append(column)
        if not re.fullmatch(f"{SPREAD}|n", column.heading.words):  # as in mean, SD, n, SEM
            name_on_left = name
    return usual


def named(table: list[Column], label: str, name: str = "") -> Column:
    """Return the column with this heading, or else with this label under or over its heading, or else this letter."""
    headings = [(column, column.label) for column in table]
    other_labels = [(column, text) for column in table for text in column.sublabels + column.titles]
    for pairs in (headings, other_labels):
        columns, texts = [column for column, _ in pairs], [text for _, text in pairs]
        if found := [columns[k] for k in headed(texts, label)]:
            return _only(name or label, list(dict.fromkeys(found)))
    if (name, label) == ("track", BLOCKS):
        filled = pd.concat([~column.cells.map(is_missing) for column in table], axis=1).any(axis=1)
        return blocks(table[0], filled.index[filled])
    position = lettered(label)
    if position is None or position >= len(table):
        raise ValueError(unknown("column", label, [column.label for column in table]))
    return table[position]


def blocks(beside: Column, rows: pd.Index) -> Column:
    """Return a column that numbers the blocks of these rows. A block ends at an empty line, a title or a header."""
    numbers = rows.to_series().diff().ne(1).cumsum().astype(object)
    return replace(beside, label=BLOCKS, units=[], cells=numbers.reindex(beside.cells.index, fill_value=""))


def _only(name: str, columns: list[Column]) -> Column:
    """Return the one column that can be meant, or refuse. Of `time (s)` and `time (frames)`, it is the first."""
    usable = [column for column in columns if all(map(read_unit, column.units))] or columns
    if len(usable) == 1:
        return usable[0]
    advice = f"Choose by letter, as in {remedy('columns', {name: usable[0].letter})}"
    if name in QUANTITIES:
        advice += f", or pool replicates with {remedy('columns', {name: [each.letter for each in usable]})}"
    raise ValueError(f"row {usable[0].header}: {name} could be {' or '.join(map(str, usable[:5]))}. {advice}")


def note_unused(table: list[Column], located: Located, options: Options, notes: list[str]) -> None:
    """Add a note of each column that was passed over, or that may be mistaken, where that would change a fit."""
    unused = [column for column in table if not any(column in columns for columns in located.values())]
    _note_replicates(table, unused, located, options.columns, notes)
    for column in located.get("ended", []):
        notes.append(f"{column} was taken to mark the runs that were seen to end, so the others are cut off")
    for column in located.get("end_force", []):
        if re.search("mean|average|avg", column.heading.words) and "end_force_se" not in located:
            notes.append(f"{column} has no standard errors, so without other means a fit takes it for single runs")
        if PEAK.search(column.heading.words):
            notes.append(f"{column} was read as end_force. {PEAK_FORCES}")
    peaks = [column for column in unused if PEAK.search(column.heading.words)]
    if peaks and not located.keys() & {*MEASURED, "unbinding_rate"}:
        raise ValueError(f"only {peaks[0]} holds measurements. {PEAK_FORCES}")
    if {"trap_force", "end_force"} & {*located, *options.columns, *options.conditions}:
        return
    forces = [column for column in unused if measures(column.heading.unit, "pN") and column not in peaks]
    stated = [line for line in table[0].source.preamble if _FORCE.search(line) and re.search(r"\d", line)]
    if forces:  # a fit takes every row to be at one load
        advice = f"If {forces[0].label!r} is the load, give {remedy('columns', {'trap_force': forces[0].label})}"
        notes.append(f"no column has a usual name for the trap force. {advice}")
    elif stated:
        advice = f"If that is the load, give it in pN, as in {remedy('trap_force', 'LOAD')}"
        notes.append(f"no column gives the trap force, and {stated[0][:80]!r} was not used. {advice}")


def _note_replicates(
    table: list[Column], unused: list[Column], located: Located, chosen: Chosen, notes: list[str]
) -> None:
    """Add a note of unused columns that look like replicates of a used one. Refuse replicates that lack their loads."""
    numeric = [column for column in unused if column.is_numeric]
    replicates = max(len(located.get(name, [])) for name in MEASURED)
    for name, (column, *pooled) in located.items():
        namesakes = [other for other in table if other.label and other.label == column.label]
        if not pooled and 1 < replicates == len(namesakes):
            advice = f"Give each its own, with {remedy('columns', {name: [each.letter for each in namesakes]})}"
            raise ValueError(f"{column} would hold for all {replicates} replicates, but is one of as many. {advice}")
        unheaded = takewhile(lambda other: other in numeric and not other.label, table[column.position + 1 :])
        twins = [*unheaded, *(other for other in numeric if other.label and _stem(other) == _stem(column))]
        if twins and name in MEASURED and not pooled and not any(map(lettered, chosen.get(name, []))):
            letters = [each.letter for each in (column, *twins)]
            advice = f"If they are replicates, pool them with {remedy('columns', {name: letters})}"
            notes.append(f"{name} was read from {column} alone, and not from {', '.join(letters[1:])}. {advice}")


def _stem(column: Column) -> tuple[str, list[str]]:
    """Return the words and units that `Velocity`, `Velocity.1`, `Velocity B` and `Velocity rep 2` share."""
    numbering = r"( (rep(licate)?|trial|exp|day|set|cell|sample))?( ?\d+| [a-h])$"
    return re.sub(numbering, "", column.heading.words), column.units


def set_units(located: Located, options: Options, notes: list[str]) -> None:
    """Set the `size` of each column's unit. An error without a unit of its own has that of its mean."""
    given = {MEAN_OF.get(name, name): unit for name, unit in options.units.items()}
    quantities = {MEAN_OF.get(name, name): columns for name, columns in located.items()}
    if given.keys() - quantities.keys():
        raise ValueError(f"units names {', '.join(options.units)}, but the table has only {', '.join(located)}")
    # An error comes after its mean, and a limit after what it limits.
    for name in sorted(located, key=lambda name: name not in (*MEASURED, "unbinding_rate")):
        parent = LIMITED.get(name, "time" if name in ("frame_time", "movie_end") else name.removesuffix("_se"))
        parents = quantities.get(MEAN_OF.get(parent, parent), []) if parent != name else []
        how_to_say = remedy("units", {name: UNIT_OF[name]})
        for k, column in enumerate(located[name] if UNIT_OF[name] else []):
            inherited = parents[k % len(parents)].size if parents else None
            with blame(None, column.place):
                size = _size(column, name, given.get(MEAN_OF.get(name, name)), notes)
                if size is None and inherited not in (None, 1) and not name.endswith("_se"):
                    advice = f"Say which, as in {how_to_say}"
                    raise ValueError(f"it could be in {UNIT_OF[name]} or in the unit of {parent}. {advice}")
            column.size = size or inherited
            for text in column.sublabels:
                is_understood = read_heading(text).name or text in options.columns.get(name, [])
                if not is_understood and (column.size is None or re.match(r"\W*(\w+ )?\d", text)):
                    advice = f"If it is a unit, give that, as in {how_to_say}"
                    notes.append(f"{text!r} in {column} was taken for a part of the header. {advice}")


def _size(column: Column, name: str, given: Any, notes: list[str]) -> Fraction | None:
    """Return the size of the column's unit in nm, s and pN, or None if neither the table nor the user states one."""
    ours, stated, sizes = UNIT_OF[name], column.units, set()
    if given is not None:
        step = str(given) if spelling(str(given)).readings and not read_unit(str(given)) else f"1 {given}"
        sizes.add(Fraction(repr(number(f"the unit of {name}", quantity("units", step, ours), above=0))))
        # `given` says how large a frame or a pixel is, or what a mistyped µM stands for.
        stated = [unit for unit in stated if read_unit(unit) and not measures(unit, "µM")]
    elif not stated:
        for word in [] if column.heading.name else column.heading.words.split():  # as in dur_ms_total, or frame
            if len(word) > 1 and word != "min" and measures(word, ours) and getattr(read_unit(word), "size", 0) != 1:
                advice = f"Say which, as in {remedy('units', {name: word if read_unit(word) else f'0.1 {ours}'})}"
                raise ValueError(f"it could be in {word} or in {ours}. {advice}")
        stated = next(filter(None, (title_units(title, ours) for title in column.titles)), [])
    try:
        sizes |= {conversion(unit, ours) for unit in stated}
    except ValueError as error:
        size, off = remedy("units", {name: f"0.1 {ours}"}), remedy("columns", {name: None})
        raise ValueError(f"{error}. Say how large it is, as in {size}, or if this is not {name}, give {off}") from None
    if len(sizes) > 1:
        raise ValueError(f"its units disagree: {' and '.join(map(str, filter(None, [*stated, given])))}")
    if stated and not column.units and sizes != {1}:
        advice = f"If that is wrong, give {remedy('units', {name: ours})}"
        notes.append(f"{column} was taken to be in {stated[0]}, as the text above it says. {advice}")
    return min(sizes, default=None)
