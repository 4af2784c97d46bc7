"""Which column holds which quantity, and in what unit."""

import re
from fractions import Fraction
from itertools import takewhile
from typing import Any

from ...inference.columns import LIMITED
from ...model.checks import number, unknown
from ...workbook.inputs.quantities import quantity, spelling
from ...workbook.inputs.text import blame
from ...workbook.inputs.units import conversion, read_unit, same_kind
from .columns import Column
from .headings import MEAN_OF, MEASURED, QUANTITIES, SPREAD, UNIT_OF, headed, measures, read_heading, units_in_title
from .options import Chosen, lettered, remedy

Located = dict[str, list[Column]]  # several columns under one name are replicates, or a track's coordinates
_FORCE = re.compile(r"(?i)(?<![a-z])pN(?![a-z]|[ */·.]*[nuµμ]m| ?/)")  # and no stiffness or energy


def locate(table: list[Column], chosen: Chosen) -> Located:
    """The columns of each quantity: the user's choices, and then the usual headings."""
    located = {name: [named(table, label, name) for label in labels] for name, labels in chosen.items() if labels}
    taken = {column: name for name, columns in located.items() for column in columns}
    if len(taken) < sum(map(len, located.values())):
        raise ValueError("columns gives one column twice")
    usual: Located = {}
    name_on_left = None
    for column in table:
        name = taken.get(column, column.heading.name)
        if name == "_se":  # of the column on its left
            name = f"{MEAN_OF.get(name_on_left or '', name_on_left)}_se"
        if name in UNIT_OF and column not in taken:
            usual.setdefault(MEAN_OF.get(name, name), []).append(column)
        if not re.fullmatch(f"{SPREAD}|n", column.heading.words):  # as in mean, SD, n, SEM
            name_on_left = name
    if "end_force" not in located | usual:  # a force clamp has a stiffness too, which does not act on the motor
        usual["trap_stiffness"] = [each for each in usual.get("trap_stiffness", []) if each.label == "trap_stiffness"]
    for name, columns in usual.items():
        if columns and name not in {MEAN_OF.get(each, each) for each in chosen}:
            column = _only(columns[0].heading.name or name if name in MEAN_OF.values() else name, columns)
            located[name if name.endswith("_se") else column.heading.name or name] = [column]
    return located


def named(table: list[Column], label: str, name: str = "") -> Column:
    """By its heading, or else by another label under or over that, or else by its letter."""
    owners = [[(column, column.label) for column in table]]
    owners += [[(column, text) for column in table for text in column.sublabels + column.titles]]
    for pairs in owners:
        found = [pairs[k][0] for k in headed([text for _, text in pairs], label)]
        if found:
            return _only(name or label, list(dict.fromkeys(found)))
    position = lettered(label)
    if position is None or position >= len(table):
        raise ValueError(unknown("column", label, [column.label for column in table]))
    return table[position]


def _only(name: str, columns: list[Column]) -> Column:
    """Of `duration (s)` and `duration (frames)`, only the first can be meant."""
    usable = [column for column in columns if all(map(read_unit, column.units))] or columns
    if len(usable) == 1:
        return usable[0]
    advice = f"Choose by letter, as in {remedy('columns', {name: usable[0].letter})}"
    if name in QUANTITIES:
        advice += f", or pool replicates with {remedy('columns', {name: [each.letter for each in usable]})}"
    raise ValueError(f"row {usable[0].header}: {name} could be {' or '.join(map(str, usable[:5]))}. {advice}")


def note_doubts(table: list[Column], located: Located, chosen: Chosen, notes: list[str]) -> None:
    """Columns that were passed over, and would change a fit."""
    used = [column for columns in located.values() for column in columns]
    others = [column for column in table if column not in used and column.is_numeric]
    replicates = max(len(located.get(name, [])) for name in MEASURED)
    for name, (column, *pooled) in located.items():
        namesakes = [other for other in table if other.label and other.label == column.label]
        if not pooled and 1 < replicates == len(namesakes):
            advice = f"Give each its own, with {remedy('columns', {name: [each.letter for each in namesakes]})}"
            raise ValueError(f"{column} would hold for all {replicates} replicates, but is one of as many. {advice}")
        unheaded = takewhile(lambda other: other in others and not other.label, table[column.position + 1 :])
        twins = [*unheaded, *(other for other in others if other.label and _stem(other) == _stem(column))]
        if twins and name in MEASURED and not pooled and not lettered((chosen.get(name) or [""])[0]):
            letters = [each.letter for each in (column, *twins)]
            advice = f"If they are replicates, pool them with {remedy('columns', {name: letters})}"
            notes.append(f"{name} was read from {column} alone, and not from {', '.join(letters[1:])}. {advice}")
    for column in located.get("end_force", []):
        if re.search("mean|average|avg", column.heading.words) and "end_force_se" not in located:
            notes.append(f"{column} has no standard errors, so without other means a fit takes it for single runs")
    forces = [column for column in table if column not in used and same_kind(column.heading.unit, "pN")]
    stated = [line for line in table[0].preamble if _FORCE.search(line) and re.search(r"\d", line)]
    if {"trap_force", "end_force"} & {*located, *chosen}:
        return
    if forces:  # a fit takes every row to be at one load
        advice = f"If {forces[0].label!r} is the load, give {remedy('columns', {'trap_force': forces[0].label})}"
        notes.append(f"no column has a usual name for the trap force. {advice}")
    elif stated:
        advice = f"If that is the load, give it in pN, as in {remedy('trap_force', 'LOAD')}"
        notes.append(f"no column gives the trap force, and {stated[0][:80]!r} was not used. {advice}")


