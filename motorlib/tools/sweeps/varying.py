"""The numbers that a sweep varies besides the trap force, and how they reach its notebook."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import reduce
from operator import getitem
from typing import Any

from ...model.names import all_names
from ...model.team import Team
from ...workbook.grids import parse_grid
from ...workbook.inputs.parameters import DEFAULTS, parse_settings
from ...workbook.inputs.parsing import describe
from ...workbook.inputs.text import blame

MAX_VARIED = 8  # each adds its value to the name of a point's folder, which may have 255 bytes


def parse_vary(vary: Mapping[str, Any], teams: Sequence[Team]) -> tuple[dict[str, str], list[list[float]]]:
    """Return the unit of each varied number by its full name, and its sorted values. Every team must have them all."""
    if len(vary) > MAX_VARIED:
        raise ValueError(f"a sweep may vary at most {MAX_VARIED} names, not {len(vary)}")
    grids = []
    for team in teams:
        with blame(None, f"for the team {team.name}" if len(teams) > 1 else ""):
            grids.append(parse_grid(team, vary))
    if any(grid != grids[0] for grid in grids):
        raise ValueError("a name to vary stands for different numbers in different teams: write it in full")
    units, lists = grids[0]
    return units, [sorted(set(values)) for values in lists]


def parameter_of(name: str) -> str:
    """Return the notebook's parameter that holds a varied number: its own name for the team's, or else "motors"."""
    return name if name in DEFAULTS else "motors"


def with_varied(parameters: dict[str, Any], values: dict[str, float]) -> dict[str, Any]:
    """Return a notebook's parameters with each varied number set to its value."""
    changed = parameters | {name: value for name, value in values.items() if parameter_of(name) == name}
    if of_motors := {name: value for name, value in values.items() if parameter_of(name) == "motors"}:
        team = parse_settings({"motors": parameters["motors"]}).team.with_values(of_motors)
        changed["motors"] = [describe(motor) for motor in team.motors]
    return changed


def ignored_value(values: dict[str, float], injected: dict[str, Any], saved: dict[str, Any]) -> str | None:
    """Return a message if the parameters that a notebook saved lack one of the varied `values`, or else None.

    Otherwise a user's notebook that declares a parameter, but does not use it, would give a flat curve.
    """
    team = parse_settings({"motors": injected.get("motors", DEFAULTS["motors"])}).team
    for name, value in values.items():
        path = all_names([team])[name][0].path
        descriptions = saved.get("motors", []) if parameter_of(name) == "motors" else [saved]
        if value not in [_number_at(description, path) for description in descriptions]:
            return f"the notebook saved a result without {name} = {value:g}: pass {parameter_of(name)} to wb.settings"
    return None


def _number_at(description: dict[str, Any], path: Sequence[Any]) -> Any:
    """Return the number at this path in a description, which leaves out optional numbers that are 0."""
    with suppress(LookupError, TypeError):
        return reduce(getitem, path, description)
    return 0
