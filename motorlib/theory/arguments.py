"""Checks on the arguments of the theory's public functions."""

import reprlib
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from ..model.laws import Array

MAX_POINTS = 10_000


def require_stage(given: object, kind: type, call: str) -> None:
    """Raise a TypeError that shows the right `call`, unless `given` is the `kind` that the stage before returns."""
    if not isinstance(given, kind):
        raise TypeError(f"this stage takes the result of the one before, as in {call}, not a {type(given).__name__}")


def real_array(name: str, given: object) -> Array:
    """Return `given` as an array of floats. Text, None and NaN are refused with a ValueError that gives the `name`."""
    with suppress(TypeError, ValueError):
        if np.asarray(given).dtype.kind in "iufO" and not np.isnan(array := np.asarray(given, dtype=float)).any():
            return array
    raise ValueError(f"{name} must be a number or an array of numbers, not {reprlib.repr(given)}")


def checked_points(name: str, given: ArrayLike, least: float = -np.inf) -> Array:
    """Return the points at which a distribution is asked for as an array, if they are finite and at least `least`."""
    points = np.array(real_array(name, given))
    if not 1 <= points.size <= MAX_POINTS or not np.isfinite(points).all():
        raise ValueError(f"{name} must be from 1 to {MAX_POINTS:,} finite numbers")
    if points.min() < least:
        raise ValueError(f"{name} must be at least {least:g}, not {points.min():g}")
    return points
