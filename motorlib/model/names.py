"""The names of a team's numbers, as `Team.with_values`, fits, scans, sensitivities and sweeps take them.

    cargo_friction                a number of the team itself
    speed, tether.stiffness       that number of every motor
    kinesin-2.speed               that of the motors with this name
    motor2.speed                  that of the second motor
    detachment.values[2]          one knot of a tabulated law, counted from 0
    detachment                    all the numbers of that law

The functions take a list of teams, because the teams of a joint fit share their names. `team.py` imports this module,
so teams and motors are annotated as Any.
"""

import difflib
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from .checks import number
from .laws import BUILT_IN, ROLE_UNITS, Tabulated, is_built_in

Path = tuple[str | int, ...]  # the attributes and indices that lead to a number, such as ("detachment", "values", 2)


class Number(NamedTuple):
    """One number of one motor, or of the team itself.

    motor: the motor's index, counted through all the teams. It is None for a number of the team itself.
    bounds: the values allowed, as keywords of `checks.number`.
    in_use: False if the number can be set but plays no part now, like the step size of a gliding motor.
    """

    motor: int | None
    path: Path
    value: Any  # None for an optional number that is not set
    unit: str
    bounds: dict[str, float]
    in_use: bool = True

    @property
    def address(self) -> tuple[int | None, Path]:
        """The motor and the path, which together tell this number from every other."""
        return self.motor, self.path


Names = dict[str, list[Number]]  # for each name, the numbers that it stands for


def all_names(teams: Sequence[Any]) -> Names:
    """Return every name that stands for one number of the first team, or for one number of one or more motors."""
    motors = [motor for team in teams for motor in team.motors]
    numbers = [{dotted(each.path): each for each in _of_motor(i, motor)} for i, motor in enumerate(motors)]
    names: Names = {}
    for prefix, indices in _prefixes(teams).items():
        for name in numbers[indices[0]]:
            if all(name in numbers[i] for i in indices):
                names.setdefault(prefix + name, [numbers[i][name] for i in indices])
    return names | {dotted(each.path): [each] for each in _of_record(None, teams[0])}


def distinct_names(team: Any) -> Names:
    """Return one name for each number that the team uses. Equal motors of one name share their names."""
    groups = _prefixes([team])
    prefixes = set()
    for i, motor in enumerate(team.motors):
        alike = tuple(k for k, other in enumerate(team.motors) if (other, other.name) == (motor, motor.name))
        shared = [prefix for prefix in ("", f"{motor.name}.") if groups[prefix] == alike]
        prefixes.add(shared[0] if shared else f"motor{i + 1}.")
    return {
        name: numbers
        for name, numbers in all_names([team]).items()
        if numbers[0].in_use and (numbers[0].motor is None or name.removesuffix(dotted(numbers[0].path)) in prefixes)
    }


def resolve(given: Sequence[str], valid: Names, what: str = "name") -> Names:
    """Return the entries of `valid` that the `given` names stand for, with a law's name expanded to its numbers.

    An unknown name is refused, and so is a number that two names stand for. `what` is the message's word for a name.
    """
    resolved: Names = {}
    named_as: dict[Any, str] = {}
    for name in (each for text in given for each in _expand(text, valid, what)):
        for each in valid[name]:
            if each.address in named_as:
                raise ValueError(f"the list names one number twice, as {named_as[each.address]!r} and as {name!r}")
            named_as[each.address] = name
        resolved[name] = valid[name]
    return resolved


def with_values(team: Any, values: Mapping[str, Any]) -> Any:
    """Return a copy of the team in which each named number has the value given. See `Team.with_values`."""
    if not hasattr(values, "items"):
        raise TypeError(f'values must map names to numbers, as in {{"speed": 500}}, not {reprlib.repr(values)}')
    valid = all_names([team])
    resolve(list(values.keys()), valid)  # refuses names that overlap
    changes: dict[Any, float] = {}
    for text, given in values.items():
        named = resolve([text], valid)
        items = list(given) if np.ndim(given) == 1 and text.strip() not in valid else [given]
        if len(items) != len(named):
            raise ValueError(f"{text} stands for {', '.join(named)}: name one of them, or give a value for each")
        for (name, numbers), item in zip(named.items(), items, strict=True):
            if numbers[0].path == ("speed",) and len({each.value < 0 for each in numbers}) > 1:
                raise ValueError(f"{name} would turn a motor round: name one motor's, as in motor1.speed")
            changes |= {each.address: number(name, item, each.unit, **each.bounds) for each in numbers}
    return with_numbers([team], changes)[0]


def with_numbers(teams: Sequence[Any], changes: Mapping[tuple[int | None, Path], float]) -> list[Any]:
    """Return copies of the teams, in which the number at each `Number.address` in `changes` has its new value."""

    def changes_to(owner: int | None) -> dict[Path, float]:
        return {path: value for (motor, path), value in changes.items() if motor == owner}

    motors: list[Any] = []
    for i, motor in enumerate(motor for team in teams for motor in team.motors):
        changed = _changed(motor, changes_to(i))
        # Like motors become one object, whose laws the theory prepares once.
        motors.append(next((each for each in motors if (each, each.name) == (changed, changed.name)), changed))
    remaining = iter(motors)
    regrouped = [replace(team, motors=[next(remaining) for _ in team.motors]) for team in teams]
    return [_changed(team, changes_to(None)) for team in regrouped]


