"""How a team's statistics depend on its numbers: over a grid of values, and for small changes."""

import math
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import motorlib as ml

from ..model.checks import choice, whole
from ..model.laws import Array
from ..model.names import all_names, column_name, distinct_names, resolve
from ..model.setup import Setup, Start
from ..model.statistics import TRAP_UNITS, UNITS
from ..model.team import Team
from ..simulation.limits import MAX_RUNS
from ..theory.derivatives import nonzero_statistics, sensitivities
from ..theory.prediction import METHODS, predict
from .drawing.tables import as_row
from .grids import parse_grid
from .inputs.parameters import parse_settings
from .parallel import checked_jobs, map_with_progress

MAX_POINTS = 100_000
_SIMULATION_OPTIONS = ("n_runs", "seed", "scheme", "dt", "max_time")


def scan(
    team: Team,
    values: Mapping[str, Any],
    method: str = "finite_rate",
    observe: str = "tracking",
    *,
    start: Start = "all",
    jobs: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Return a table of the team's statistics, with a row for each combination of the values.

    Its columns are the varied names, the statistics, and `warnings`. A point with no answer is blank, and its
    `warnings` say why. A varied "diffusivity" is headed "motors.diffusivity", since a statistic has that name.

    values: a list of values for each name that `Team.with_values` takes. They may be text with units, as "5 pN".
    method: one of `predict`'s, or "simulation", which adds standard errors such as `velocity_se`.
    observe, start: as for `predict`.
    jobs: how many cores to use; by default all of them.
    options: `check` for a theory. For a simulation, n_runs, seed, scheme, dt and max_time, as for `simulate`.
    """
    Setup(team, start, observe)  # bad arguments are errors, not blank rows
    simulated = choice("method", method, (*METHODS, "simulation")) == "simulation"
    for option in options:
        choice(f"option of a scan by {method}", option, _SIMULATION_OPTIONS if simulated else ("check",))
    points = _combinations(team, values)
    teams = [team.with_values(point) for point in points]
    if simulated:
        settings = parse_settings({name: value for name, value in options.items() if value is not None})
        whole("n_runs", settings.n_runs, 2, MAX_RUNS)
        options = settings.simulation | {"threads": checked_jobs(jobs)}
        jobs = 1  # the simulator shares each point among the cores by itself
    options |= {"method": method, "observe": observe, "start": start}
    found = map_with_progress(partial(_row, **options), teams, "scan", jobs)

    statistics = list(TRAP_UNITS if any(each.trap_stiffness for each in teams) else UNITS)
    statistics += [f"{name}_se" for name in statistics] if simulated else ["jump_velocity"]
    table = pd.DataFrame(found, columns=[*statistics, "warnings"]).astype(dict.fromkeys(statistics, float))
    return pd.DataFrame(points, dtype=float).rename(columns=column_name).join(table)


def _combinations(team: Team, values: Mapping[str, Any]) -> list[dict[str, float]]:
    """Return each combination of the values, in nm, s and pN, with the last name changing fastest."""
    if not isinstance(values, Mapping) or not values:
        raise TypeError('values must map one or more names to lists of values, as in {"trap_force": [0, 2, 4]}')
    names, lists = parse_grid(team, values)
    size = math.prod(map(len, lists))
    if size > MAX_POINTS:
        raise ValueError(f"a scan may have at most {MAX_POINTS:,} points, not {size:,}")
    return [dict(zip(names, point, strict=True)) for point in product(*lists)]


def _row(team: Team, method: str, observe: str, **options: Any) -> dict[str, Any]:
    """Return one point's statistics and warnings, or only the reason why it has none."""
    try:
        if method == "simulation":
            return as_row(ml.estimate(ml.simulate(team, **options), observe), TRAP_UNITS)
        return as_row(predict(team, method, observe, **options), TRAP_UNITS)
    except ValueError as error:
        return {"warnings": str(error)}


def sensitivity(
    team: Team,
    names: str | Iterable[str] | None = None,
    method: str = "finite_rate",
    observe: str = "tracking",
    *,
    start: Start = "all",
    jobs: int | None = None,
) -> pd.DataFrame:
    """Return a table of d log|statistic| / d log|number|, with a row for each number and a column for each statistic.

    An entry of −0.5 means that making the number 1% larger in size makes the statistic 0.5% smaller in size.
    A number that is zero has no relative change, so it has no row. A statistic that is zero, such as the velocity of
    an even tug-of-war, has a blank column. If `predict` warns for the team, so does this. Only the unreduced method
    includes friction: the other two give it a sensitivity of zero.

    names: any that `Team.with_values` takes. By default every number stands once, and like motors change together.
    method, observe, start: as for `predict`.
    jobs: how many cores to use; by default all of them.
    """
    prediction = predict(team, method, observe, start=start)
    if prediction.run_time is None:
        raise ValueError(" ".join(prediction.warnings))
    for warning in prediction.warnings:
        warnings.warn(warning, stacklevel=2)
    if names is None:
        named = {name: numbers for name, numbers in distinct_names(team).items() if numbers[0].value}
    else:
        named = resolve([names] if isinstance(names, str) else list(names), all_names([team]))
    named = {name: [each for each in numbers if each.value] for name, numbers in named.items()}
    if zero := [name for name, numbers in named.items() if not numbers]:
        raise ValueError(f"{zero[0]} is zero or not set, so it has no relative change. Scan it instead")

    nonzero = nonzero_statistics(prediction, team)

    def statistics(changed: Team) -> Array:
        found = predict(changed, method, observe, start=start, check=False)
        return np.array([getattr(found, name) for name in nonzero])

    unchanged = np.array([getattr(prediction, name) for name in nonzero])
    to_numbers = partial(sensitivities, team, statistics=statistics, s=unchanged)
    rows = map_with_progress(to_numbers, list(named.values()), "sensitivity", jobs)
    existing = [name for name in TRAP_UNITS if getattr(prediction, name) is not None]
    return pd.DataFrame(rows, index=list(named), columns=nonzero).reindex(columns=existing)
