"""What a sweep will compute, checked before anything runs."""

import hashlib
import json
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import groupby, product
from typing import Any, NamedTuple

from ...model.checks import number
from ...model.laws import BUILT_IN
from ...model.setup import Setup
from ...model.team import MAX_TRAP_FORCE, Team
from ...theory.prediction import require_solvable
from ...workbook.inputs.cells import NO_TRAP, literal_values
from ...workbook.inputs.parameters import DEFAULTS, OPTIONAL, Settings, parse_settings
from ...workbook.inputs.parsing import DETACHMENTS, describe, parse_keys, parse_name
from ...workbook.inputs.quantities import parse_list, parse_number, parse_numbers
from ...workbook.inputs.text import blame
from ..running.execution import declared_parameters
from .former_presets import former_team
from .varying import Varied, checked_vary, of_motors, parse_vary, with_varied

MAX_POINTS = 10_000


class GridPoint(NamedTuple):
    """Where a point lies in its sweep. Teams count from 1, and `values` has one for each varied name."""

    team: int
    detachment: str
    values: tuple[float, ...]
    trap_force: float

    @property
    def name(self) -> str:
        """The name of the point's folder. It leaves out the varied names, which may hold any characters."""
        suffix = "".join(f"_{float(value)}" for value in self.values)
        return f"team{self.team}_{self.detachment}_{self.trap_force:+}pN{suffix}"


@dataclass(frozen=True)
class SweepPlan:
    """The points of a sweep. Two plans may share a folder only if their `settings` and `varied` names are equal.

    settings: the parameters that the points share, as plain data, with a list of teams and a list of detachment laws.
    combinations: each has a value for every varied name, and then a trap force. Every team and law runs at all of them.
    former_motors: the teams that the same request gave before any preset was corrected.
    """

    settings: dict[str, Any]
    varied: Varied
    combinations: list[tuple[float, ...]]
    former_motors: list[Any] = field(default_factory=list)

    def grid(self) -> Iterator[GridPoint]:
        """Yield every point, in the order of the summary."""
        teams = range(1, len(self.settings.get("motors", [None])) + 1)
        laws = self.settings.get("detachment", ["own"])
        for team, law, (*values, force) in product(teams, laws, self.combinations):
            yield GridPoint(team, law, tuple(values), force)

    def parameters(self, point: GridPoint) -> dict[str, Any]:
        """Return the parameters that papermill injects at this point."""
        parameters = {name: value for name, value in self.settings.items() if name != "notebook"}
        if "motors" in parameters:
            parameters["motors"] = parameters["motors"][point.team - 1]
        if "detachment" in parameters:
            parameters["detachment"] = point.detachment
        return with_varied({"trap_force": point.trap_force} | parameters, self.varied, point.values)


def make_plan(sources: list[dict[str, Any]], own_notebook: Any = None) -> SweepPlan:
    """Return the checked plan of a sweep of point.ipynb, or of a user's own notebook.

    Later `sources` of parameters override earlier ones. A user's notebook keeps its defaults for what none sets.
    """
    declared = {} if own_notebook is None else declared_parameters(own_notebook)
    if own_notebook is not None and "trap_force" not in declared:
        raise ValueError("the notebook needs a cell tagged 'parameters' that sets trap_force")
    given, vary = _merged(sources, declared)
    forces = _forces(given, vary, declared)
    own_names = [name for name in declared if name not in DEFAULTS]
    varies_motors = any(name not in DEFAULTS and name not in own_names for name in vary)
    if declared and varies_motors and "motors" not in given:
        given["motors"] = _default_motors(declared, vary)

    teams = _teams(given.get("motors", DEFAULTS["motors"]))
    laws = _laws(given.get("detachment", "own"))
    _require_few_enough(len(teams) * len(laws) * len(forces))
    # A user's notebook may have an OPTIONAL name in a sense of its own, so such a value is passed on as it is.
    passed_on = [name for name in OPTIONAL if name in declared]
    shared = {name: value for name, value in given.items() if name in DEFAULTS and name not in passed_on}
    series = [parse_settings(shared | {"motors": team, "detachment": law}) for team in teams for law in laws]
    base_teams = [replace(each.team, motors=each.motors) for each in series[:: len(laws)]]
    settings = series[0].as_parameters() | {"motors": list(map(_described, base_teams)), "detachment": laws}
    del settings["trap_force"]

    varied, lists = parse_vary(vary, base_teams, own_names)
    _require_few_enough(len(series) * len(forces) * math.prod(map(len, lists)))
    for team, values in product(base_teams, product(*lists)):  # refuses a value that its number cannot have
        team.with_values({name: value for name, value in zip(varied, values, strict=True) if name not in own_names})
    if own_notebook is not None:
        settings = _own_settings(settings, given, shared, declared, varied) | {"notebook": _fingerprint(own_notebook)}
    former_motors = _as_stored([former_team(team) for team in teams if "motors" in settings])
    plan = SweepPlan(_as_stored(settings), varied, list(product(*lists, forces)), former_motors)
    if own_notebook is None:
        _require_feasible(plan)
    return plan


