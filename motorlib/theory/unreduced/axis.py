"""B-splines along one tether's extension, and the integrals of that motor's laws against them.

The depth of an extension is minus the logarithm of its estimated probability, relative to the most likely extension.
A mesh is coarser where the depth is greater, and ends at a depth that grows with each level of refinement.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BSpline

from ...model.laws import Array
from ...model.response import Response
from .reach import DEEPEST, Reach

DEGREE = 4
GROWTH = 1.3  # of the number of intervals, from one level to the next
_FIRST_INTERVALS = (8, 30)  # the least and the most on the coarsest mesh
_FIRST_SPACING = 1.6  # in length scales
_FIRST_DEPTH = 8.0  # at the ends of the coarsest mesh
_DEPTH_PER_LEVEL = 2.0
_THINNING = 8.0  # the depth at which the spacing is doubled
_COARSER_ON_THE_WAY = 1.4  # how much coarser the mesh may be between no extension and a loaded one
_GRADING = 0.25  # a mesh's length scale grows by at most this much per nm
_DAMPING = 0.03  # a zigzag then decays about as fast as the drift would carry it over one interval
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(DEGREE + 3)


class Axis:
    """The splines of one motor on these `knots` (nm). They add up to 1, so a constant has constant coefficients.

    extension, weights: the nodes and weights (nm) of a Gauss-Legendre quadrature over the mesh.
    force, values, slopes: the tether's force (pN), and a row of every spline's value and slope, at each node.
    mass, derivative, second_derivative: the matrices of ∫ spline × spline, spline × spline' and spline × spline''.
    """

    def __init__(self, response: Response, knots: Array):
        self.response, self.knots = response, knots
        self._splines = BSpline.construct_fast(knots, np.eye(len(knots) - DEGREE - 1), DEGREE)

        # Between these edges every integrand is smooth.
        step = response.motor.step_size or 0.0
        edges = np.concatenate([knots - step, knots, knots + step, response.breaks])
        edges = np.unique(np.clip(edges, knots[0], knots[-1]))
        half_widths = np.diff(edges)[:, None] / 2
        self.extension = (edges[:-1, None] + half_widths * (1 + _NODES)).ravel()
        self.weights = (half_widths * _WEIGHTS).ravel()

        self.force = response.force(self.extension)
        self.values = self.at(self.extension)
        self.slopes = self._splines(self.extension, 1)
        self.mass = self.integral()
        self.derivative = self.integral(trial=self.slopes)
        # This is by parts. Leaving out the boundary term makes the ends reflect.
        self.second_derivative = -(self.slopes.T * self.weights) @ self.slopes

    def at(self, extension: Array) -> Array:
        """Return a row of every spline's value for each extension. Outside the mesh it is that at the nearer end."""
        return self._splines(np.clip(extension, self.knots[0], self.knots[-1]))

    def integral(self, coefficient: Array | float = 1.0, trial: Array | None = None) -> Array:
        """Return the matrix of ∫ spline × coefficient × trial, where `trial` is the splines unless it is given."""
        return (self.values.T * (self.weights * coefficient)) @ (self.values if trial is None else trial)

    @cached_property
    def _zigzags(self) -> tuple[Array, Array]:
        """The force (pN) at each simple knot, and a row that measures the jump of the highest derivative there."""
        distinct, repeats = np.unique(self.knots, return_counts=True)
        jumps = np.diff(self._splines((distinct[1:] + distinct[:-1]) / 2, DEGREE), axis=0)[repeats[1:-1] == 1]
        return self.response.force(distinct[repeats == 1]), jumps / abs(jumps).sum(axis=1, keepdims=True)

    def damping(self, drift: Callable[[Array], Array]) -> Array:
        """Return a matrix that keeps a `drift` (nm/s, a function of force) from zigzags where it outruns diffusion.

        It penalises the jumps of the highest derivative, so it is of the order of the splines' own error.
        """
        force, jumps = self._zigzags
        return -_DAMPING * (jumps.T * abs(drift(force))) @ jumps

    def interpolation(self) -> tuple[Array, Array]:
        """Return Greville's points (nm), and the matrix that turns a function's values there into its coefficients."""
        points = np.convolve(self.knots[1:-1], np.ones(DEGREE) / DEGREE, "valid")
        return points, np.linalg.inv(self.at(points)).astype(float)


