"""Which column of a table holds which quantity, and in what unit.

A quantity's name is ours, such as `time` or `run_length_se`. A heading does not say whether its times or lengths are
of single runs or are means, so here `mean_name` treats the two as one quantity, and `shapes` decides later.
"""

import re
from fractions import Fraction
from itertools import takewhile
from typing import Any

from ...inference.columns import LIMITED
from ...inference.remedies import PEAK_FORCES, remedy
from ...model.checks import number
from ...workbook.inputs.quantities import quantity, spelling
from ...workbook.inputs.text import blame
from ...workbook.inputs.units import conversion, read_unit
from .columns import Column
from .headings import MEASURED, PEAK, SPREAD, UNIT_OF, mean_name, measures, read_heading, title_units
from .options import lettered
from .table import DoubtWarning, Notes, Table, the_one

_FORCE = re.compile(r"(?i)(?<![a-z])pN(?![a-z]|[ */·.]*[nuµμ]m| ?/)")  # and no stiffness or energy
# A column without a unit may share that of its parent: a limit that of what it limits, and an error that of its mean.
_PARENTS = LIMITED | {"frame_time": "time", "movie_end": "time"}
_PARENTS |= {name: name.removesuffix("_se") for name in UNIT_OF if name.endswith("_se")}


def locate(table: Table) -> dict[str, list[Column]]:
    """Return the columns of each quantity: those that the user has chosen, and then those with usual headings."""
    chosen = table.options.columns
    located = {name: [table.named(label, name) for label in labels] for name, labels in chosen.items() if labels}
    if "movie" in located and "track" in located:  # a list of a track's labels may include its movie
        located["track"] = [each for each in located["track"] if each not in located["movie"]] or located["track"]
    taken = {column: name for name, columns in located.items() for column in columns}
    if len(taken) < sum(map(len, located.values())):
        raise ValueError("columns gives one column twice")

    name_of = _needed(_usual_names(table.columns, taken), chosen)
    # Headings for time and for run_time are rivals for one quantity, and the one that is used keeps its own name.
    for name in dict.fromkeys(map(mean_name, name_of.values())):
        rivals = [column for column in name_of if mean_name(name_of[column]) == name]
        column = the_one(name_of[rivals[0]], rivals)
        located[name_of[column]] = [column]
    # A column such as event_observed keeps its sense if it is given as cut_off. A bare `event` could have either.
    if any(column.heading.name == "ended" and column.label.lower() != "event" for column in located.get("cut_off", [])):
        located["ended"] = located.pop("cut_off")
    # The points of tracks are recognised only under our own three names, which `simulate` gives its frames.
    own = {column.heading.words: column for column in table.columns if column not in taken}
    if {"track", "time", "position"} <= own.keys() and "track" not in chosen and own["track"].cells.duplicated().any():
        located = {name: [own[name]] for name in ("track", "position") if name not in chosen} | located
    return located


def _usual_names(columns: list[Column], taken: dict[Column, str]) -> dict[Column, str]:
    """Return the quantity of each column that has a usual heading, but for those that the user has `taken`."""
    usual = {}
    name_on_left = ""
    for column in columns:
        name = taken.get(column) or column.heading.name or ""
        if name == "_se":  # a bare `SEM` is that of the column on its left
            name = f"{mean_name(name_on_left)}_se"
        if name in UNIT_OF and column not in taken and (name != "ended" or column.holds_flags):
            usual[column] = name
        if not re.fullmatch(f"{SPREAD}|n", column.heading.words):  # as in mean, SD, n, SEM
            name_on_left = name
    return usual


