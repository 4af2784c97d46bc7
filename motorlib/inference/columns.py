"""The columns of a table of measurements: what each means by its absence, and what it may hold."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model.laws import Array
from ..model.team import MAX_TRAP_FORCE, MAX_TRAP_STIFFNESS

STATISTICS = ("run_length", "run_time", "velocity", "end_force")
MEANS = (*STATISTICS, *(f"{name}_se" for name in STATISTICS))
OF_A_RUN = ("time", "length", "end_force")
# What the instrument did to single runs, and the value that says "nothing".
INSTRUMENT = {"cut_off": 0, "min_time": 0, "frame_time": 0, "time_limit": np.inf, "min_length": 0, "min_force": 0}
RUN_UNITS = {"time": "s", "length": "nm", "end_force": "pN"}
RUNS = ("time", "length", *INSTRUMENT)
FRAME_ROUNDING = 0.05  # the share of a frame by which a limit may miss a whole number of them
_ROUNDING = 1e-4  # of a limit: a duration is the difference of two clock times, perhaps in single precision
LIMITED = {"min_time": "time", "time_limit": "time", "min_length": "length", "min_force": "end_force"}

Columns = dict[str, Array]


def column(table: Columns, name: str) -> Array:
    """A copy of it, or what its absence means."""
    absent = np.nan if name in OF_A_RUN else INSTRUMENT.get(name, 0)
    return np.full(len(table["trap_force"]), table.get(name, absent), dtype=float)


def of_single_runs(table: Columns) -> bool:
    return "cut_off" in table


def beyond(table: Columns, name: str) -> np.ndarray:
    """Which runs miss the limit of this name by more than a rounding error."""
    values, limit = abs(table[LIMITED[name]]), abs(table[name])
    frame = table.get("frame_time", 0) if LIMITED[name] == "time" else 0
    excess = values - limit if name == "time_limit" else limit - values
    return excess > _ROUNDING * limit + FRAME_ROUNDING * frame


class Rule(NamedTuple):
    """Which rows of a column are `good`, and what the others must be."""

    name: str
    good: np.ndarray
    allowed: str
    remedy: str = ""


def rules(columns: Columns) -> Iterator[Rule]:
    for name, values in columns.items():
        yield Rule(name, ~np.isinf(values) | (name == "time_limit"), "finite")
        if name == "trap_force":
            yield Rule(name, abs(values) <= MAX_TRAP_FORCE, f"a number of at most {MAX_TRAP_FORCE:g} pN either way")
        elif name in ("end_force", "min_force"):
            yield Rule(name, ~(abs(values) > MAX_TRAP_FORCE), f"at most {MAX_TRAP_FORCE:g} pN", "Is the unit right?")
        elif name == "trap_stiffness":
            yield Rule(name, (values >= 0) & (values <= MAX_TRAP_STIFFNESS), f"from 0 to {MAX_TRAP_STIFFNESS:g} pN/nm")
        elif name == "cut_off":
            yield Rule(name, np.isin(values, (0, 1)), "true or false (1 or 0)")
        elif name == "bin_count":
            yield Rule(name, ~((values < 0) | (values % 1 > 0)), "a whole number of runs", "Shares cannot be fitted")
        elif name in ("run_time", "time_limit") or name.endswith("_se"):
            yield Rule(name, ~(values <= 0), "above 0, or blank")
    forced = ~np.isnan(column(columns, "end_force")) | (column(columns, "min_force") != 0)
    good = ~forced | (column(columns, "trap_stiffness") > 0)
    yield Rule("trap_stiffness", good, "above 0 pN/nm beside an end_force", "Give it as a column, or as the team's")


def rules_of_runs(columns: Columns) -> Iterator[Rule]:
    time, length, force = (column(columns, name) for name in OF_A_RUN)
    cut_off, least, frame, limit, min_length, _ = (column(columns, name) for name in INSTRUMENT)
    untimed, trapped = np.isnan(time), column(columns, "trap_stiffness") > 0
    yield Rule("frame_time", frame >= 0, "0 s or more")
    yield Rule("min_time", (least >= 0) | (untimed & np.isnan(least)), "0 s or more")
    yield Rule("time_limit", ~(limit <= least) | (frame > 0), "above min_time")

    first, blank = next(name for name in OF_A_RUN if name in columns), untimed & np.isnan(length) & np.isnan(force)
    allowed = "above 0 s" if first == "time" else "a number"
    yield Rule(first, ~blank, allowed, "To leave out blank rows, give drop_blanks=True to wb.read_measurements")
    yield Rule("time", ~(time < 0), allowed)
    remedy = "For runs seen in one frame give frame_time. Or leave them out with a min_time, as --min-time does"
    yield Rule("time", (time != 0) | (frame > 0) | ("bin_count" in columns), "above 0 s", remedy)
    # A frame_time that was rounded, such as 0.033 s for 30 frames a second, drifts from the times.
    frames = time / np.where(frame > 0, frame, np.nan)
    whole = ~(abs(frames - np.round(frames)) > 0.2 + 0.02 * frames)
    yield Rule("time", whole, "a whole number of frames", "Check frame_time, and the units of both")

    remedy = "Leave such runs out or, if they miss it only by rounding, move the limit"
    for name, limited in LIMITED.items():
        if name in columns and limited in columns:
            allowed = (
                f"at {'most' if name == 'time_limit' else 'least'} {name}{'' if limited == 'time' else ' in size'}"
            )
            yield Rule(limited, ~beyond(columns, name), allowed, remedy)
    remedy = "Runs that outlast the recording are either kept as cut_off, or left out with a time_limit"
    yield Rule("time", ~(time >= limit * (1 - _ROUNDING)) | (cut_off == 0), "under time_limit if cut off", remedy)

    windowed = (least > 0) | (limit < np.inf)
    yield Rule("time", ~(trapped & untimed & windowed), "given in a trap, beside a min_time or a time_limit")
    by_length = trapped & ((np.isnan(force) & ~np.isnan(length)) | (min_length != 0))
    remedy = "In a stationary trap with a trap_force or in frames, give end_force and min_force in place of lengths"
    centred = (columns["trap_force"] == 0) & (frame == 0)
    yield Rule("length", ~by_length | centred, "from the trap's centre to the run's end", remedy)
