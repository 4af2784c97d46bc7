"""The parameters that a fit varies: their names, and the coordinates in which the search moves them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from ..model.checks import unknown
from ..model.laws import BUILT_IN, ROLE_UNITS, Array, Tabulated, is_built_in
from ..model.team import Motor, Team

MAX_FREE = 50
REACH = math.log(1e4)  # the search stays within this factor of the start
# The size of a first move from a starting value that is zero, by unit. Any other unit is a fraction.
_FIRST_MOVES = {"1/s": 0.1, "1/(s pN)": 0.1, "nm": 5.0, "pN": 0.5, "pN/nm": 0.005, "nm²/s": 100.0}


class _Number(NamedTuple):
    """One number of one motor. `path` leads to it, such as ("detachment", "values", 2)."""

    path: tuple[Any, ...]
    value: float
    unit: str
    bounds: dict[str, float]


@dataclass(frozen=True)
class Parameter:
    """A free number, as a function of a coordinate that is 0 at the start and changes by 1 for a large move.

    The value is `anchor + scale * shape(origin + coordinate)`. The shape is exp where the anchor is a bound that may
    not be reached, and otherwise sinh, which is a logarithmic scale that passes through zero.
    """

    name: str
    unit: str
    motors: tuple[int, ...]  # counted through all the teams
    path: tuple[Any, ...]
    anchor: float
    scale: float
    origin: float
    kind: str  # the anchor is an "open" bound, a "closed" bound, or "none"

    @property
    def limits(self) -> tuple[float, float]:
        """Of the coordinate."""
        return -self.origin if self.kind == "closed" else -REACH, REACH

    def value(self, coordinate: float) -> float:
        shape = np.exp if self.kind == "open" else np.sinh
        return float(self.anchor + self.scale * shape(self.origin + coordinate))

    def slope(self, coordinate: float) -> float:
        shape = np.exp if self.kind == "open" else np.cosh
        return float(self.scale * shape(self.origin + coordinate))

    def farthest(self, side: int) -> float:
        """The end of the values that are allowed, in the direction in which the coordinate changes by `side`."""
        return self.anchor if side < 0 and self.kind != "none" else math.copysign(math.inf, side * self.scale)


def free_parameters(teams: Sequence[Team], free: str | Iterable[str]) -> list[Parameter]:
    """Parse `free`. The name of a law, or of a table's `values`, stands for all of its numbers."""
    names = [free] if isinstance(free, str) else list(free) if isinstance(free, Iterable) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise TypeError(f'free must be a list of one or more names, such as ["speed", "detachment.rate"], not {free!r}')
    numbers = [{_name(number.path): number for number in _numbers(motor)} for team in teams for motor in team.motors]
    groups, owners = _groups(teams), dict[str, tuple[tuple[int, ...], str]]()
    for prefix, motors in groups.items():
        for name in numbers[motors[0]]:
            if all(name in numbers[i] for i in motors):
                owners.setdefault(prefix + name, (motors, name))

    parameters, taken = [], dict[tuple[int, str], str]()
    for name in (each for given in names for each in _expand(given.strip(), list(owners), groups)):
        motors, plain = owners[name]
        for i in motors:
            if (i, plain) in taken:
                raise ValueError(f"free names one number twice, as {taken[i, plain]!r} and as {name!r}")
            taken[i, plain] = name
        parameters.append(_parameter(name, motors, [numbers[i][plain] for i in motors]))
    if len(parameters) > MAX_FREE:
        raise ValueError(f"a fit may have at most {MAX_FREE} free parameters, not {len(parameters)}")
    return parameters


def _groups(teams: Sequence[Team]) -> dict[str, tuple[int, ...]]:
    """The motors that each beginning of a name stands for: all of them, one by its place, or those of one name.

    With several teams, a place is one in the largest, and stands for every motor named as the one there is.
    """
    names = [motor.name for team in teams for motor in team.motors]
    named = {f"{name}.": tuple(i for i, other in enumerate(names) if other == name) for name in names}
    groups = {"": tuple(range(len(names)))}
    largest = max((team.motors for team in teams), key=len)
    for i, motor in enumerate(largest):
        if len(teams) == 1:
            groups[f"motor{i + 1}."] = (i,)
        elif all(other == motor for other in largest if other.name == motor.name):
            groups[f"motor{i + 1}."] = named[f"{motor.name}."]
    return groups | {prefix: motors for prefix, motors in named.items() if prefix not in groups}


