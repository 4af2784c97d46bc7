"""What a sweep will compute, checked before anything runs."""

import hashlib
import json
import math
import reprlib
import sys
from collections.abc import Iterator, Mapping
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
from .varying import parameter_of, parse_vary, with_varied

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
    varied: the unit of each varied name.
    combinations: each has a value for every varied name, and then a trap force. Every team and law runs at all of them.
    former_motors: the teams that the same request gave before any preset was corrected.
    """

    settings: dict[str, Any]
    varied: dict[str, str]
    combinations: list[tuple[float, ...]]
    former_motors: list[Any] = field(default_factory=list)

    def grid(self) -> Iterator[GridPoint]:
        """Yield every point, in the order of the summary."""
        teams = range(1, len(self.settings.get("motors", [None])) + 1)
        laws = self.settings.get("detachment", ["own"])
        for team, law, (*values, force) in product(teams, laws, self.combinations):
            yield GridPoint(team, law, tuple(values), force)

    def values(self, point: GridPoint) -> dict[str, float]:
        """Return the value of each varied name at this point."""
        return dict(zip(self.varied, point.values, strict=True))

    def parameters(self, point: GridPoint) -> dict[str, Any]:
        """Return the parameters that papermill injects at this point."""
        parameters = {name: value for name, value in self.settings.items() if name != "notebook"}
        if "motors" in parameters:
            parameters["motors"] = parameters["motors"][point.team - 1]
        if "detachment" in parameters:
            parameters["detachment"] = point.detachment
        return with_varied({"trap_force": point.trap_force} | parameters, self.values(point))


def make_plan(sources: list[dict[str, Any]], own_notebook: Any = None, vary: Any = None) -> SweepPlan:
    """Return the checked plan of a sweep of point.ipynb, or of a user's own notebook.

    Later `sources` of parameters override earlier ones. A user's notebook keeps its defaults for what none sets.
    """
    declared = DEFAULTS if own_notebook is None else declared_parameters(own_notebook)
    if "trap_force" not in declared:
        raise ValueError("the notebook needs a cell tagged 'parameters' that sets trap_force")
    given, vary = _fixed_and_varied(sources, vary, declared)
    if "trap_stiffness" in given:
        given.setdefault("trap_force", 0)
    if vary:
        defaults = DEFAULTS if own_notebook is None else literal_values(declared)
        _require_variable(vary, declared, defaults | given)
        needed = ["trap_force", "motors"] if "motors" in map(parameter_of, vary) else ["trap_force"]
        given = {name: defaults[name] for name in needed if defaults.get(name) is not None} | given
    forces = sorted(set(parse_forces(given.pop("trap_force", []))))
    if not forces:
        raise ValueError("a sweep needs a trap_force (pN): give --trap-force, --force-range, or one in the file")

    requests = _teams(given.get("motors", DEFAULTS["motors"]))
    laws = _laws(given.get("detachment", "own"))
    _require_few_enough(len(requests) * len(laws) * len(forces))
    # A user's notebook may have an OPTIONAL name in a sense of its own, so such a value is passed on as it is.
    passed_on = [] if own_notebook is None else [name for name in OPTIONAL if name in declared]
    shared = {name: value for name, value in given.items() if name in DEFAULTS and name not in passed_on}
    series = [parse_settings(shared | {"motors": motors, "detachment": law}) for motors in requests for law in laws]
    teams = [replace(each.team, motors=each.motors) for each in series[:: len(laws)]]
    settings = series[0].as_parameters() | {"motors": list(map(_described, teams)), "detachment": laws}
    del settings["trap_force"]

    varied, lists = parse_vary(vary, teams)
    _require_few_enough(len(series) * len(forces) * math.prod(map(len, lists)))
    for team, values in product(teams, product(*lists)):  # refuses a value that its number cannot have
        team.with_values(dict(zip(varied, values, strict=True)))
    if own_notebook is not None:
        settings = _own_settings(settings, given, shared, declared) | {"notebook": _fingerprint(own_notebook)}
    former_motors = _as_stored([former_team(motors) for motors in requests if "motors" in settings])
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


def _fixed_and_varied(sources: list[dict[str, Any]], vary: Any, declared: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the fixed parameters, with any varied trap forces, and the rest of `vary`, which overrides a file."""
    if not isinstance(vary, Mapping | None):
        raise TypeError(f'vary must map names to values, as in {{"speed": [400, 800]}}, not {reprlib.repr(vary)}')
    vary = dict(vary or {})
    allowed = [name for name in dict.fromkeys([*DEFAULTS, *declared]) if name not in ("notebook", "output")]
    *files, keywords = (parse_keys("parameter", source, allowed) for source in sources)
    if both := [name for name in vary if name in keywords]:
        raise ValueError(f"{both[0]} is both given and varied: put all its values in one place")
    given = {name: value for file in files for name, value in file.items() if name not in vary} | keywords
    if "trap_force" in vary:
        given["trap_force"] = vary.pop("trap_force")
    return given, vary


def _require_variable(vary: dict[str, Any], declared: dict[str, Any], known: dict[str, Any]) -> None:
    """Refuse a varied name that cannot reach the notebook. `known` has the parameters whose values the sweep knows."""
    for name in vary:
        parameter = parameter_of(name)
        if name in declared and name != parameter:
            raise ValueError(f"a sweep cannot vary {name}, which is the notebook's own parameter and not the team's")
        if parameter not in declared:
            raise ValueError(
                f"the notebook cannot vary {name}: add {parameter} to its parameters cell and to wb.settings"
            )
        if parameter == "motors" and known.get("motors") is None:
            raise ValueError(f"the notebook cannot vary {name}, since its motors are not a plain list: give --motors")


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


def _own_settings(
    parsed: dict[str, Any], given: dict[str, Any], shared: dict[str, Any], declared: dict[str, Any]
) -> dict[str, Any]:
    """Return the settings for a user's notebook: only those `given`, of which the `shared` ones are as `parsed`."""
    if "trap_stiffness" in parsed:
        raise ValueError(f"{NO_TRAP}. Add it to the parameters cell and to wb.settings, as in point.ipynb")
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
