"""Finding the optimum, and the ends of a profile-likelihood interval."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import brentq, least_squares, lsq_linear

from ..model.checks import ConvergenceError
from ..model.laws import Array
from ..model.team import Team
from ..progress import progress
from .free import Parameter, teams_at
from .likelihood import Joint

# The theory's grids adapt, so its results have rare jumps of about 1e-6. A short step seldom straddles one.
STEP = 1e-4
MAX_EVALUATIONS = 150  # of the cost in one descent, apart from those for its derivatives
SETTLED = 2e-4  # the cost that Newton's step could still gain; it is 0.02 standard errors long
STALLED = 0.02  # the same, for a descent that can get no further
_RIDGE = 0.01  # a direction along which a large move gains less than this is flat


class _Settled(Exception):
    """Stops scipy, whose own tests are relative and cost one more round of derivatives."""


@dataclass(frozen=True)
class Trial:
    """Coordinates, with the theory's outputs there and their slopes along the coordinates that were free to move."""

    coordinates: Array
    outputs: Array
    slopes: Array
    cost: float

    def is_at(self, coordinates: Array, outputs: Array) -> bool:
        return np.array_equal(self.coordinates, coordinates) and np.array_equal(self.outputs, outputs)


class ProfileEnd(NamedTuple):
    """One end of a parameter's interval.

    coordinates: of all the parameters there. At an end that is not `set_by_data`, they are the farthest ones tried.
    """

    value: float
    coordinates: Array
    set_by_data: bool


class Search:
    def __init__(self, teams: list[Team], parameters: list[Parameter], likelihood: Joint):
        self.teams, self.parameters, self.likelihood = teams, parameters, likelihood
        self.low, self.high = np.transpose([parameter.limits for parameter in parameters])
        self.tick: Callable[[], object] | None = None
        self.latest: Trial | None = None  # its slopes serve again if only the weights have changed since
        self.failure = ""  # why the theory last had no answer

    @contextmanager
    def showing(self, label: str) -> Iterator[None]:
        """Count the theory's evaluations, once the work has lasted a few seconds."""
        with progress(label, "trials") as report:
            trials = count(1)
            self.tick = lambda: report(next(trials))
            try:
                yield
            finally:  # a fit keeps its search, and a function cannot be pickled
                self.tick = None

    def outputs(self, coordinates: Array) -> Array | None:
        """None where the motors are not valid, or the theory has no answer for them."""
        if self.tick:
            self.tick()
        try:
            with np.errstate(all="ignore"):
                outputs = self.likelihood.outputs(teams_at(self.teams, self.parameters, coordinates))
        except (ValueError, ArithmeticError, RuntimeError) as error:
            self.failure = str(error)
            return None
        if not (abs(outputs) < 1e100).all():
            self.failure = "its rates are too extreme"
            return None
        return outputs

    def slope(self, coordinates: Array, outputs: Array, j: int) -> Array:
        for step in (STEP, -STEP):
            moved = self.outputs(coordinates + step * np.eye(len(coordinates))[j])
            if moved is not None:
                return (moved - outputs) / step
        raise ConvergenceError(f"the fit did not converge, since {self.parameters[j].name} cannot move: {self.failure}")

    def descend(self, start: Array, fixed: int | None = None, settled: float = SETTLED) -> Trial:
        """The minimum downhill from `start`, by Fisher's scoring within a trust region."""
        moving = np.flatnonzero(np.arange(len(start)) != fixed)
        start = np.clip(start, self.low, self.high)
        for _ in range(3):  # a fresh trust region gets past a jump of the theory's grids
            descent = _Descent(self, start, moving, settled)
            point = descent.run()
            if descent.converged:
                return point
            start = point.coordinates
        where = ", ".join(f"{p.name} = {p.value(u):.3g}" for p, u in zip(self.parameters, start, strict=True))
        cause = f" Near there, {self.failure}." if descent.blocked else ""
        raise ConvergenceError(
            f"the fit did not converge, and stopped at {where}.{cause} Try other starting values, or free fewer"
        )

    def profile_end(self, best: Trial, covariance: Array, j: int, side: int, depth: float) -> ProfileEnd:
        """The value of parameter j at which the cost, minimised over the others, has risen by `depth`² / 2.

        The square root of that rise, the height, is nearly linear in the coordinate, so few trials are needed.
        """
        parameter, centre, variance = self.parameters[j], best.coordinates[j], covariance[j, j]
        room = abs((self.high if side > 0 else self.low)[j] - centre)
        alone = np.eye(len(covariance))[j]
        ways = [covariance[j] / variance, alone] if 0 < variance < 1 else [alone]
        heights, inside = {0.0: 0.0}, best.coordinates
        points = {0.0: best.coordinates}

        def excess(distance: float) -> float:
            nonlocal inside
            if distance not in heights:
                guesses = [inside + (centre + side * distance - inside[j]) * way for way in ways]
                heights[distance], points[distance] = self._height(best, guesses, j, depth)
                inside = points[distance] if heights[distance] < depth else inside
            miss = min(heights[distance] / depth, 3) - 1
            return miss if abs(miss) > 0.02 else 0.0

        near, far = 0.0, min(depth * np.sqrt(variance) or 1.0, 1.0, room)
        while excess(far) < 0:
            if far >= room:
                return ProfileEnd(parameter.farthest(side), inside, set_by_data=False)
            near, far = far, min(far * (2 if near else depth / max(heights[far], depth / 2.5)), room)
        end = brentq(excess, near, far, rtol=1e-2)
        if excess(end) == 0:
            inside = points[end]
            end = min(end * depth / heights[end], room)
        elif heights[min(each for each in heights if heights[each] > depth)] == np.inf:
            # The theory ends before the data have ruled anything out.
            return ProfileEnd(parameter.farthest(side), inside, set_by_data=False)
        return ProfileEnd(parameter.value(centre + side * end), inside, set_by_data=True)

    def _height(self, best: Trial, guesses: list[Array], j: int, depth: float) -> tuple[float, Array]:
        """Of the profile, with the coordinates on it. It is infinite where no descent succeeds."""
        for guess in guesses:
            with suppress(ConvergenceError):
                point = self.descend(guess, j, settled=1e-3 * depth**2)
                break
        else:
            return np.inf, best.coordinates
        if point.cost < best.cost - max(depth**2 / 8, 0.1):
            raise ConvergenceError(
                f"the fit is only a local optimum: a better one has {self.parameters[j].name} near "
                f"{self.parameters[j].value(point.coordinates[j]):.3g}. Start from there"
            )
        return np.sqrt(2 * max(point.cost - best.cost, 0)), point.coordinates