def dotted(path: Path) -> str:
    """Return a path as it is typed, such as "detachment.values[2]"."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]


def column_name(name: str) -> str:
    """Return the heading of a varied number's column in a table of results, where "diffusivity" is a statistic."""
    return f"motors.{name}" if name == "diffusivity" else name


def _changed(record: Any, changes: dict[Path, float]) -> Any:
    """Return a copy of `record` with the changes. They are made at once, since a table may be invalid in between."""
    if not changes:
        return record
    if () in changes:
        return changes[()]
    parts: dict[Any, Any] = {}
    for key in {path[0] for path in changes}:
        part = record[key] if isinstance(key, int) else getattr(record, key)
        parts[key] = _changed(part, {path[1:]: value for path, value in changes.items() if path[0] == key})
    if isinstance(record, tuple):
        return tuple(parts.get(k, item) for k, item in enumerate(record))
    return replace(record, **parts)


def _prefixes(teams: Sequence[Any]) -> dict[str, tuple[int, ...]]:
    """Return the indices of the motors that each prefix stands for: "" for all, "motor2." or "kinesin-2.".

    With several teams, "motor2." is the second motor of the largest team, with every motor that has its name.
    """
    names = [motor.name for team in teams for motor in team.motors]
    by_name = {f"{name}.": tuple(i for i, other in enumerate(names) if other == name) for name in names}
    prefixes = {"": tuple(range(len(names)))}
    largest = max((team.motors for team in teams), key=len)
    for i, motor in enumerate(largest):
        if len(teams) == 1:
            prefixes[f"motor{i + 1}."] = (i,)
        elif all(other == motor for other in largest if other.name == motor.name):
            prefixes[f"motor{i + 1}."] = by_name[f"{motor.name}."]
    return prefixes | {prefix: indices for prefix, indices in by_name.items() if prefix not in prefixes}


def _expand(text: str, valid: Names, what: str) -> list[str]:
    """Return the valid names that `text` stands for: itself, or all the numbers of the law that it names."""
    if not isinstance(text, str):
        raise TypeError(f'a {what} must be text, such as "speed" or "detachment.rate", not {reprlib.repr(text)}')
    name = text.strip()
    if name in valid:
        return [name]
    inside = [each for each in valid if each.startswith((f"{name}.", f"{name}[")) and valid[each][0].in_use]
    # A table's points are seldom meant, and a fit could not tell all of them from its values.
    inside = [each for each in inside if ".points[" not in each or name.endswith(".points")]
    is_a_motor = f"{name}.speed" in valid
    if inside and not is_a_motor:
        return inside
    raise ValueError(_unknown(name, valid, what))


def _unknown(name: str, valid: Names, what: str) -> str:
    """Return the message for an unknown name: the nearest valid names, and then what a name is made of."""
    plain = dict.fromkeys(dotted(numbers[0].path) for numbers in valid.values())
    prefixes = [each.removesuffix("speed") for each in valid if each.endswith(".speed")]
    containing = [each for each in valid if name.lower() in each.lower()]
    without_prefix = [each for each in containing if each in plain]
    nearest = (without_prefix or containing)[:5] or difflib.get_close_matches(name.lower(), list(valid), n=3)
    hint = f"did you mean {' or '.join(map(repr, nearest))}? " if nearest else ""
    return (
        f"unknown {what} {reprlib.repr(name)}: {hint}Allowed: {', '.join(plain)}. "
        f"For a number that only some motors have or should change, begin with {' or '.join(prefixes)}"
    )


def _of_motor(index: int, motor: Any) -> Iterator[Number]:
    """Yield the numbers of a motor and of its built-in laws. A law that is the user's own function has none."""
    unused = ("diffusivity",) if motor.step_size else ("backstep_rate",)
    for each in _of_record(index, motor):
        yield each._replace(in_use=False) if each.path == unused else each
    for role in BUILT_IN:
        law = getattr(motor, role)
        if isinstance(law, Tabulated):
            yield from _of_table(index, law, role)
        elif is_built_in(law):
            yield from _of_record(index, law, role)


def _of_record(motor: int | None, record: Any, *prefix: str) -> Iterator[Number]:
    """Yield the numeric fields of a team, a motor or a law."""
    for spec in fields(record):
        if "bounds" in spec.metadata:
            value = getattr(record, spec.name)
            path = (*prefix, spec.name)
            yield Number(motor, path, value, spec.metadata["unit"], spec.metadata["bounds"], in_use=value is not None)


def _of_table(motor: int, law: Tabulated, role: str) -> Iterator[Number]:
    """Yield a tabulated law's knots. At zero a tether's force is 0 and a force-velocity law is 1, so those stay."""
    point_unit, value_unit = ROLE_UNITS[role]
    bounds = {"above": 0.0} if law.interpolation == "log" else {"least": 0.0} if role == "detachment" else {}
    movable = [k for k, point in enumerate(law.points) if point != 0 or role == "detachment"]
    yield from (Number(motor, (role, "values", k), law.values[k], value_unit, bounds) for k in movable)
    yield from (Number(motor, (role, "points", k), law.points[k], point_unit, {}) for k in movable)
