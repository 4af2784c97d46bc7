"""What a sweep will compute, checked before anything runs."""

import hashlib
import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple

from ...model.checks import number
from ...model.setup import Setup
from ...model.team import MAX_TRAP_FORCE
from ...theory.prediction import require_solvable
from ...workbook.inputs.cells import NO_TRAP
from ...workbook.inputs.parameters import DEFAULTS, OPTIONAL, Settings, parse_settings
from ...workbook.inputs.parsing import DETACHMENTS, parse_keys, parse_name
from ...workbook.inputs.quantities import parse_list, parse_number, parse_numbers
from ...workbook.inputs.text import blame
from ..running.execution import declared_parameters

MAX_POINTS = 10_000


class Place(NamedTuple):
    """Where a point lies in its sweep. Teams count from 1."""

    team: int
    detachment: str
    trap_force: float

    @property
    def name(self) -> str:
        return f"team{self.team}_{self.detachment}_{self.trap_force:+}pN"


@dataclass(frozen=True)
class Plan:
    """`settings` is everything but the forces, as plain data. Two plans may share a folder only if theirs are equal."""

    settings: dict[str, Any]
    forces: list[float]

    def places(self) -> Iterator[Place]:
        teams = range(1, len(self.settings.get("motors", [None])) + 1)
        return map(Place._make, product(teams, self.settings.get("detachment", ["own"]), self.forces))

    def parameters(self, place: Place) -> dict[str, Any]:
        """What papermill injects at this point."""
        values = {name: value for name, value in self.settings.items() if name != "notebook"}
        if "motors" in values:
            values["motors"] = values["motors"][place.team - 1]
        if "detachment" in values:
            values["detachment"] = place.detachment
        return {"trap_force": place.trap_force, **values}


def force_range(first: Any, last: Any, step: Any) -> list[float]:
    """In decimal arithmetic, so that a range and a list name the same points."""
    typed = [first, last, step]
    a, b, h = (Decimal(repr(_force(f, "--force-range"))) for f in parse_numbers("--force-range", typed, "pN"))
    if h == 0:
        raise ValueError("the step of --force-range (pN) must not be zero")
    count = int(abs((b - a) / h)) + 1
    _require_few_enough(count)
    return [float(a + k * h.copy_sign(b - a)) for k in range(count)]


def make_plan(sources: list[dict[str, Any]], own_notebook: Any = None) -> Plan:
    """Later `sources` of parameters override earlier ones. A user's notebook keeps its defaults for what none sets."""
    declared = DEFAULTS if own_notebook is None else declared_parameters(own_notebook)
    if "trap_force" not in declared:
        raise ValueError("the notebook needs a cell tagged 'parameters' that sets trap_force")
    allowed = [name for name in dict.fromkeys([*DEFAULTS, *declared]) if name not in ("notebook", "output")]
    given = {name: value for source in sources for name, value in parse_keys("parameter", source, allowed).items()}
    forces = sorted(set(parse_forces(given.pop("trap_force", [0] if "trap_stiffness" in given else []))))
    if not forces:
        raise ValueError("a sweep needs a trap_force (pN): give --trap-force, --force-range, or one in the file")

    teams = _teams(given.get("motors", DEFAULTS["motors"]))
    with blame(given.get("detachment")):
        laws = [parse_name("detachment", law, DETACHMENTS) for law in parse_list(given.get("detachment", "own"))]
    laws = list(dict.fromkeys(laws))
    if not laws:
        raise ValueError(f"detachment must name at least one of: {', '.join(DETACHMENTS)}")
    _require_few_enough(len(forces) * len(teams) * len(laws))
    as_given = [name for name in OPTIONAL if own_notebook is not None and name in declared]
    shared = {name: value for name, value in given.items() if name in DEFAULTS and name not in as_given}
    series = [parse_settings(shared | {"motors": team, "detachment": law}) for team in teams for law in laws]
    described = [each.as_parameters()["motors"] for each in series[:: len(laws)]]
    if any(isinstance(law, dict) and law["law"] == "custom" for t in described for m in t for law in m.values()):
        raise ValueError("papermill cannot pass a Python function: define that law in a copy of point.ipynb")

    settings = series[0].as_parameters() | {"motors": described, "detachment": laws}
    del settings["trap_force"]
    if own_notebook is None:
        for each in series:
            _require_feasible(each, forces)
    else:
        if "trap_stiffness" in settings:
            raise ValueError(f"{NO_TRAP}. Add it to the parameters cell and to wb.settings, as in point.ipynb")
        # One of OPTIONAL at its default is what a notebook that does not know it uses already.
        given = {name: value for name, value in given.items() if name in settings or name not in shared}
        settings = given | {name: value for name, value in settings.items() if name in given}
        settings["notebook"] = _fingerprint(own_notebook)
        undeclared = [name for name in given if name not in declared]
        if undeclared:
            print(f"The notebook does not declare {', '.join(undeclared)}, and may ignore it.", file=sys.stderr)
    try:
        return Plan(json.loads(json.dumps(settings)), forces)
    except (TypeError, ValueError) as error:
        raise type(error)(f"a notebook's parameters must be numbers, text, lists or mappings: {error}") from None


def parse_forces(value: Any) -> list[float]:
    """Trap forces in pN, from a number, a list, or text such as `0 2.5 5 pN`."""
    with blame(value):
        return [_force(force) for force in parse_numbers("trap_force", value, "pN")]


def _force(value: Any, name: str = "trap_force") -> float:
    return number(name, parse_number(name, value, "pN"), "pN", least=-MAX_TRAP_FORCE, most=MAX_TRAP_FORCE)


def _teams(motors: Any) -> list[Any]:
    """One team, or a list of teams."""
    several = isinstance(motors, list | tuple) and any(isinstance(item, list | tuple) for item in motors)
    return list(motors) if several else [motors]


def _require_few_enough(points: int) -> None:
    if points > MAX_POINTS:
        raise ValueError(f"a sweep may have at most {MAX_POINTS:,} points, and this one has {points:,}")


def _require_feasible(settings: Settings, forces: list[float]) -> None:
    """Refuse settings that fail at both ends and in the middle. Any that fail at some forces alone fail as points."""
    from ...simulation.request import checked_request  # here, so that load_sweep does not import numba

    errors = []
    for force in (min(forces, key=abs), forces[0], forces[-1]):
        setup = Setup(replace(settings.team, trap_force=force), settings.start, settings.observe)
        try:
            if settings.n_runs:
                checked_request(setup, **{key: value for key, value in settings.simulation.items() if key != "start"})
            else:
                require_solvable(setup, "finite_rate" if "finite_rate" in settings.methods else settings.methods[0])
            return
        except ValueError as error:
            errors.append(error)
    raise errors[0]


def _fingerprint(notebook: Any) -> str:
    """Of the code alone, so that editing the prose or rerunning the notebook does not orphan its sweep."""
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    return hashlib.sha256(json.dumps(code).encode()).hexdigest()[:16]
