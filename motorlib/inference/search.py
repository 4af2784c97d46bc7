"""Finding the optimum, and the ends of a profile-likelihood interval.

The search minimises the cost, which is minus the log-likelihood, by Fisher's scoring within a trust region. Near the
present coordinates, it takes a step s to change the cost by

    gᵀ s + sᵀ H s / 2,

where g is the cost's gradient and H is Fisher's information. Both come from forward differences of the theory.

The profile of a parameter is the cost minimised over all the others. Its height is √(2 (profile − least cost)), which
for a normal estimate is the distance from the optimum in standard errors.
"""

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
from ..progress import progress
from .free import Parameter, mixtures_at
from .incomplete import Mixture
from .likelihood import Assessment, Joint

# The theory's grids adapt, so its results have rare jumps of about 1e-6. A short step seldom straddles one.
STEP = 1e-4
MAX_EVALUATIONS = 150  # of the cost in one descent, apart from those for its derivatives
SETTLED = 2e-4  # a descent ends when Newton's step would gain less than this; that step is 0.02 standard errors long
STALLED = 0.02  # a descent that can get no further has still converged if Newton's step would gain less than this
_RIDGE = 0.01  # added to the information, so that a direction along which a large move gains less counts as flat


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
        """Return whether this trial has exactly these coordinates and outputs, so that its slopes hold for them."""
        return np.array_equal(self.coordinates, coordinates) and np.array_equal(self.outputs, outputs)


class ProfileEnd(NamedTuple):
    """One end of a parameter's interval.

    coordinates: of all the parameters there. At an end that is not `set_by_data`, they are the farthest ones tried.
    """

    value: float
    coordinates: Array
    set_by_data: bool


