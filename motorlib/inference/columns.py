"""The columns of a table of measurements: what each means by its absence, and what it may hold."""

from collections.abc import Iterator
from itertools import chain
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
LABELS = ("method", "team", "detachment")  # of a sweep's summary
RUNS = ("time", "length", *INSTRUMENT)
FRAME_ROUNDING = 0.05  # the share of a frame by which a limit may miss a whole number of them
# A time may miss a whole number of frames by FRAME_JITTER, for a rounded or unsteady clock, and by FRAME_DRIFT more for
# each frame, for a frame_time that was rounded, such as 0.033 s for 30 frames a second.
FRAME_JITTER, FRAME_DRIFT = 0.3, 0.02
_ROUNDING = 1e-4  # of a limit: a duration is the difference of two clock times, perhaps in single precision
LIMITED = {"min_time": "time", "time_limit": "time", "min_length": "length", "min_force": "end_force"}

Columns = dict[str, Array]


def column(table: Columns, name: str) -> Array:
    """Return a copy of the named column, or a column of the value that its absence stands for."""
    absent = np.nan if name in OF_A_RUN else INSTRUMENT.get(name, 0)
    return np.full(len(table["trap_force"]), table.get(name, absent), dtype=float)


def of_single_runs(table: Columns) -> bool:
    """Return whether a checked table has single runs. Every such table has a cut_off column, and no other does."""
    return "cut_off" in table


def beyond(table: Columns, name: str) -> np.ndarray:
    """Return which runs miss the limit of this name by more than rounding, and for times also in whole frames."""
    values, limit = abs(table[LIMITED[name]]), abs(table[name])
    frame = table.get("frame_time", 0) if LIMITED[name] == "time" else 0
    in_frames = np.where(frame > 0, frame * np.round(values / np.where(frame > 0, frame, 1)), values)
    excess = np.minimum(values, in_frames) - limit if name == "time_limit" else limit - np.maximum(values, in_frames)
    return excess > _ROUNDING * limit + FRAME_ROUNDING * frame


class Rule(NamedTuple):
    """Which rows of the column `name` are `good`, what is `allowed` there, and what to do about the other rows."""

    name: str
    good: np.ndarray
    allowed: str
    remedy: str = ""


def check_rows(columns: Columns, single: bool, file_rows: np.ndarray | None) -> None:
    """Refuse a table, of `single` runs or of means, at the first row that breaks a rule."""
    for rule in chain(_rules(columns), _rules_of_runs(columns) if single else ()):
        if len(bad := np.flatnonzero(~rule.good)):
            value = column(columns, rule.name)[bad[0]]
            found = "none" if np.isnan(value) else f"{value:.9g}"
            more = f" ({len(bad):,} rows are like that)" if len(bad) > 1 else ""
            message = f"{rule.name} must be {rule.allowed}, but {row_name(bad[0], file_rows)} has {found}{more}"
            raise ValueError(f"{message}. {rule.remedy}" if rule.remedy else message)


def row_name(k: int, file_rows: np.ndarray | None) -> str:
    """Return what a message calls row `k`, from 0. `file_rows` are the rows' numbers in their file, if there is one."""
    return f"row {k + 1} of the data" if file_rows is None else f"row {file_rows[k]} of the file"


def _rules(columns: Columns) -> Iterator[Rule]:
    """Yield the rules that any table must keep, whether of runs or of means."""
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


def _rules_of_runs(columns: Columns) -> Iterator[Rule]:
    """Yield the rules that a table of single runs must keep as well."""
    time, length, force = (column(columns, name) for name in ("time", "length", "end_force"))
    least, limit, frame = (column(columns, name) for name in ("min_time", "time_limit", "frame_time"))
    untimed = np.isnan(time)
    trapped = column(columns, "trap_stiffness") > 0
    yield Rule("frame_time", frame >= 0, "0 s or more")
    yield Rule("min_time", (least >= 0) | (untimed & np.isnan(least)), "0 s or more")
    yield Rule("time_limit", ~(limit <= least) | (frame > 0), "above min_time")

    first = next(name for name in OF_A_RUN if name in columns)
    blank = untimed & np.isnan(length) & np.isnan(force)
    allowed = "above 0 s" if first == "time" else "a number"
    yield Rule(first, ~blank, allowed, "To leave out blank rows, give drop_blanks=True to wb.read_measurements")
    yield Rule("time", ~(time < 0), allowed)
    remedy = "For runs seen in one frame give frame_time. Or leave them out with a min_time, as --min-time does"
    yield Rule("time", (time != 0) | (frame > 0) | ("bin_count" in columns), "above 0 s", remedy)
    frames = time / np.where(frame > 0, frame, np.nan)
    whole = ~(abs(frames - np.round(frames)) > FRAME_JITTER + FRAME_DRIFT * frames)
    yield Rule("time", whole, "a whole number of frames", "Check frame_time, and the units of both")

    remedy = "Leave such runs out or, if they miss it only by rounding, move the limit"
    for name, limited in LIMITED.items():
        if name in columns and limited in columns:
            bound = "at most" if name == "time_limit" else "at least"
            allowed = f"{bound} {name}" if limited == "time" else f"{bound} {name} in size"
            yield Rule(limited, ~beyond(columns, name), allowed, remedy)
    remedy = "Runs that outlast the recording are either kept as cut_off, or left out with a time_limit"
    ended = column(columns, "cut_off") == 0
    yield Rule("time", ~(time >= limit * (1 - _ROUNDING)) | ended, "under time_limit if cut off", remedy)

    windowed = (least > 0) | (limit < np.inf)
    yield Rule("time", ~(trapped & untimed & windowed), "given in a trap, beside a min_time or a time_limit")
    by_length = trapped & ((np.isnan(force) & ~np.isnan(length)) | (column(columns, "min_length") != 0))
    remedy = "In a stationary trap with a trap_force or in frames, give end_force and min_force in place of lengths"
    centred = (columns["trap_force"] == 0) & (frame == 0)
    yield Rule("length", ~by_length | centred, "from the trap's centre to the run's end", remedy)
