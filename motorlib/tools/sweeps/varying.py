"""The numbers that a sweep varies besides the trap force: those of the team, and a user's notebook's own parameters."""

import reprlib
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from operator import getitem
from typing import Any

from ...model.checks import number
from ...model.names import all_names, resolve
from ...model.team import Team
from ...workbook.inputs.parameters import DEFAULTS, parse_settings
from ...workbook.inputs.parsing import describe
from ...workbook.inputs.quantities import parse_numbers

MAX_VARIED = 8  # each adds its value to the name of a point's folder, which may have 255 bytes

# The unit of each varied name, which is None for a notebook's own parameter.
Varied = dict[str, str | None]


def checked_vary(vary: Any) -> dict[str, Any]:
    """Return the `vary` argument of a sweep as a dict, with its values still as they were given."""
    if vary is None:
        return {}
    if not isinstance(vary, Mapping):
        raise TypeError(f'vary must map names to values, as in {{"speed": [400, 800]}}, not {reprlib.repr(vary)}')
    if len(vary) > MAX_VARIED:
        raise ValueError(f"a sweep may vary at most {MAX_VARIED} names, not {len(vary)}")
    return dict(vary)


def parse_vary(vary: dict[str, Any], teams: Sequence[Team], own: Collection[str]) -> tuple[Varied, list[list[float]]]:
    """Return the full names that `vary` stands for, and the sorted values of each in nm, s and pN.

    Every team must have each number. The names in `own` are a notebook's own parameters, which take plain numbers.
    """
    units_by_team = [_units([name for name in vary if name not in own], team, len(teams) > 1) for team in teams]
    if any(units != units_by_team[0] for units in units_by_team):
        raise ValueError("a name to vary stands for different numbers in different teams: write it in full")
    of_the_team = iter(units_by_team[0].items())
    varied: Varied = dict((name, None) if name in own else next(of_the_team) for name in vary)

    lists = []
    for (name, unit), typed in zip(varied.items(), vary.values(), strict=True):
        values = []
        called = f"{name} (the notebook's own parameter, given without a unit)" if unit is None else name
        for value in parse_numbers(called, typed, unit or ""):
            checked = number(name, value, unit or "")
            values.append(value if unit is None and isinstance(value, int) else checked)  # it may be a count
        if not values:
            raise ValueError(f"{name} needs at least one value to be varied")
        lists.append(sorted(set(values)))
    return varied, lists


def _units(names: list[str], team: Team, among_others: bool) -> dict[str, str]:
    """Return the unit of each named number of a team, under its full name."""
    try:
        resolved = resolve(names, all_names([team]), "name to vary")
    except ValueError as error:
        raise ValueError(f"for the team {team.name}, {error}" if among_others else error) from None
    if len(resolved) > len(names):
        raise ValueError(f"vary one number at a time, and not a whole law: {', '.join(resolved)}")
    return {name: numbers[0].unit for name, numbers in resolved.items()}


def of_motors(varied: Varied) -> list[str]:
    """Return the varied names that reach a notebook inside its `motors`. The others are parameters themselves."""
    return [name for name, unit in varied.items() if unit is not None and name not in DEFAULTS]


def with_varied(parameters: dict[str, Any], varied: Varied, values: Sequence[float]) -> dict[str, Any]:
    """Return a notebook's parameters with each varied number set to its value."""
    by_name = dict(zip(varied, values, strict=True))
    in_motors = {name: by_name[name] for name in of_motors(varied)}
    direct = {name: value for name, value in by_name.items() if name not in in_motors}
    if not in_motors:
        return parameters | direct
    team = parse_settings({"motors": parameters["motors"]}).team.with_values(in_motors)
    return parameters | direct | {"motors": [describe(motor) for motor in team.motors]}


def ignored_value(injected: dict[str, Any], saved: dict[str, Any], varied: Varied) -> str | None:
    """Return a message if the parameters that a notebook saved lack a varied value that was injected, or else None.

    Otherwise a user's notebook that declares a parameter, but does not use it, would give a flat curve.
    """
    of_the_team = [name for name, unit in varied.items() if unit is not None]
    describing = {name: injected[name] for name in ("motors", *of_the_team) if name in DEFAULTS and name in injected}
    team = parse_settings(describing).team
    for name, (wanted, *_) in resolve(of_the_team, all_names([team])).items():
        parameter = name if wanted.motor is None else "motors"
        records = [saved] if wanted.motor is None else saved.get("motors", [])
        if (wanted.value or 0) not in [_number_at(record, wanted.path) for record in records]:
            return (
                f"the notebook saved a result without {name} = {wanted.value or 0:g}: pass {parameter} to wb.settings"
            )
    return None


def _number_at(description: dict[str, Any], path: Sequence[Any]) -> Any:
    """Return the number at this path in a description, which leaves out optional numbers that are 0."""
    with suppress(LookupError, TypeError):
        return reduce(getitem, path, description)
    return 0