def parse_forces(value: Any) -> list[float]:
    """Return trap forces in pN, from a number, a list, or text such as `0 2.5 5 pN`."""
    with blame(value):
        return [_force(force) for force in parse_numbers("trap_force", value, "pN")]


def force_range(first: Any, last: Any, step: Any) -> list[float]:
    """Return evenly spaced forces. The arithmetic is decimal, so that a range and a list name the same points."""
    numbers = parse_numbers("--force-range", [first, last, step], "pN")
    start, end, spacing = (Decimal(repr(_force(each, "--force-range"))) for each in numbers)
    if spacing == 0:
        raise ValueError("the step of --force-range (pN) must not be zero")
    count = int(abs((end - start) / spacing)) + 1
    _require_few_enough(count)
    return [float(start + k * spacing.copy_sign(end - start)) for k in range(count)]


def _force(value: Any, name: str = "trap_force") -> float:
    """Return one checked force in pN. `name` is what a message calls it."""
    return number(name, parse_number(name, value, "pN"), "pN", least=-MAX_TRAP_FORCE, most=MAX_TRAP_FORCE)


def _merged(sources: list[dict[str, Any]], declared: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the fixed parameters and the varied ones, with each source overriding those before it."""
    allowed = [name for name in dict.fromkeys([*DEFAULTS, *declared, "vary"]) if name not in ("notebook", "output")]
    given: dict[str, Any] = {}
    vary: dict[str, Any] = {}
    for source in sources:
        fixed = parse_keys("parameter", source, allowed)
        changing = {} if "vary" in declared else checked_vary(fixed.pop("vary", None))
        if both := [name for name in changing if name in fixed]:
            raise ValueError(f"{both[0]} is both given and varied: put all its values in one place")
        given = {name: value for name, value in given.items() if name not in changing} | fixed
        vary = {name: values for name, values in vary.items() if name not in fixed} | changing
    return given, vary


def _forces(given: dict[str, Any], vary: dict[str, Any], declared: dict[str, Any]) -> list[float]:
    """Return the sorted trap forces, which this takes out of `given` or `vary`.

    A sweep in a stationary trap, or one that varies another number, needs none.
    """
    if "trap_force" in given or "trap_force" in vary:
        typed = (given if "trap_force" in given else vary).pop("trap_force")
    elif "trap_stiffness" in given:
        typed = 0
    elif vary:
        typed = literal_values(declared).get("trap_force") if declared else 0
    else:
        typed = None
    forces = [] if typed is None else sorted(set(parse_forces(typed)))
    if not forces:
        raise ValueError("a sweep needs a trap_force (pN): give --trap-force, --force-range, or one in the file")
    return forces


def _teams(motors: Any) -> list[Any]:
    """Return a list of teams, from either one team or a list of them."""
    several = isinstance(motors, list | tuple) and any(isinstance(item, list | tuple) for item in motors)
    return list(motors) if several else [motors]


def _laws(detachment: Any) -> list[str]:
    """Return the distinct detachment options that one name, or a list of them, stands for."""
    with blame(detachment):
        laws = [parse_name("detachment", law, DETACHMENTS) for law in parse_list(detachment)]
    if not laws:
        raise ValueError(f"detachment must name at least one of: {', '.join(DETACHMENTS)}")
    return list(dict.fromkeys(laws))


def _described(team: Team) -> list[dict[str, Any]]:
    """Return a team's motors as plain data. A law that is a Python function is refused."""
    motors = [describe(motor) for motor in team.motors]
    if any(motor[role]["law"] == "custom" for motor in motors for role in BUILT_IN):
        raise ValueError("papermill cannot pass a Python function: define that law in a copy of point.ipynb")
    return motors


def _default_motors(declared: dict[str, Any], vary: dict[str, Any]) -> Any:
    """Return the motors that a user's notebook has by default, for the sweep to change and inject."""
    motors = literal_values(declared).get("motors")
    if motors is None:
        names = " or ".join(str(name) for name in vary if name not in declared and name not in DEFAULTS)
        remedy = "give --motors" if "motors" in declared else "add motors to that cell and to wb.settings"
        raise ValueError(
            f"the notebook cannot vary {names}: its parameters cell sets neither that name nor a plain list of motors. "
            f"To vary a number of the motors, {remedy}"
        )
    return motors


def _own_settings(
    parsed: dict[str, Any], given: dict[str, Any], shared: dict[str, Any], declared: dict[str, Any], varied: Varied
) -> dict[str, Any]:
    """Return the settings for a user's notebook: only those `given`, of which the `shared` ones are as `parsed`."""
    if "trap_stiffness" in parsed:
        raise ValueError(f"{NO_TRAP}. Add it to the parameters cell and to wb.settings, as in point.ipynb")
    for name in varied:
        parameter = "motors" if name in of_motors(varied) else name
        if parameter not in declared:
            raise ValueError(
                f"the notebook cannot vary {name}: add {parameter} to its parameters cell and to wb.settings"
            )
    # `parsed` lacks an OPTIONAL parameter that is at its default, which a notebook uses without being told.
    settings = {name: parsed.get(name, value) for name, value in given.items() if name in parsed or name not in shared}
    if undeclared := [name for name in settings if name not in declared]:
        print(f"The notebook does not declare {', '.join(undeclared)}, and may ignore it.", file=sys.stderr)
    return settings


def _as_stored(value: Any) -> Any:
    """Return a value as it would be read back from sweep.json."""
    try:
        return json.loads(json.dumps(value))
    except (TypeError, ValueError) as error:
        raise type(error)(f"a notebook's parameters must be numbers, text, lists or mappings: {error}") from None


def _require_few_enough(points: int) -> None:
    if points > MAX_POINTS:
        raise ValueError(f"a sweep may have at most {MAX_POINTS:,} points, and this one has {points:,}")


def _require_feasible(plan: SweepPlan) -> None:
    """Refuse a team and law that cannot be computed at their first point, their last, or that of the least force.

    If any of the three can be, the sweep runs, and whichever points cannot be computed fail by themselves.
    """
    for _, group in groupby(plan.grid(), lambda point: (point.team, point.detachment)):
        points = list(group)
        errors = []
        for point in (min(points, key=lambda each: abs(each.trap_force)), points[0], points[-1]):
            try:
                _require_computable(parse_settings(plan.parameters(point)))
                break
            except ValueError as error:
                errors.append(error)
        else:
            raise errors[0]


def _require_computable(settings: Settings) -> None:
    """Raise the error that the simulator, or without runs the theory, would give for these settings at the outset."""
    from ...simulation.request import checked_request  # here, so that load_sweep does not import numba

    setup = Setup(settings.team, settings.start, settings.observe)
    if settings.n_runs:
        checked_request(setup, **{key: value for key, value in settings.simulation.items() if key != "start"})
    else:
        require_solvable(setup, "finite_rate" if "finite_rate" in settings.methods else settings.methods[0])


def _fingerprint(notebook: Any) -> str:
    """Return a hash of a notebook's code alone, so that its sweep resumes after the prose or the outputs change."""
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    return hashlib.sha256(json.dumps(code).encode()).hexdigest()[:16]
