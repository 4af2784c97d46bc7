"""The values that a scan or a sweep gives to some of a team's numbers."""

from collections.abc import Mapping
from typing import Any

from ..model.checks import number
from ..model.names import all_names, resolve
from ..model.team import Team
from .inputs.quantities import parse_numbers


def parse_grid(team: Team, typed: Mapping[str, Any]) -> tuple[dict[str, str], list[list[float]]]:
    """Return the unit of each number that `typed` names, under its full name, and its values in that unit."""
    named = resolve(list(typed), all_names([team]), "name to vary")
    if len(named) > len(typed):
        raise ValueError(f"give a list of values for each number, and not for a whole law: {', '.join(named)}")
    units = {name: numbers[0].unit for name, numbers in named.items()}
    lists = []
    for (name, unit), given in zip(units.items(), typed.values(), strict=True):
        values = [number(name, value, unit) for value in parse_numbers(name, given, unit)]
        if not values:
            raise ValueError(f"{name} needs at least one value")
        lists.append(values)
    return units, lists