class Search:
    """The search over the coordinates of the free `parameters`. At zero they give `starts`, one for each experiment."""

    def __init__(self, starts: list[Mixture], parameters: list[Parameter], likelihood: Joint):
        self.starts = starts
        self.parameters = parameters
        self.likelihood = likelihood
        self.low, self.high = np.transpose([parameter.limits for parameter in parameters])
        self.tick: Callable[[], object] | None = None  # tells the progress bar of one more evaluation
        self.latest: Trial | None = None  # its slopes serve again if only the weights have changed since
        self.failure = ""  # why the theory last had no answer

    @contextmanager
    def showing(self, label: str) -> Iterator[None]:
        """Show a count of the theory's evaluations within this context, once the work has lasted a few seconds."""
        with progress(label, "trials") as report:
            trials = count(1)
            self.tick = lambda: report(next(trials))
            try:
                yield
            finally:  # a fit keeps its search, and a function cannot be pickled
                self.tick = None

    def mixtures(self, coordinates: Array) -> list[Mixture]:
        """Return each experiment's team and share of incomplete runs, at these coordinates."""
        return mixtures_at(self.starts, self.parameters, coordinates)

    def assess(self, best: Trial) -> list[Assessment]:
        """Return what each part of the likelihood says of the optimum `best`."""
        return self.likelihood.assess(self.mixtures(best.coordinates), best.outputs, best.slopes)

    def outputs(self, coordinates: Array) -> Array | None:
        """Return the theory's outputs at these coordinates, or None if the motors are invalid or it has no answer."""
        if self.tick:
            self.tick()
        try:
            with np.errstate(all="ignore"):
                outputs = self.likelihood.outputs(self.mixtures(coordinates))
        except (ValueError, ArithmeticError, RuntimeError) as error:
            self.failure = str(error)
            return None
        if not (abs(outputs) < 1e100).all():
            self.failure = "its rates are too extreme"
            return None
        return outputs

    def slope(self, coordinates: Array, outputs: Array, j: int) -> Array:
        """Return the derivative of the outputs along coordinate j, by a step forward, or back if that fails."""
        for step in (STEP, -STEP):
            moved = self.outputs(coordinates + step * np.eye(len(coordinates))[j])
            if moved is not None:
                return (moved - outputs) / step
        raise ConvergenceError(f"the fit did not converge, since {self.parameters[j].name} cannot move: {self.failure}")

    def descend(self, start: Array, fixed: int | None = None, settled: float = SETTLED) -> Trial:
        """Return the minimum of the cost downhill from `start`. The coordinate with the index `fixed` does not move."""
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

    def profile_end(self, best: Trial, covariance: Array, j: int, side: int, target: float) -> ProfileEnd:
        """Return the point at which parameter j's profile has the height `target`, on this `side` (±1) of the optimum.

        The height is nearly linear in the coordinate, so few trials are needed. `covariance` predicts how the other
        coordinates follow.
        """
        parameter = self.parameters[j]
        centre = best.coordinates[j]
        variance = covariance[j, j]
        room = abs((self.high if side > 0 else self.low)[j] - centre)
        alone = np.eye(len(covariance))[j]
        directions = [covariance[j] / variance, alone] if 0 < variance < 1 else [alone]
        # The profile's height and coordinates, at each distance from the optimum that has been tried.
        heights = {0.0: 0.0}
        points = {0.0: best.coordinates}
        inside = best.coordinates  # the latest point below the target

        def excess(distance: float) -> float:
            """Return by what share the height at this distance exceeds the target, or 0 if it is within 2%."""
            nonlocal inside
            if distance not in heights:
                guesses = [inside + (centre + side * distance - inside[j]) * direction for direction in directions]
                heights[distance], points[distance] = self._height(best, guesses, j, target)
                if heights[distance] < target:
                    inside = points[distance]
            miss = min(heights[distance] / target, 3) - 1
            return miss if abs(miss) > 0.02 else 0.0

        near = 0.0
        far = min(target * np.sqrt(variance) or 1.0, 1.0, room)
        while excess(far) < 0:
            if far >= room:
                return ProfileEnd(parameter.farthest(side), inside, set_by_data=False)
            stretch = 2 if near else target / max(heights[far], target / 2.5)
            near, far = far, min(far * stretch, room)
        end = brentq(excess, near, far, rtol=1e-2)
        if excess(end) == 0:
            inside = points[end]
            end = min(end * target / heights[end], room)
        elif heights[min(distance for distance in heights if heights[distance] > target)] == np.inf:
            # The theory ends before the data have ruled anything out.
            return ProfileEnd(parameter.farthest(side), inside, set_by_data=False)
        return ProfileEnd(parameter.value(centre + side * end), inside, set_by_data=True)

    def _height(self, best: Trial, guesses: list[Array], j: int, target: float) -> tuple[float, Array]:
        """Return the height of parameter j's profile at its value in `guesses`, and the coordinates on the profile.

        The descent starts from each guess in turn. If none succeeds, the height is infinite.
        """
        for guess in guesses:
            with suppress(ConvergenceError):
                point = self.descend(guess, j, settled=1e-3 * target**2)
                break
        else:
            return np.inf, best.coordinates
        if point.cost < best.cost - max(target**2 / 8, 0.1):
            raise ConvergenceError(
                f"the fit is only a local optimum: a better one has {self.parameters[j].name} near "
                f"{self.parameters[j].value(point.coordinates[j]):.3g}. Start from there"
            )
        return np.sqrt(2 * max(point.cost - best.cost, 0)), point.coordinates


