"""A sweep's results in memory: its points, their rows, and curves against the trap force or a varied number."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...display import Table, Tabular
from ...model.checks import choice
from ...model.laws import Array
from ...model.names import column_name
from ...model.statistics import UNITS
from ...model.team import team_name
from ...simulation.runs import Runs
from ...workbook.inputs.quantities import quantity
from .folder import SweepFolder
from .point import FRAMES_PREFIX, RUNS

_RATIOS = ["cargo_ratio", "detached_ratio", "switching_ratio"]
NUMBERS = [*UNITS, *(f"{name}_se" for name in UNITS), "jump_velocity", *_RATIOS]
COLUMNS = ["trap_force", "method", "team", "detachment", *NUMBERS, "n_runs", "n_cut_off", "warnings", "point"]
TRAP_COLUMNS = ["trap_stiffness", "end_force", "end_force_se"]  # after the others, and only in a stationary trap


@dataclass(frozen=True)
class Point:
    """One finished point. `results[method]` holds the statistics under their names in summary.csv."""

    folder: Path
    team: str
    detachment: str
    trap_force: float
    parameters: dict[str, Any]
    version: str
    results: dict[str, dict[str, Any]]
    simulation: dict[str, Any] | None  # the scheme, step and seed that were used
    varied: dict[str, float] = field(default_factory=dict)  # the value of each varied name

    def runs(self) -> Runs:
        """Return what `simulate` returned at this point, read from disk."""
        if self.simulation is None:
            raise ValueError(f"{self.folder.name} has no runs: nothing was simulated there")
        with np.load(self.folder / RUNS) as stored:
            arrays = dict(stored)
        of_frames = [name for name in arrays if name.startswith(FRAMES_PREFIX)]
        frames = {name.removeprefix(FRAMES_PREFIX): arrays.pop(name) for name in of_frames}
        return Runs(**arrays, **self.simulation, frames=frames or None)


class Curve(NamedTuple):
    """A statistic in order of trap force, without the points that lack it. A theory's `error` is zero."""

    trap_force: Array
    value: Array
    error: Array


class VariedCurve(NamedTuple):
    """A statistic in order of a varied number, without the points that lack it. A theory's `error` is zero."""

    varied: Array
    value: Array
    error: Array


@dataclass(frozen=True, eq=False)
class Sweep(Tabular):
    """The finished points of a sweep.

    missing: the names of the points that were asked for, and have failed or not yet run.
    varied: the unit of each varied name.
    """

    folder: Path
    points: list[Point]
    missing: list[str]
    varied: dict[str, str] = field(default_factory=dict)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of summary.csv, with None for a blank."""
        columns = self.columns
        rows = []
        for point in self.points:
            where = vars(point) | {"point": point.folder.name, "trap_stiffness": point.parameters.get("trap_stiffness")}
            where |= {column_name(name): value for name, value in point.varied.items()}
            for method, values in point.results.items():
                found = values | where | {"method": method}
                rows.append({name: found.get(name) for name in columns})
        return rows

    @property
    def columns(self) -> list[str]:
        """The header of summary.csv, in which the varied names follow the trap force."""
        in_trap = any("end_force" in values for point in self.points for values in point.results.values())
        headings = ["trap_force", *map(column_name, self.varied), *COLUMNS, *(TRAP_COLUMNS if in_trap else [])]
        return list(dict.fromkeys(headings))

    @property
    def series(self) -> list[tuple[str, str]]:
        """Each (team, detachment) that has a curve."""
        return list(dict.fromkeys((point.team, point.detachment) for point in self.points))

    def curve(
        self,
        statistic: str,
        method: str,
        team: str | None = None,
        detachment: str | None = None,
        *,
        along: str | None = None,
        at: Mapping[str, Any] | None = None,
    ) -> Curve | VariedCurve:
        """Return one column of summary.csv, by one method, against the trap force or a varied number, in nm, s and pN.

        team, detachment: these may be left out where the sweep has only one.
        along: "trap_force" or a varied name. By default it is the one that has several values and is not in `at`.
        at: the value of each of the others that has several, as in {"trap_force": 4}.
        """
        choice("statistic", statistic, [*NUMBERS, "end_force", "end_force_se"])
        choice("method", method, dict.fromkeys(method for point in self.points for method in point.results))
        team = next((label for label, _ in self.series if ascii_counts(label) == team), team)  # as in summary.csv
        points = _of_series(_of_series(self.points, "team", team), "detachment", detachment)

        units = {"trap_force": "pN"} | self.varied
        for name, value in (at or {}).items():
            points = _at_value(points, name, quantity(name, value, units[choice("name in at", name, units)]))
        changing = [name for name in units if len({_coordinate(point, name) for point in points}) > 1]
        along = choice("name to follow", along or next(iter(changing), "trap_force"), units)
        if others := [name for name in changing if name != along]:
            example = {name: _coordinate(points[0], name) for name in others}
            raise ValueError(f"a curve along {along} needs one value of {' and '.join(others)}, as in at={example}")

        rows = []
        for point in points:
            found = point.results.get(method, {})
            if found.get(statistic) is not None:
                rows.append((_coordinate(point, along), found[statistic], found.get(f"{statistic}_se") or 0.0))
        kind = Curve if along == "trap_force" else VariedCurve
        return kind(*np.array(sorted(rows), dtype=float).reshape(-1, 3).T)

    def plot(self) -> None:
        """Draw the figure of summary.png."""
        from .figure import draw  # here, so that loading a sweep does not import matplotlib

        draw(self.rows, ["trap_force", *map(column_name, self.varied)], in_trap="end_force" in self.columns)

    def _table(self) -> Table:
        shown = self.columns[: self.columns.index("detachment") + 1]
        shown += ["velocity", "diffusivity", "run_time", "run_length"]
        shown += ["end_force"] if "end_force" in self.columns else []
        notes = [f"Missing: {', '.join(self.missing)}"] if self.missing else []
        return Table(shown, ([row[name] for name in shown] for row in self.rows), notes)


def _coordinate(point: Point, name: str) -> float:
    """Return a point's trap force, or its value of a varied name."""
    return point.trap_force if name == "trap_force" else point.varied[name]