class _Descent:
    """One call of scipy's bounded least squares, which is sturdy where the information is singular.

    A likelihood is no sum of squares, but the solver sees only r·r/2, Jᵀr and JᵀJ. So it is given one residual that
    holds the cost, and a Jacobian whose other rows are a square root of the information.
    """

    def __init__(self, search: Search, start: Array, moving: np.ndarray, settled: float):
        self.search, self.start, self.moving, self.settled = search, start, moving, settled
        self.converged = self.blocked = False
        self._try = lru_cache(1)(self._evaluate)  # scipy asks for the cost and its derivatives separately
        _, outputs, cost = self._try(*np.zeros(len(moving)))
        if outputs is None:
            raise ConvergenceError(f"the theory has no answer at the starting values: {search.failure}")
        self.point = Trial(start, outputs, np.zeros((0, *outputs.shape)), cost)
        # So large that the first row of the Jacobian adds nothing to the information.
        self.offset = 100 * (abs(cost) + outputs.size)
        self.gain = self.length = np.inf

    def run(self) -> Trial:
        search, moving = self.search, self.moving
        bounds = (search.low - self.start)[moving], (search.high - self.start)[moving]
        try:
            if not len(moving):
                raise _Settled
            tolerances = {"ftol": max(1e-6 / self.offset, 1e-15), "xtol": 1e-8, "gtol": None}
            least_squares(
                self._residuals, np.zeros(len(moving)), self._jacobian, bounds, x_scale=0.3,
                max_nfev=MAX_EVALUATIONS, **tolerances,
            )  # fmt: skip
            self.converged = self.gain < max(STALLED, self.settled) or self.length < 10 * STEP
        except _Settled:
            self.converged = True
        return self.point

    def _evaluate(self, *move: float) -> tuple[Array, Array | None, float]:
        coordinates = self.start.copy()
        coordinates[self.moving] += move
        outputs = self.search.outputs(coordinates)
        self.blocked |= outputs is None
        return coordinates, outputs, np.inf if outputs is None else self.search.likelihood.cost(outputs)

    def _residuals(self, move: Array) -> Array:
        return np.append(np.sqrt(2 * max(self._try(*move)[2] + self.offset, 0)), np.zeros(len(move)))

    def _jacobian(self, move: Array) -> Array:
        search, identity = self.search, np.eye(len(move))
        coordinates, outputs, cost = self._try(*move)
        assert outputs is not None  # scipy asks for derivatives only where it has accepted the cost
        latest = search.latest
        if latest and len(move) == len(coordinates) and latest.is_at(coordinates, outputs):
            slopes = latest.slopes
        else:
            slopes = np.array([search.slope(coordinates, outputs, j) for j in self.moving])
        gained, self.point = self.point.cost - cost, Trial(coordinates, outputs, slopes, cost)
        gradient, information = search.likelihood.derivatives(outputs, slopes)
        information = information + (_RIDGE + 1e-12 * information.trace()) * identity
        gain, self.length = self._newton(gradient, information)
        # Where two parameters can stand in for each other, the information all but vanishes along a curved valley,
        # and promises a gain that no step delivers. Damping discounts that promise.
        self.gain, _ = self._newton(gradient, information + 1e-3 * np.diag(np.diag(information)))
        if gain < self.settled or self.length < 1e-7 or (0 < gained < self.settled and self.gain < self.settled):
            raise _Settled
        return np.vstack([gradient / self._residuals(move)[0], cholesky(information)])

    def _newton(self, gradient: Array, curvature: Array) -> tuple[float, float]:
        """The gain and the length of Newton's step within the bounds."""
        root, here = cholesky(curvature), self.point.coordinates
        room = (self.search.low - here)[self.moving], (self.search.high - here)[self.moving]
        step = lsq_linear(root, -solve_triangular(root, gradient, trans="T"), room, method="bvls").x
        return -gradient @ step - ((root @ step) ** 2).sum() / 2, abs(step).max()
