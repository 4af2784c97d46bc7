"""The parameters that a fit varies, and the coordinates in which the search moves them.

A parameter's coordinate u is 0 at its starting value, and changes by 1 for a large move. Its value is

    anchor + scale × exp(u)                  if the anchor is a bound that may not be reached, and otherwise
    anchor + scale × sinh(origin + u),

which is logarithmic far from the anchor, and linear near it.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.laws import Array
from ..model.names import Number, all_names, dotted, resolve, with_numbers
from ..model.team import Team
from .incomplete import Mixture

INCOMPLETE = "incomplete"
MAX_FREE = 50
REACH = math.log(1e4)  # the search stays within this factor of the start
# The size of a first move from a starting value that is zero, by unit. Any other unit is a fraction.
_FIRST_MOVES = {"1/s": 0.1, "1/(s pN)": 0.1, "nm": 5.0, "pN": 0.5, "pN/nm": 0.005, "nm²/s": 100.0}


@dataclass(frozen=True)
class Parameter:
    """One free number, which one or more motors share.

    motors: their indices, counted through all the teams. The share of incomplete runs belongs to no motor.
    path: the attributes and indices that lead from a motor to the number.
    kind: "open" if the anchor is a bound that may not be reached, "closed" if it is one that may, "none" if it is no
        bound, and "share" if the value goes from an anchor of 0 up to 1.
    """

    name: str
    unit: str
    motors: tuple[int, ...]
    path: tuple[Any, ...]
    anchor: float
    scale: float
    origin: float
    kind: str

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest coordinate that the search may try."""
        if self.kind == "share":
            return -self.origin, math.asinh(1 / self.scale) - self.origin
        return -self.origin if self.kind == "closed" else -REACH, REACH

    @property
    def closed_limits(self) -> tuple[float, ...]:
        """Those of the coordinate's `limits` that are bounds of the allowed values, and not only of the search."""
        return {"share": self.limits, "closed": self.limits[:1]}.get(self.kind, ())

    def value(self, coordinate: float) -> float:
        """Return the parameter's value at this coordinate."""
        shape = np.exp if self.kind == "open" else np.sinh
        return float(self.anchor + self.scale * shape(self.origin + coordinate))

    def slope(self, coordinate: float) -> float:
        """Return the derivative of the parameter's value with respect to its coordinate."""
        shape = np.exp if self.kind == "open" else np.cosh
        return float(self.scale * shape(self.origin + coordinate))

    def farthest(self, side: int) -> float:
        """Return the end of the allowed values that lies in the direction `side` (±1) of the coordinate."""
        if side < 0 and self.kind != "none":
            return self.anchor
        return 1.0 if self.kind == "share" else math.copysign(math.inf, side * self.scale)


def free_parameters(mixtures: Sequence[Mixture], free: str | Iterable[str]) -> list[Parameter]:
    """Return the parameters that `free` names. The name of a law, or of a table's `values`, stands for its numbers."""
    texts = [free] if isinstance(free, str) else list(free) if isinstance(free, Iterable) else []
    teams = [mixture.team for mixture in mixtures]
    names = _split(" ".join(texts), teams) if all(isinstance(text, str) for text in texts) else []
    if not names:
        raise TypeError(f'free must be a list of one or more names, such as ["speed", "detachment.rate"], not {free!r}')
    # A fit varies the motors' numbers, and not the team's own, which describe the experiment.
    valid = {
        name: numbers
        for name, numbers in all_names(teams).items()
        if all(each.in_use and each.motor is not None for each in numbers)
    }
    valid[INCOMPLETE] = [Number(motor=None, path=(INCOMPLETE,), value=None, unit="", bounds={})]
    parameters = [
        _incomplete_parameter(mixtures) if name == INCOMPLETE else _parameter(name, numbers)
        for name, numbers in resolve(names, valid, "free parameter").items()
    ]
    if len(parameters) > MAX_FREE:
        raise ValueError(f"a fit may have at most {MAX_FREE} free parameters, not {len(parameters)}")
    return parameters


def _split(text: str, teams: Sequence[Team]) -> list[str]:
    """Return the names in a text. Spaces and commas separate them, except within the name of one of the motors."""
    motor_names = sorted({motor.name for team in teams for motor in team.motors}, key=len, reverse=True)
    prefix = "|".join(re.escape(f"{name}.") for name in motor_names)
    return re.findall(rf"(?:{prefix})?[^\s,]+", text)


def teams_at(teams: Sequence[Team], parameters: Sequence[Parameter], coordinates: Array) -> list[Team]:
    """Return the teams with each free parameter at its value for these coordinates."""
    changes: dict[Any, float] = {}
    for parameter, coordinate in zip(parameters, coordinates, strict=True):
        changes |= {(motor, parameter.path): parameter.value(coordinate) for motor in parameter.motors}
    return with_numbers(teams, changes)


def _incomplete_parameter(mixtures: Sequence[Mixture]) -> Parameter:
    """Return the free share of incomplete runs. It starts from the share that was given, or from 0.1."""
    given = {mixture.incomplete for mixture in mixtures if len(mixture.team.motors) > 1}
    if not given:
        raise ValueError("incomplete can be free only for a team of two or more motors, and every table is of one")
    if len(given) > 1:
        raise ValueError("a free incomplete is one share for all the tables of teams, so give it one starting value")
    start = given.pop() or 0.1
    scale = 0.3  # a large move of a share
    return Parameter(INCOMPLETE, "share of runs", (), (INCOMPLETE,), 0.0, scale, math.asinh(start / scale), "share")


def _bounds(number: Number) -> dict[str, float]:
    """Return the bounds within which a fit keeps a number, as keywords of `checks.number`."""
    if number.path == ("speed",):  # it keeps its sign, because the laws turn round with the motor
        return {"below" if number.value < 0 else "above": 0.0}
    return {"above": 0.0} if number.path == ("step_size",) else number.bounds


def _parameter(name: str, numbers: list[Number]) -> Parameter:
    """Return the free parameter that these motors' numbers share. It starts from the mean of their values."""
    motors = tuple(each.motor for each in numbers if each.motor is not None)
    path = numbers[0].path
    unit = numbers[0].unit
    bounds = _bounds(numbers[0])
    if any(_bounds(each) != bounds for each in numbers):
        raise ValueError(
            f"the motors cannot share {name}, since its allowed values differ between them: "
            f"free motor1.{dotted(path)} and motor2.{dotted(path)}, or give each kind of motor a name and free that"
        )
    start = sum(each.value for each in numbers) / len(numbers)
    relation, anchor = next(iter(bounds.items()), ("none", 0.0))
    if relation in ("above", "below"):
        if start == anchor:
            raise ValueError(f"{name} cannot be fitted from a start of {start:g}: give a rough value, with its sign")
        return Parameter(name, unit, motors, path, anchor, start - anchor, 0.0, "open")
    scale = abs(start - anchor) / 10 or _FIRST_MOVES.get(unit, 0.05)
    if relation == "none":
        scale = max(5 * scale, _FIRST_MOVES.get(unit, 0.1))
    elif relation == "most":
        scale = -scale
    kind = "none" if relation == "none" else "closed"
    return Parameter(name, unit, motors, path, anchor, scale, math.asinh((start - anchor) / scale), kind)
