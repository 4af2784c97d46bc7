"""The parameters that a fit varies, and the coordinates in which the search moves them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.laws import Array
from ..model.names import Number, all_names, dotted, resolve, with_numbers
from ..model.team import Team

MAX_FREE = 50
REACH = math.log(1e4)  # the search stays within this factor of the start
# The size of a first move from a starting value that is zero, by unit. Any other unit is a fraction.
_FIRST_MOVES = {"1/s": 0.1, "1/(s pN)": 0.1, "nm": 5.0, "pN": 0.5, "pN/nm": 0.005, "nm²/s": 100.0}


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

    @property
    def closed_limits(self) -> tuple[float, ...]:
        """Those of the coordinate's `limits` that are bounds of the allowed values, and not only of the search."""
        return self.limits[:1] if self.kind == "closed" else ()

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
    # A fit varies the motors' numbers, and not the team's own, which describe the experiment.
    valid = {
        name: numbers
        for name, numbers in all_names(teams).items()
        if all(each.in_use and each.motor is not None for each in numbers)
    }
    parameters = [_parameter(name, numbers) for name, numbers in resolve(names, valid, "free parameter").items()]
    if len(parameters) > MAX_FREE:
        raise ValueError(f"a fit may have at most {MAX_FREE} free parameters, not {len(parameters)}")
    return parameters


def teams_at(teams: Sequence[Team], parameters: Sequence[Parameter], coordinates: Array) -> list[Team]:
    """Return the teams with each free parameter at its value for these coordinates."""
    changes: dict[Any, float] = {}
    for parameter, coordinate in zip(parameters, coordinates, strict=True):
        changes |= {(motor, parameter.path): parameter.value(coordinate) for motor in parameter.motors}
    return with_numbers(teams, changes)


def _bounds(number: Number) -> dict[str, float]:
    """Return the bounds within which a fit keeps a number, as keywords of `checks.number`."""
    if number.path == ("speed",):  # it keeps its sign, because the laws turn round with the motor
        return {"below" if number.value < 0 else "above": 0.0}
    return {"above": 0.0} if number.path == ("step_size",) else number.bounds


def _parameter(name: str, numbers: list[Number]) -> Parameter:
    """Return the free parameter that these motors' numbers share. It starts from the mean of their values."""
    motors = tuple(number.motor for number in numbers if number.motor is not None)
    path, unit, bounds = numbers[0].path, numbers[0].unit, _bounds(numbers[0])
    if any(_bounds(number) != bounds for number in numbers):
        raise ValueError(
            f"the motors cannot share {name}, since its allowed values differ between them: "
            f"free motor1.{dotted(path)} and motor2.{dotted(path)}, or give each kind of motor a name and free that"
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