class Mesher:
    """Ever finer and wider meshes for one motor: dense where its laws change quickly, and where it often is."""

    def __init__(self, response: Response, reach: Reach, load: float):
        self._response = response
        self._loaded = float(response.extension_at(load)) if load else 0.0  # nm
        near = np.flatnonzero(reach.depth < DEEPEST)
        kept = slice(max(near[0] - 1, 0), near[-1] + 2)
        self._y = reach.extension[kept]  # nm
        self._depth = reach.depth[kept]
        self._length = self._length_scale()
        spacing = _FIRST_SPACING * self._length * (1 + np.minimum(self._depth, DEEPEST) / _THINNING)
        # The number of intervals of the coarsest mesh up to each extension, which knots then divide evenly.
        self._count = cumulative_trapezoid(1 / spacing, self._y, initial=0)
        natural = np.ptp(np.interp(self._ends(0), self._y, self._count))
        self._count *= np.clip(natural, *_FIRST_INTERVALS) / natural
        self._breaks = self._rough_breaks()

    def knots(self, level: int) -> Array:
        """Return the knots (nm) of the mesh at a `level` of refinement, from 0."""
        low, high = self._ends(level)
        count = self._count * GROWTH**level
        ends = np.interp([low, high], self._y, count)
        fixed = [low, high]  # and the breaks that are not too close together, up to one for every four intervals
        for point in self._breaks:
            apart = abs(np.interp(point, self._y, count) - np.interp(fixed, self._y, count)).min()
            if low < point < high and apart > 0.2 and len(fixed) - 2 < (ends[1] - ends[0]) / 4:
                fixed.append(point)
        fixed.sort()
        marks = np.interp(fixed, self._y, count)
        # Where a law jumps, so does the solution's second derivative; a repeated knot lets the splines do that.
        knots = [np.repeat(fixed, DEGREE - 1), np.repeat([low, high], 2)]
        for start, stop in zip(marks[:-1], marks[1:], strict=True):
            between = np.linspace(start, stop, int(np.ceil(stop - start)) + 1)[1:-1]
            knots.append(np.interp(between, count, self._y))
        return np.sort(np.concatenate(knots))

    def _ends(self, level: int) -> tuple[float, float]:
        """Return the least and the greatest extension (nm) of the mesh at this `level`."""
        end_depth = _FIRST_DEPTH + _DEPTH_PER_LEVEL * level
        most_likely = int(np.argmin(self._depth))
        # The depth grows on both sides of its minimum, so each side can be inverted.
        leftwards = slice(most_likely, None, -1)
        rightwards = slice(most_likely, None)
        low = np.interp(end_depth, self._depth[leftwards], self._y[leftwards])
        high = np.interp(end_depth, self._depth[rightwards], self._y[rightwards])
        return float(low), float(high)

    def _laws(self, y: Array) -> Array:
        """Return three rows: the force (pN) at `y`, and the drift and rate on scales where 1 is a large change."""
        response = self._response
        force = response.force(y)
        speed = abs(response.motor.speed) or 1.0
        floor = 0.1 * np.median(response.detachment_rate(response.force(self._y[self._depth < 2]))) + 1e-12
        return np.array(
            [force, np.arcsinh(3 * response.drift(force) / speed), np.log(response.detachment_rate(force) + floor) / 2]
        )

    def _length_scale(self) -> Array:
        """Return the thermal length (nm) at each extension, or the distance over which a law changes if less."""
        y = self._y
        slopes = abs(np.diff(self._laws(y))) / np.diff(y)
        across_break = np.diff(np.searchsorted(self._response.breaks, y - 1e-9)) > 0
        across_break |= np.diff(np.searchsorted(self._response.breaks, y + 1e-9)) > 0
        steepest = np.maximum(
            np.sqrt(slopes[0] / self._response.thermal_energy), slopes[1:].max(axis=0) * ~across_break
        )
        length = 1 / (np.append(steepest, steepest[-1]) + 1e-9)
        # A run's first moments take every tether from no extension to a loaded one, with the motors still level.
        # What is left of the run bends there, where the leader changes, even if the tethers are slack on the way.
        on_the_way = (y >= min(self._loaded, 0)) & (y <= max(self._loaded, 0))
        if on_the_way.any():
            length[on_the_way] = np.minimum(length[on_the_way], _COARSER_ON_THE_WAY * length[on_the_way].min())
        from_left = _GRADING * y + np.minimum.accumulate(length - _GRADING * y)
        from_right = np.minimum.accumulate((length + _GRADING * y)[::-1])[::-1] - _GRADING * y
        return np.minimum(from_left, from_right)

    def _rough_breaks(self) -> Array:
        """Return the breaks that deserve a knot, roughest first. A finely tabulated law has many, and none does."""
        breaks = self._response.breaks
        length = np.interp(breaks, self._y, self._length)
        before, left, right, after = (self._laws(breaks + side * length) for side in (-2e-3, -1e-3, 1e-3, 2e-3))
        jump = abs(right - left - (left - before) - (after - right))
        kink = abs(after - right - left + before) / 1e-3
        roughness = jump + kink
        roughness[0] *= length / self._response.thermal_energy  # the force's row, in thermal units
        roughness = roughness.sum(axis=0) * np.exp(-np.interp(breaks, self._y, self._depth) / 2)
        order = np.argsort(-roughness)
        return breaks[order][roughness[order] > 0.05]