def _of_series(points: list[Point], name: str, wanted: str | None) -> list[Point]:
    """Return the points whose "team" or "detachment" is the wanted one. None will do if they all have the same."""
    present = dict.fromkeys(getattr(point, name) for point in points)
    if wanted is None:
        if len(present) > 1:
            raise ValueError(f"this sweep has more than one {name}; give one of: {', '.join(present)}")
        return points
    choice(name, wanted, present)
    return [point for point in points if getattr(point, name) == wanted]


def _at_value(points: list[Point], name: str, value: float) -> list[Point]:
    """Return the points at which the trap force, or a varied name, has this value but for rounding."""
    kept = [point for point in points if math.isclose(_coordinate(point, name), value)]
    if not kept:
        present = ", ".join(f"{each:.10g}" for each in sorted({_coordinate(point, name) for point in points}))
        raise ValueError(f"no point has {name} = {value:g}; give one of: {present}")
    return kept


def ascii_counts(team: str) -> str:
    """Return a team's label with `3 x kinesin-1` in place of `3 × kinesin-1`."""
    return re.sub(r"(^|/)(\d+) × ", r"\1\2 x ", team)


def load_sweep(folder: Path | str) -> Sweep:
    """Return the finished points of the sweep in a folder. Raw runs stay on disk until a point's `runs()` is called."""
    stored = SweepFolder(folder)
    plan = stored.plan()
    points, missing = [], []
    labels: dict[int, str] = {}  # by the team's number
    for point in plan.grid():
        if not stored.path_of(point).exists():
            missing.append(point.name)
            continue
        result = stored.result(point)
        parameters = result["parameters"]
        if point.team not in labels:
            label = team_name([motor["name"] for motor in parameters.get("motors", [])]) or "team"
            labels[point.team] = f"{label} (team {point.team})" if label in labels.values() else label
        loaded = Point(
            folder=stored.path_of(point),
            team=labels[point.team],
            detachment=parameters.get("detachment", point.detachment),  # a user's notebook may have set it itself
            trap_force=point.trap_force,
            parameters=parameters,
            version=result["version"],
            results=result["results"],
            simulation=result.get("runs"),
            varied=plan.values(point),
        )
        points.append(loaded)
    return Sweep(stored.path, points, missing, plan.varied)
