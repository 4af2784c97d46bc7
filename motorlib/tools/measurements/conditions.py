"""How the runs were recorded, given once for a whole table: the trap, the camera, and the limits of what was kept."""

import pandas as pd

from ...inference.columns import LIMITED, beyond
from ...inference.remedies import remedy
from .headings import UNIT_OF
from .meanings import Located
from .options import leaving_out


def refuse_repeated_conditions(given: dict[str, float], located: Located) -> None:
    """Refuse a condition that was given although the table has a column for it."""
    for name in given.keys() & located.keys():
        raise ValueError(
            f"{remedy(name, given[name])} is for a table that has no {name} column of its own, and this has "
            f"{located[name][0]}. To ignore that column, give {remedy('columns', {name: None})}"
        )


def apply_conditions(data: pd.DataFrame, given: dict[str, float], notes: list[str]) -> pd.DataFrame:
    """Return the data without the runs that lie beyond a given limit by more than a rounding error."""
    if "time_limit" in given:
        advice = "If a movie's end set the limit, give a time_limit column instead: that end less each run's start"
        notes.append(f"every run was taken to have had {given['time_limit']:g} s in which to end. {advice}")
    if {"time", "frame_time"} <= set(data) and "min_time" not in data and (zeros := (data["time"] == 0).sum()):
        one_frame = float(data["frame_time"].min())
        advice = f"If such runs were mostly missed, leave them out with {remedy('min_time', one_frame)}"
        notes.append(f"{zeros:,} of {len(data):,} runs have a time of 0, so runs of one frame count as seen. {advice}")
    for name in filter(LIMITED.__contains__, given):
        limit, limited = given[name], LIMITED[name]
        if limited not in data:
            advice = f"If the rows are single runs, name that column, as in {remedy('columns', {limited: 'B'})}"
            raise ValueError(f"{remedy(name, limit)} is for a table with the {limited} of each run. {advice}")
        missed = beyond({each: values.to_numpy() for each, values in data.items()}, name)
        reason = f"{limited} is {'over' if name == 'time_limit' else 'under'} the {name} of {limit:g} {UNIT_OF[name]}"
        if missed.all():
            raise ValueError(f"every run's {reason}; are the units right?")
        leaving_out(data.index[missed], f"whose {reason}", notes)
        data = data[~missed]
    return data