def _stem(column: Column) -> tuple[str, list[str]]:
    """What `Velocity`, `Velocity.1`, `Velocity B` and `Velocity rep 2` share."""
    return re.sub(
        r"( (rep(licate)?|trial|exp|day|set|cell|sample))?( ?\d+| [a-h])$", "", column.heading.words
    ), column.units


def sizes(located: Located, units: dict[str, Any], chosen: Chosen, notes: list[str]) -> dict[Column, Fraction | None]:
    """What takes each column to our unit, or None where no unit is stated."""
    given = {MEAN_OF.get(name, name): unit for name, unit in units.items()}
    quantities = {MEAN_OF.get(name, name): columns for name, columns in located.items()}
    if given.keys() - quantities.keys():
        raise ValueError(f"units names {', '.join(units)}, but the table has only {', '.join(located)}")
    found: dict[Column, Fraction | None] = {}
    # An error is in the unit of its mean, so it comes after that, as does a limit after what it limits.
    for name in sorted(located, key=lambda name: name not in MEASURED):
        parent = LIMITED.get(name, "time" if name == "frame_time" else name.removesuffix("_se"))
        parents = quantities.get(MEAN_OF.get(parent, parent), []) if parent != name else []
        for k, column in enumerate(located[name] if UNIT_OF[name] else []):
            inherited = found[parents[k % len(parents)]] if parents else None
            with blame(None, column.place):
                size = _size(column, name, given.get(MEAN_OF.get(name, name)), notes)
                if size is None and inherited not in (None, 1) and not name.endswith("_se"):
                    advice = f"Say which, as in {remedy('units', {name: UNIT_OF[name]})}"
                    raise ValueError(f"it could be in {UNIT_OF[name]} or in the unit of {parent}. {advice}")
            found[column] = size or inherited
            for text in column.sublabels:
                is_understood = read_heading(text).name or text in chosen.get(name, [])
                if not is_understood and (found[column] is None or re.match(r"\W*(\w+ )?\d", text)):
                    advice = f"If it is a unit, give that, as in {remedy('units', {name: UNIT_OF[name]})}"
                    notes.append(f"{text!r} in {column} was taken for a part of the header. {advice}")
    return found


def _size(column: Column, name: str, given: Any, notes: list[str]) -> Fraction | None:
    ours, stated, found = UNIT_OF[name], column.units, set()
    if given is not None:
        step = str(given) if spelling(str(given)).readings and not read_unit(str(given)) else f"1 {given}"
        found.add(Fraction(repr(number(f"the unit of {name}", quantity("units", step, ours), above=0))))
        stated = [unit for unit in stated if read_unit(unit)]  # `given` says how large a frame or a pixel is
    elif not stated:
        for word in [] if column.heading.name else column.heading.words.split():  # as in dur_ms_total, or frame
            if len(word) > 1 and word != "min" and measures(word, ours) and getattr(read_unit(word), "size", 0) != 1:
                advice = f"Say which, as in {remedy('units', {name: word if read_unit(word) else f'0.1 {ours}'})}"
                raise ValueError(f"it could be in {word} or in {ours}. {advice}")
        stated = next(filter(None, (units_in_title(title, ours) for title in column.titles)), [])
    try:
        found |= {conversion(unit, ours) for unit in stated}
    except ValueError as error:
        size, off = remedy("units", {name: f"0.1 {ours}"}), remedy("columns", {name: None})
        raise ValueError(f"{error}. Say how large it is, as in {size}, or if this is not {name}, give {off}") from None
    if len(found) > 1:
        raise ValueError(f"its units disagree: {' and '.join(map(str, filter(None, [*stated, given])))}")
    if stated and not column.units and found != {1}:
        advice = f"If that is wrong, give {remedy('units', {name: ours})}"
        notes.append(f"{column} was taken to be in {stated[0]}, as the text above it says. {advice}")
    return min(found, default=None)