def _needed(usual: dict[Column, str], chosen: dict[str, list[str]]) -> dict[Column, str]:
    """Return the `usual` columns without those that the user's choices, or other columns, make superfluous."""
    unwanted = set(map(mean_name, chosen))
    present = set(map(mean_name, usual.values())) - unwanted | {mean_name(name) for name in chosen if chosen[name]}
    # A rate is only needed in place of times, against load.
    needs_rate = "trap_force" in present and not present & {"run_time", "end_force"}
    if not chosen.get("unbinding_rate") and not (needs_rate and "unbinding_rate" in present):
        unwanted |= {"unbinding_rate", "unbinding_rate_se"}
    if chosen.get("ended"):
        unwanted.add("cut_off")
    if "cut_off" in chosen or "cut_off" in usual.values():
        unwanted.add("ended")
    # A force clamp has a stiffness too, which does not act on the motor. Without end forces it needs our own heading.
    if not chosen.get("end_force") and "end_force" not in usual.values():
        usual = {column: name for column, name in usual.items() if name != "trap_stiffness" or column.label == name}
    return {column: name for column, name in usual.items() if mean_name(name) not in unwanted}


def note_mistakable(table: Table) -> None:
    """Add a note of each located column whose meaning may have been mistaken. Refuse a table of peak forces alone."""
    located = table.located
    for column in located.get("ended", []):
        table.notes.append(f"{column} was taken to mark the runs that were seen to end, so the others are cut off")
    for column in located.get("end_force", []):
        if re.search("mean|average|avg", column.heading.words) and "end_force_se" not in located:
            table.notes.append(
                f"{column} has no standard errors, so without other means a fit takes it for single runs"
            )
        if PEAK.search(column.heading.words):
            table.notes.append(DoubtWarning(f"{column} was read as end_force. {PEAK_FORCES}"))
    peaks = [column for column in table.others if PEAK.search(column.heading.words)]
    if peaks and not located.keys() & MEASURED:
        raise ValueError(f"only {peaks[0]} holds measurements. {PEAK_FORCES}")


def note_unused_load(table: Table) -> None:
    """Add a note of a force in another column or above the header, if a fit would otherwise have no load."""
    if {"trap_force", "end_force"} & {*table.located, *table.options.columns, *table.options.conditions}:
        return
    forces = [
        each for each in table.others if measures(each.heading.unit, "pN") and not PEAK.search(each.heading.words)
    ]
    stated = [line for line in table.preamble if _FORCE.search(line) and re.search(r"\d", line)]
    if forces:
        advice = f"If {forces[0].label!r} is the load, give {remedy('columns', {'trap_force': forces[0].label})}"
        table.notes.append(f"no column has a usual name for the trap force. {advice}")
    elif stated:
        advice = f"If that is the load, give it in pN, as in {remedy('trap_force', 'LOAD')}"
        table.notes.append(f"no column gives the trap force, and {stated[0][:80]!r} was not used. {advice}")


def note_unused_replicates(table: Table) -> None:
    """Add a note of unused columns that look like replicates of a used one. Refuse replicates that lack their loads."""
    numeric = [column for column in table.others if column.is_numeric]
    n_replicates = max(len(table.located.get(name, [])) for name in MEASURED)
    lone_columns = {name: columns[0] for name, columns in table.located.items() if len(columns) == 1}
    for name, column in lone_columns.items():
        namesakes = [other.letter for other in table.columns if other.label and other.label == column.label]
        if 1 < n_replicates == len(namesakes):
            advice = f"Give each its own, with {remedy('columns', {name: namesakes})}"
            raise ValueError(f"{column} would hold for all {n_replicates} replicates, but is one of as many. {advice}")
        unheaded = takewhile(lambda other: other in numeric and not other.label, table.columns[column.position + 1 :])
        headed_alike = [other for other in numeric if other.label and _stem(other) == _stem(column)]
        twins = [other.letter for other in (*unheaded, *headed_alike)]
        is_chosen_by_letter = any(map(lettered, table.options.columns.get(name, [])))
        if twins and name in MEASURED and not is_chosen_by_letter:
            advice = f"If they are replicates, pool them with {remedy('columns', {name: [column.letter, *twins]})}"
            table.notes.append(f"{name} was read from {column} alone, and not from {', '.join(twins)}. {advice}")


def _stem(column: Column) -> tuple[str, list[str]]:
    """Return the words and units that `Velocity`, `Velocity.1`, `Velocity B` and `Velocity rep 2` share."""
    numbering = r"( (rep(licate)?|trial|exp|day|set|cell|sample))?( ?\d+| [a-h])$"
    return re.sub(numbering, "", column.heading.words), column.units