def teams_at(teams: Sequence[Team], parameters: Sequence[Parameter], coordinates: Array) -> list[Team]:
    motors: list[Motor] = []
    for i, motor in enumerate(motor for team in teams for motor in team.motors):
        own = {p.path: p.value(u) for p, u in zip(parameters, coordinates, strict=True) if i in p.motors}
        changed = _changed(motor, own)
        # Like motors become one object, whose laws the theory prepares once.
        motors.append(next((each for each in motors if (each, each.name) == (changed, changed.name)), changed))
    return [replace(team, motors=tuple(motors.pop(0) for _ in team.motors)) for team in teams]


def _changed(record: Any, changes: dict[tuple[Any, ...], float]) -> Any:
    """All changes are made at once, since a table may be valid before and after them but not in between."""
    if () in changes:
        return changes[()]
    parts = {}
    for key in {path[0] for path in changes}:
        part = record[key] if isinstance(key, int) else getattr(record, key)
        parts[key] = _changed(part, {path[1:]: value for path, value in changes.items() if path[0] == key})
    if isinstance(record, tuple):
        return tuple(parts.get(k, item) for k, item in enumerate(record))
    return replace(record, **parts)


def _name(path: tuple[Any, ...]) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]


def _expand(name: str, valid: list[str], groups: dict[str, tuple[int, ...]]) -> list[str]:
    if name in valid:
        return [name]
    group = [each for each in valid if each.startswith((f"{name}.", f"{name}["))]
    # A table's points are seldom meant, and could not all be told from its values.
    group = [each for each in group if ".points[" not in each or name.endswith(".points")]
    if group and f"{name}." not in groups:
        return group
    # The message lists each number once, under the first name that it has.
    first = {motors: prefix for prefix, motors in reversed(groups.items())}
    repeats = tuple(prefix for prefix, motors in groups.items() if first[motors] != prefix)
    message = unknown("free parameter", name, [each for each in valid if not each.startswith(repeats)])
    if len(first) > 1:
        message += f". A motor's own name may stand for its place, as in {list(groups)[-1]}speed"
    raise ValueError(message)


def _numbers(motor: Motor) -> Iterator[_Number]:
    for number in _quantities(motor):
        if number.path == ("speed",):  # it keeps its sign, because the laws turn round with the motor
            yield number._replace(bounds={"below" if motor.speed < 0 else "above": 0.0})
        elif number.path == ("step_size",):
            yield number._replace(bounds={"above": 0.0})
        elif number.path != ("diffusivity",) or not motor.step_size:
            yield number
    for role in BUILT_IN:
        law = getattr(motor, role)
        if isinstance(law, Tabulated):
            yield from _knots(role, law)
        elif is_built_in(law):
            yield from _quantities(law, role)


def _quantities(record: Any, *prefix: str) -> Iterator[_Number]:
    for spec in fields(record):
        value = getattr(record, spec.name)
        if "bounds" in spec.metadata and value is not None:
            yield _Number((*prefix, spec.name), value, spec.metadata["unit"], spec.metadata["bounds"])


def _knots(role: str, law: Tabulated) -> Iterator[_Number]:
    """At zero a tether's force is 0 and a force-velocity law is 1 by definition, so those knots stay."""
    point_unit, value_unit = ROLE_UNITS[role]
    bounds = {"above": 0.0} if law.interpolation == "log" else {"least": 0.0} if role == "detachment" else {}
    movable = [k for k, point in enumerate(law.points) if point != 0 or role == "detachment"]
    yield from (_Number((role, "values", k), law.values[k], value_unit, bounds) for k in movable)
    yield from (_Number((role, "points", k), law.points[k], point_unit, {}) for k in movable)


def _parameter(name: str, motors: tuple[int, ...], numbers: list[_Number]) -> Parameter:
    """A shared parameter starts from the mean of the motors' values."""
    path, _, unit, bounds = numbers[0]
    if any(number.bounds != bounds for number in numbers):
        raise ValueError(
            f"the motors cannot share {name}, since its allowed values differ between them: "
            f"free motor1.{_name(path)} and motor2.{_name(path)}, or give each kind of motor its own name and free that"
        )
    start = sum(number.value for number in numbers) / len(numbers)
    word, anchor = next(iter(bounds.items()), ("none", 0.0))
    if word in ("above", "below"):
        if start == anchor:
            raise ValueError(f"{name} cannot be fitted from a start of {start:g}: give a rough value, with its sign")
        return Parameter(name, unit, motors, path, anchor, start - anchor, 0.0, "open")
    scale = abs(start - anchor) / 10 or _FIRST_MOVES.get(unit, 0.05)
    if word == "none":
        scale = max(5 * scale, _FIRST_MOVES.get(unit, 0.1))
    scale = -scale if word == "most" else scale
    kind = "none" if word == "none" else "closed"
    return Parameter(name, unit, motors, path, anchor, scale, math.asinh((start - anchor) / scale), kind)
