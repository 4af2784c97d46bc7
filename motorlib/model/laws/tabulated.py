"""A law of any role, from a table."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Checked, choice, number
from .calling import Array
from .detachment import capped_exponential

MAX_POINTS = 1000


@dataclass(frozen=True)
class Tabulated(Checked):
    """A law of any role from its `values` at increasing `points`.

    Points and values are in pN and 1/s for detachment, in nm and pN for a tether, and are force over stall force
    and a fraction of the speed for force-velocity.

    interpolation: "linear", or "log" to join the logarithms of positive values by straight lines.
    beyond: outside the table, "hold" the end values, "extend" the end segments, or "mirror": extend, and make the
        law odd. The default is to hold, except that a tether extends, or mirrors if it has no negative point.
    """

    points: tuple[float, ...]
    values: tuple[float, ...]
    interpolation: str = "linear"
    beyond: str | None = None

    def __post_init__(self) -> None:
        for name in ("points", "values"):
            given = getattr(self, name)
            if isinstance(given, str) or not np.iterable(given) or not 2 <= len(items := list(given)) <= MAX_POINTS:
                raise ValueError(f"Tabulated {name} must be a list of 2 to {MAX_POINTS:,} numbers")
            object.__setattr__(self, name, tuple(number(f"each of Tabulated {name}", item) for item in items))
        if len(self.points) != len(self.values):
            raise ValueError(f"Tabulated has {len(self.points)} points and {len(self.values)} values")
        for before, after in pairwise(self.points):
            if after <= before:
                raise ValueError(f"Tabulated points must increase, but {after:g} follows {before:g}")
        if choice("interpolation", self.interpolation, ("linear", "log")) == "log" and min(self.values) <= 0:
            raise ValueError(f"Tabulated values must be above 0 for log interpolation, not {min(self.values):g}")
        if self.beyond is not None:
            choice("beyond", self.beyond, ("hold", "extend", "mirror"))
        if self.beyond == "mirror" and (self.points[0] < 0 or self.points[0] == 0 != self.values[0]):
            raise ValueError("a mirrored Tabulated law has no negative point, and its value at 0 must be 0")

    @property
    def breaks(self) -> tuple[float, ...]:
        return (*(-point for point in self.points), *self.points) if self.beyond == "mirror" else self.points

    def __call__(self, argument: ArrayLike) -> Array:
        x = np.asarray(argument, dtype=float)
        if self.beyond != "mirror":
            return self._joined(x)
        # Between the first point and its mirror image the law is a line through the origin.
        first = self.points[0]
        share = np.clip(x / first, -1, 1) if first else np.sign(x)
        return share * self._joined(np.maximum(abs(x), first))

    def _joined(self, x: Array) -> Array:
        """Return the table interpolated at `x`, and held or extended beyond its ends, but not mirrored."""
        points = np.array(self.points)
        heights = np.log(self.values) if self.interpolation == "log" else np.array(self.values)
        height = np.interp(x, points, heights)
        if self.beyond in ("extend", "mirror"):
            slopes = np.diff(heights) / np.diff(points)
            height = height + slopes[0] * np.minimum(x - points[0], 0) + slopes[-1] * np.maximum(x - points[-1], 0)
        return capped_exponential(1.0, height) if self.interpolation == "log" else height

    def as_tether(self) -> "Tabulated":
        """Return this law with a tether's default for `beyond`, so that it pulls both ways and past its last point."""
        return replace(self, beyond=self.beyond or ("mirror" if self.points[0] >= 0 else "extend"))
