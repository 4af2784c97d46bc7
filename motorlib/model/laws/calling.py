"""What any law is, a user's own included, and how to call one safely."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import Checked, number

Array = NDArray[np.float64]
Function = Callable[[Any], Any]


@dataclass(frozen=True)
class Law(Checked):
    """Your own vectorised `function`, with the arguments (`breaks`) at which it has a jump or a kink.

    A detachment law maps pN to 1/s, a tether nm to pN, and a force-velocity law force over stall force to a
    fraction of the speed.
    """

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


def breaks_of(law: Function) -> tuple[float, ...]:
    """Return the arguments at which a law says that it has a jump or a kink."""
    points = getattr(law, "breaks", ())
    return tuple(number("a law's break", point) for point in np.atleast_1d(points).tolist())


def law_name(law: Function) -> str:
    """Return a description of a law that holds no memory address, so that it is the same from run to run."""
    text = repr(law)
    return getattr(law, "__name__", type(law).__name__) if " at 0x" in text else text


def evaluate(role: str, law: Function, argument: ArrayLike) -> Array:
    """Return a law's values as an array of the argument's shape. Overflow is left for the caller to judge."""
    x = np.asarray(argument, dtype=float)
    try:
        with np.errstate(all="ignore"):
            return np.broadcast_to(np.asarray(law(x), dtype=float), x.shape)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"the {role} law must map an array to an array of the same shape "
            f"(use np.exp and np.where, not math.exp and if): {error}"
        ) from error


def probe(law: Callable[[Array], Array], outwards: Array) -> Array:
    """Return a law's values at arguments that lead ever further out, with NaN from where it first raises an error."""
    values = np.full(len(outwards), np.nan)
    good, bad, trial = 0, len(outwards) + 1, len(outwards)
    while trial > good:
        try:
            with np.errstate(all="ignore"):
                values[:trial] = law(outwards[:trial])
            good = trial
        except Exception:  # a user's function can raise anything, and here that only marks the end of its range
            bad = trial
        trial = (good + bad) // 2
    return values