class _Descent:
    """One call of scipy's bounded least squares, which is sturdy where the information is singular.

    A likelihood is no sum of squares, but the solver sees its residuals r and Jacobian J only through r·r / 2, Jᵀr and
    JᵀJ. These are the cost plus an offset, g, and nearly H, if

        r = (√(2 (cost + offset)), 0, ..., 0),    J = the row gᵀ / r[0] above the Cholesky factor of H.

    scipy's variables are the `move` of the `moving` coordinates from `start`.
    """

    def __init__(self, search: Search, start: Array, moving: np.ndarray, settled: float):
        self.search = search
        self.start = start
        self.moving = moving
        self.settled = settled
        self.converged = False
        self.blocked = False  # whether the theory had no answer at some trial
        self.gain = np.inf  # what the latest Newton's step would gain
        self.length = np.inf  # and its largest move of a coordinate
        self._evaluation = lru_cache(1)(self._evaluate)  # scipy asks for the cost and its derivatives separately

        _, outputs, cost = self._evaluation(*np.zeros(len(moving)))
        if outputs is None:
            raise ConvergenceError(f"the theory has no answer at the starting values: {search.failure}")
        self.point = Trial(start, outputs, np.zeros((0, *outputs.shape)), cost)
        self.offset = 100 * (abs(cost) + outputs.size)  # so large that the first row of J adds nothing to H

    def run(self) -> Trial:
        """Return the best point that the solver reaches, and set `converged`."""
        if not len(self.moving):
            self.converged = True
            return self.point
        try:
            least_squares(
                self._residuals,
                np.zeros(len(self.moving)),
                self._jacobian,
                self._room(self.start),
                x_scale=0.3,
                max_nfev=MAX_EVALUATIONS,
                ftol=max(1e-6 / self.offset, 1e-15),
                xtol=1e-8,
                gtol=None,
            )
            self.converged = self.gain < max(STALLED, self.settled) or self.length < 10 * STEP
        except _Settled:
            self.converged = True
        return self.point

    def _room(self, coordinates: Array) -> tuple[Array, Array]:
        """Return the least and the greatest move of each moving coordinate that stays within the search's limits."""
        return (self.search.low - coordinates)[self.moving], (self.search.high - coordinates)[self.moving]

    def _evaluate(self, *move: float) -> tuple[Array, Array | None, float]:
        """Return the coordinates after this move, the theory's outputs there, and the cost, which may be infinite."""
        coordinates = self.start.copy()
        coordinates[self.moving] += move
        outputs = self.search.outputs(coordinates)
        self.blocked |= outputs is None
        return coordinates, outputs, np.inf if outputs is None else self.search.likelihood.cost(outputs)

    def _residuals(self, move: Array) -> Array:
        """Return r, whose first entry holds the cost."""
        _, _, cost = self._evaluation(*move)
        return np.append(np.sqrt(2 * max(cost + self.offset, 0)), np.zeros(len(move)))

    def _jacobian(self, move: Array) -> Array:
        """Return J, or raise _Settled if no step from here would gain enough."""
        search = self.search
        coordinates, outputs, cost = self._evaluation(*move)
        assert outputs is not None  # scipy asks for derivatives only where it has accepted the cost
        if search.latest and len(move) == len(coordinates) and search.latest.is_at(coordinates, outputs):
            slopes = search.latest.slopes
        else:
            slopes = np.array([search.slope(coordinates, outputs, j) for j in self.moving])
        gained = self.point.cost - cost
        self.point = Trial(coordinates, outputs, slopes, cost)

        gradient, information = search.likelihood.derivatives(outputs, slopes)
        information = information + (_RIDGE + 1e-12 * information.trace()) * np.eye(len(move))
        undamped_gain, self.length = self._newton(gradient, information)
        # Where two parameters can stand in for each other, the information all but vanishes along a curved valley,
        # and promises a gain that no step delivers. Damping discounts that promise.
        self.gain, _ = self._newton(gradient, information + 1e-3 * np.diag(np.diag(information)))
        creeping = 0 < gained < self.settled and self.gain < self.settled
        if undamped_gain < self.settled or self.length < 1e-7 or creeping:
            raise _Settled
        return np.vstack([gradient / self._residuals(move)[0], cholesky(information)])

    def _newton(self, gradient: Array, curvature: Array) -> tuple[float, float]:
        """Return what Newton's step within the limits would gain, and its largest move of a coordinate."""
        root = cholesky(curvature)
        wanted = -solve_triangular(root, gradient, trans="T")
        step = lsq_linear(root, wanted, self._room(self.point.coordinates), method="bvls").x
        return -gradient @ step - ((root @ step) ** 2).sum() / 2, abs(step).max()
