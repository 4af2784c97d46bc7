"""How the runs were recorded, given once for a whole table: the trap, the camera, and the limits of what was kept."""

from typing import Any

import pandas as pd

from ...inference.columns import LIMITED, beyond
from ...model.checks import number
from ...workbook.inputs.parsing import parse_keys
from ...workbook.inputs.quantities import is_blank, quantity
from .headings import CONDITIONS, UNIT_OF
from .meanings import Located
from .options import leaving_out, remedy


def parse_conditions(typed: dict[str, Any]) -> dict[str, float]:
    given = {}
    for name, value in parse_keys("argument", typed, list(CONDITIONS)).items():
        if not is_blank(value):
            least = None if name == "trap_force" else 0
            given[name] = number(name, quantity(name, value, UNIT_OF[name]), UNIT_OF[name], least=least)
    return given


def apply_conditions(data: pd.DataFrame, given: dict[str, float], located: Located, notes: list[str]) -> pd.DataFrame:
    """A column for each, without the runs that lie beyond a limit by more than a rounding error."""
    for name in given.keys() & located.keys():
        raise ValueError(
            f"{remedy(name, given[name])} is for a table that has no {name} column of its own, and this has "
            f"{located[name][0]}. To ignore that column, give {remedy('columns', {name: None})}"
        )
    data = data.assign(**given)
    if "track" in located and "frame_time" in data and "min_time" not in data:
        data["min_time"] = data["time"].min()
        advice = f"If shorter tracks would have been kept, give that limit, as in {remedy('min_time', 0.1)}"
        notes.append(f"min_time was taken from the shortest run, of {data['time'].min():g} s. {advice}")
    if "time_limit" in given:
        advice = "If a movie's end set the limit, give a time_limit column instead: that end less each run's start"
        notes.append(f"every run was taken to have had {given['time_limit']:g} s in which to end. {advice}")
    for name, limit in given.items():
        if name in LIMITED:
            data = _within(data, name, limit, notes)
    return data


def _within(data: pd.DataFrame, name: str, limit: float, notes: list[str]) -> pd.DataFrame:
    limited = LIMITED[name]
    if limited not in data:
        advice = f"If the rows are single runs, name that column, as in {remedy('columns', {limited: 'B'})}"
        raise ValueError(f"{remedy(name, limit)} is for a table with the {limited} of each run. {advice}")
    missed = beyond({each: values.to_numpy() for each, values in data.items()}, name)
    reason = f"{limited} is {'over' if name == 'time_limit' else 'under'} the {name} of {limit:g} {UNIT_OF[name]}"
    if missed.all():
        raise ValueError(f"every run's {reason}; are the units right?")
    leaving_out(data.index[missed], f"whose {reason}", notes)
    return data[~missed]
