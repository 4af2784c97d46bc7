"""A sweep's results in memory: its points, their rows, and curves against the trap force."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...display import Table, Tabular
from ...model.checks import choice
from ...model.laws import Array
from ...model.statistics import UNITS
from ...model.team import team_name
from ...simulation.runs import Runs
from .folder import Folder
from .point import RUNS

_RATIOS = ["cargo_ratio", "detached_ratio", "switching_ratio"]
NUMBERS = [*UNITS, *(f"{name}_se" for name in UNITS), "jump_velocity", *_RATIOS]
COLUMNS = ["trap_force", "method", "team", "detachment", *NUMBERS, "n_runs", "n_cut_off", "warnings", "point"]
TRAP_COLUMNS = ["trap_stiffness", "end_force", "end_force_se"]  # after the others, and only in a stationary trap


@dataclass(frozen=True)
class Point:
    """`results[method]` holds the statistics under their names in summary.csv."""

    folder: Path
    team: str
    detachment: str
    trap_force: float
    parameters: dict[str, Any]
    version: str
    results: dict[str, dict[str, Any]]
    simulation: dict[str, Any] | None  # the scheme, step and seed that were used

    def runs(self) -> Runs:
        """What `simulate` returned at this point, read from disk."""
        if self.simulation is None:
            raise ValueError(f"{self.folder.name} has no runs: nothing was simulated there")
        with np.load(self.folder / RUNS) as arrays:
            return Runs(**arrays, **self.simulation)


class Curve(NamedTuple):
    """In order of force, leaving out the points that lack the statistic. A theory's `error` is zero."""

    trap_force: Array
    value: Array
    error: Array


@dataclass(frozen=True, eq=False)
class Sweep(Tabular):
    """`missing` names the points that were asked for and have failed or not yet run."""

    folder: Path
    points: list[Point]
    missing: list[str]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The rows of summary.csv, with None for a blank."""
        columns, rows = self.columns, []
        for point in self.points:
            where = vars(point) | {"point": point.folder.name, "trap_stiffness": point.parameters.get("trap_stiffness")}
            for method, values in point.results.items():
                found = values | where | {"method": method}
                rows.append({name: found.get(name) for name in columns})
        return rows

    @property
    def columns(self) -> list[str]:
        """The header of summary.csv."""
        in_trap = any("end_force" in values for point in self.points for values in point.results.values())
        return COLUMNS + TRAP_COLUMNS if in_trap else COLUMNS

    @property
    def series(self) -> list[tuple[str, str]]:
        """Each (team, detachment) that has a curve."""
        return list(dict.fromkeys((point.team, point.detachment) for point in self.points))

    def curve(self, statistic: str, method: str, team: str | None = None, detachment: str | None = None) -> Curve:
        """One column of summary.csv against the trap force (pN), by one method, in nm, s and pN.

        `team` and `detachment` may be left out where the sweep has only one.
        """
        choice("statistic", statistic, [*NUMBERS, "end_force", "end_force_se"])
        choice("method", method, dict.fromkeys(method for point in self.points for method in point.results))
        points = self.points
        team = next((label for label, _ in self.series if ascii_counts(label) == team), team)  # as in summary.csv
        for name, wanted in (("team", team), ("detachment", detachment)):
            present = dict.fromkeys(getattr(point, name) for point in points)
            if wanted is None and len(present) > 1:
                raise ValueError(f"this sweep has more than one {name}; give one of: {', '.join(present)}")
            if wanted is not None:
                choice(name, wanted, present)
                points = [point for point in points if getattr(point, name) == wanted]
        found = ((point.trap_force, point.results.get(method, {})) for point in points)
        rows = [(f, v[statistic], v.get(f"{statistic}_se") or 0.0) for f, v in found if v.get(statistic) is not None]
        return Curve(*np.array(rows, dtype=float).reshape(-1, 3).T)

    def plot(self) -> None:
        """Draw the figure of summary.png."""
        from .figure import draw  # here, so that loading a sweep does not import matplotlib

        methods: dict[tuple[str, str], list[str]] = {series: [] for series in self.series}
        for point in self.points:
            known = methods[point.team, point.detachment]
            known += [m for m, values in point.results.items() if m not in known and values.get("velocity") is not None]
        draw(methods, self.curve, "end_force" in self.columns, {point.trap_force for point in self.points})

    def _table(self) -> Table:
        shown = [*COLUMNS[:4], "velocity", "diffusivity", "run_time", "run_length"]
        shown += ["end_force"] if "end_force" in self.columns else []
        notes = [f"Missing: {', '.join(self.missing)}"] if self.missing else []
        return Table(shown, ([row[name] for name in shown] for row in self.rows), notes)


def ascii_counts(team: str) -> str:
    """`3 x kinesin-1` for `3 × kinesin-1`."""
    return re.sub(r"(^|/)(\d+) × ", r"\1\2 x ", team)


def load_sweep(folder: Path | str) -> Sweep:
    """The finished points of a sweep. Raw runs stay on disk until a point's `runs()` is called."""
    stored, points, missing = Folder(folder), [], []
    labels: dict[int, str] = {}
    for place in stored.plan().places():
        if not stored.point(place).exists():
            missing.append(place.name)
            continue
        result = stored.result(place)
        parameters = result["parameters"]
        if place.team not in labels:
            label = team_name([motor["name"] for motor in parameters.get("motors", [])]) or "team"
            labels[place.team] = f"{label} (team {place.team})" if label in labels.values() else label
        # A user's notebook may have set the law itself, in which case only its result knows.
        where = (labels[place.team], parameters.get("detachment", place.detachment), place.trap_force)
        points.append(
            Point(stored.point(place), *where, parameters, result["version"], result["results"], result.get("runs"))
        )
    return Sweep(stored.path, points, missing)
