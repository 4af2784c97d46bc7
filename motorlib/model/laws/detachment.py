"""A motor's rate of detaching in 1/s, against force in pN."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Checked, quantity
from .calling import Array


@dataclass(frozen=True)
class Constant(Checked):
    """Detachment at one `rate` (1/s), whatever the force. A zero rate is a motor that never detaches."""

    rate: float = quantity("1/s", least=0)

    def __call__(self, force: ArrayLike) -> Array:
        return np.full(np.shape(force), self.rate)


@dataclass(frozen=True)
class Bell(Checked):
    """Detachment at rate * exp(|F| / force), with `rate` in 1/s and `force` in pN."""

    rate: float = quantity("1/s", least=0)
    force: float = quantity("pN", above=0)
    breaks = (0.0,)

    def __post_init__(self) -> None:
        if isinstance(self.force, Real) and self.force < 0:
            raise ValueError(
                f"Bell force (pN) must be above 0, not {self.force:g}. A rate that falls with load is a catch bond: "
                "use CatchSlip(catch_rate, catch_force, slip_rate, slip_force), or catch_slip in a file"
            )
        super().__post_init__()

    def __call__(self, force: ArrayLike) -> Array:
        return capped_exponential(self.rate, np.abs(force) / self.force)


@dataclass(frozen=True)
class CatchSlip(Checked):
    """Detachment at catch_rate * exp(-F / catch_force) + slip_rate * exp(F / slip_force), in 1/s and pN.

    F keeps its sign, so hindering load closes the first pathway and opens the second. Either rate may be zero.
    """

    catch_rate: float = quantity("1/s", least=0)
    catch_force: float = quantity("pN", above=0)
    slip_rate: float = quantity("1/s", least=0)
    slip_force: float = quantity("pN", above=0)

    def __call__(self, force: ArrayLike) -> Array:
        f = np.asarray(force, dtype=float)
        catch = capped_exponential(self.catch_rate, -f / self.catch_force)
        slip = capped_exponential(self.slip_rate, f / self.slip_force)
        return catch + slip


@dataclass(frozen=True)
class DoubleExponential(Checked):
    """One Bell law for each direction of load, in 1/s and pN. As in the paper, exactly zero force is assisting."""

    assisting_rate: float = quantity("1/s", least=0)
    hindering_rate: float = quantity("1/s", least=0)
    assisting_force: float = quantity("pN", above=0)
    hindering_force: float = quantity("pN", above=0)
    breaks = (0.0,)

    def __call__(self, force: ArrayLike) -> Array:
        hindered = np.asarray(force) > 0
        scale = np.where(hindered, self.hindering_force, self.assisting_force)
        return capped_exponential(np.where(hindered, self.hindering_rate, self.assisting_rate), np.abs(force) / scale)


@dataclass(frozen=True)
class ExponentialLinear(Checked):
    """A Bell law (`rate` in 1/s, `force` in pN) up to |F| = `crossover` (pN), then a straight line.

    slope: that line's, in 1/(s pN); by default the tangent.
    """

    rate: float = quantity("1/s", least=0)
    force: float = quantity("pN", above=0)
    crossover: float = quantity("pN", least=0)
    slope: float | None = quantity("1/(s pN)", None, least=0)

    @property
    def breaks(self) -> tuple[float, ...]:
        return (-self.crossover, 0.0, self.crossover)

    def __call__(self, force: ArrayLike) -> Array:
        size = np.abs(force)
        rate = capped_exponential(self.rate, np.minimum(size, self.crossover) / self.force)
        slope = rate / self.force if self.slope is None else self.slope
        return rate + slope * np.maximum(size - self.crossover, 0)


def capped_exponential(rate: ArrayLike, exponent: Array) -> Array:
    """rate * exp(exponent). Grids reach forces that no motor survives, and the cap keeps those rates finite."""
    return np.asarray(rate) * np.exp(np.minimum(exponent, 300.0))