def set_units(table: Table) -> None:
    """Set the `size` of each located column's unit. An error without a unit of its own has that of its mean."""
    given = {mean_name(name): unit for name, unit in table.options.units.items()}
    columns_of = {mean_name(name): columns for name, columns in table.located.items()}
    if given.keys() - columns_of.keys():
        names = ", ".join(table.options.units)
        raise ValueError(f"units names {names}, but the table has only {', '.join(table.located)}")
    with_units = [name for name in table.located if UNIT_OF[name]]
    for name in sorted(with_units, key=lambda name: name not in MEASURED):  # parents come first
        parents = columns_of.get(mean_name(_PARENTS.get(name, "")), [])
        how_to_say = remedy("units", {name: UNIT_OF[name]})
        for k, column in enumerate(table.located[name]):
            inherited = parents[k % len(parents)].size if parents else None
            with blame(None, column.place):
                size = _size(column, name, given.get(mean_name(name)), table.notes)
                if size is None and inherited not in (None, 1) and not name.endswith("_se"):
                    advice = f"Say which, as in {how_to_say}"
                    raise ValueError(f"it could be in {UNIT_OF[name]} or in the unit of {_PARENTS[name]}. {advice}")
            column.size = size or inherited
            for text in column.sublabels:
                is_understood = read_heading(text).name or text in table.options.columns.get(name, [])
                if not is_understood and (column.size is None or re.match(r"\W*(\w+ )?\d", text)):
                    advice = f"If it is a unit, give that, as in {how_to_say}"
                    table.notes.append(f"{text!r} in {column} was taken for a part of the header. {advice}")


def _size(column: Column, name: str, given: Any, notes: Notes) -> Fraction | None:
    """Return the size of the column's unit in nm, s and pN, or None if neither the table nor the user states one.

    given: the user's unit for the quantity `name`, such as "ms" or "160 nm", or None.
    """
    ours = UNIT_OF[name]
    stated = column.units
    sizes = set()
    if given is not None:
        has_number = spelling(str(given)).readings and not read_unit(str(given))  # as 160 nm has, and 1/s has not
        size = quantity("units", str(given) if has_number else f"1 {given}", ours)
        sizes.add(Fraction(repr(number(f"the unit of {name}", size, above=0))))
        # `given` says how large a frame or a pixel is, or what a mistyped µM stands for.
        stated = [unit for unit in stated if read_unit(unit) and not measures(unit, "µM")]
    elif not stated:
        _refuse_unit_among_words(column, name)
        stated = next(filter(None, (title_units(title, ours) for title in column.titles)), [])
    try:
        sizes |= {conversion(unit, ours) for unit in stated}
    except ValueError as error:
        advice = f"Say how large it is, as in {remedy('units', {name: f'0.1 {ours}'})}"
        raise ValueError(
            f"{error}. {advice}, or if this is not {name}, give {remedy('columns', {name: None})}"
        ) from None
    if len(sizes) > 1:
        raise ValueError(f"its units disagree: {' and '.join(map(str, filter(None, [*stated, given])))}")
    if stated and not column.units and sizes != {1}:
        advice = f"If that is wrong, give {remedy('units', {name: ours})}"
        notes.append(f"{column} was taken to be in {stated[0]}, as the text above it says. {advice}")
    return min(sizes, default=None)


def _refuse_unit_among_words(column: Column, name: str) -> None:
    """Refuse an unusual heading with a word that may be another unit than ours, as in `dur_ms_total` or `frame`."""
    ours = UNIT_OF[name]
    for word in [] if column.heading.name else column.heading.words.split():
        unit = read_unit(word)
        if len(word) > 1 and word != "min" and measures(word, ours) and not (unit and unit.size == 1):
            advice = f"Say which, as in {remedy('units', {name: word if unit else f'0.1 {ours}'})}"
            raise ValueError(f"it could be in {word} or in {ours}. {advice}")
