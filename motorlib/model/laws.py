"""Force-velocity, detachment and tether laws.

A law is anything that maps an array to an array, with an optional `breaks` attribute listing the arguments at
which it is not smooth. Each is read in its motor's walking direction: a positive force or extension hinders.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .checks import Checked, number, quantity

Array = NDArray[np.float64]
Function = Callable[[Any], Any]


@dataclass(frozen=True)
class Law(Checked):
    """Your own vectorised `function`, with the arguments at which it has a jump or a kink."""

    function: Function
    breaks: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"Law function must be callable, not {self.function!r}")
        object.__setattr__(self, "breaks", breaks_of(self))

    def __call__(self, argument: ArrayLike) -> Array:
        return self.function(np.asarray(argument, dtype=float))

    def __repr__(self) -> str:
        return f"Law({law_name(self.function)}, breaks={self.breaks})"


@dataclass(frozen=True)
class Sigmoid(Checked):
    """The paper's g(x) = A - B tanh(Cx - D) of x = force / stall force, between its two limits."""

    fastest: float = quantity("fraction of the speed", 1.2, above=1)
    slowest: float = quantity("fraction of the speed", -0.1, below=0)

    def __call__(self, load: ArrayLike) -> Array:
        a, b = (self.fastest + self.slowest) / 2, (self.fastest - self.slowest) / 2
        d = np.arctanh((1 - a) / b)  # g(0) = 1
        c = d + np.arctanh(a / b)  # g(1) = 0
        return a - b * np.tanh(c * np.asarray(load) - d)


@dataclass(frozen=True)
class Linear(Checked):
    """g(x) = 1 - x, held between `slowest` and `fastest`: by default no speed-up and no backward walking."""

    fastest: float = quantity("fraction of the speed", 1.0, least=1)
    slowest: float = quantity("fraction of the speed", 0.0, most=0)

    @property
    def breaks(self) -> tuple[float, ...]:
        return (1 - self.fastest, 1 - self.slowest)

    def __call__(self, load: ArrayLike) -> Array:
        return np.clip(1.0 - np.asarray(load), self.slowest, self.fastest)


@dataclass(frozen=True)
class Constant(Checked):
    """Detachment at one rate, whatever the force. A zero rate is a motor that never lets go."""

    rate: float = quantity("1/s", least=0)

    def __call__(self, force: ArrayLike) -> Array:
        return np.full(np.shape(force), self.rate)


@dataclass(frozen=True)
class Bell(Checked):
    """Detachment at rate * exp(|F| / force)."""

    rate: float = quantity("1/s", least=0)
    force: float = quantity("pN", above=0)
    breaks = (0.0,)

    def __call__(self, force: ArrayLike) -> Array:
        return _exponential(self.rate, np.abs(force) / self.force)


@dataclass(frozen=True)
class DoubleExponential(Checked):
    """One Bell law for each direction of load. As in the paper, exactly zero force counts as assisting."""

    assisting_rate: float = quantity("1/s", least=0)
    hindering_rate: float = quantity("1/s", least=0)
    assisting_force: float = quantity("pN", above=0)
    hindering_force: float = quantity("pN", above=0)
    breaks = (0.0,)

    def __call__(self, force: ArrayLike) -> Array:
        hindered = np.asarray(force) > 0
        scale = np.where(hindered, self.hindering_force, self.assisting_force)
        return _exponential(np.where(hindered, self.hindering_rate, self.assisting_rate), np.abs(force) / scale)


@dataclass(frozen=True)
class ExponentialLinear(Checked):
    """A Bell law up to |F| = `crossover`, then a straight line of the given `slope` (by default, the tangent)."""

    rate: float = quantity("1/s", least=0)
    force: float = quantity("pN", above=0)
    crossover: float = quantity("pN", least=0)
    slope: float | None = quantity("1/(s pN)", None, least=0)

    @property
    def breaks(self) -> tuple[float, ...]:
        return (-self.crossover, 0.0, self.crossover)

    def __call__(self, force: ArrayLike) -> Array:
        size = np.abs(force)
        rate = _exponential(self.rate, np.minimum(size, self.crossover) / self.force)
        slope = rate / self.force if self.slope is None else self.slope
        return rate + slope * np.maximum(size - self.crossover, 0)


@dataclass(frozen=True)
class Hookean(Checked):
    """The paper's tether: force = stiffness * extension."""

    stiffness: float = quantity("pN/nm", above=0)

    def __call__(self, extension: ArrayLike) -> Array:
        return self.stiffness * np.asarray(extension)


@dataclass(frozen=True)
class Slack(Checked):
    """No force while |extension| is below `rest_length`, and a Hookean spring beyond."""

    stiffness: float = quantity("pN/nm", above=0)
    rest_length: float = quantity("nm", least=0)

    @property
    def breaks(self) -> tuple[float, ...]:
        return (-self.rest_length, self.rest_length)

    def __call__(self, extension: ArrayLike) -> Array:
        y = np.asarray(extension)
        return self.stiffness * (y - np.clip(y, -self.rest_length, self.rest_length))


@dataclass(frozen=True)
class Stiffening(Checked):
    """A tether whose slope turns smoothly from `initial_stiffness` to `stiffness` over about `length`."""

    stiffness: float = quantity("pN/nm", above=0)
    initial_stiffness: float = quantity("pN/nm", least=0)
    length: float = quantity("nm", above=0)

    def __call__(self, extension: ArrayLike) -> Array:
        x = np.asarray(extension) / self.length
        return self.length * (self.stiffness * (x - np.tanh(x)) + self.initial_stiffness * np.tanh(x))


BUILT_IN: dict[str, dict[str, type]] = {
    "force_velocity": {"sigmoid": Sigmoid, "linear": Linear},
    "detachment": {
        "constant": Constant,
        "bell": Bell,
        "double_exponential": DoubleExponential,
        "exponential_linear": ExponentialLinear,
    },
    "tether": {"hookean": Hookean, "slack": Slack, "stiffening": Stiffening},
}


def _exponential(rate: ArrayLike, exponent: Array) -> Array:
    # Grids reach forces that no motor survives; the cap keeps those rates finite.
    return np.asarray(rate) * np.exp(np.minimum(exponent, 300.0))


def breaks_of(law: Function) -> tuple[float, ...]:
    points = getattr(law, "breaks", ())
    return tuple(number("a law's break", point) for point in np.atleast_1d(points).tolist())


def law_name(law: Function) -> str:
    """A description that holds no memory address, so that it is the same from run to run."""
    text = repr(law)
    return getattr(law, "__name__", type(law).__name__) if " at 0x" in text else text


def evaluate(role: str, law: Function, argument: ArrayLike) -> Array:
    """Call a law that may be a user's. Overflow is left for the caller to judge."""
    x = np.asarray(argument, dtype=float)
    try:
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(law(x), dtype=float), x.shape)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"the {role} law must map an array to an array of the same shape "
            f"(use np.exp and np.where, not math.exp and if): {error}"
        ) from error
