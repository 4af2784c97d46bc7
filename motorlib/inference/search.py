"""Finding the optimum.

The search minimises the cost, which is minus the log-likelihood, by Fisher's scoring within a trust region. Near the
present coordinates, it takes a step s to change the cost by

    gᵀ s + sᵀ H s / 2,

where g is the cost's gradient and H is Fisher's information. Both come from forward differences of the theory.
"""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import least_squares, lsq_linear

from ..model.checks import ConvergenceError
from ..model.laws import Array
from .likelihood import STEP, Joint, Trial

MAX_ROUNDS = 30
MAX_EVALUATIONS = 150  # of the cost in one descent, apart from those for its derivatives
SETTLED = 2e-4  # a descent ends when Newton's step would gain less than this; that step is 0.02 standard errors long
STALLED = 0.02  # a descent that can get no further has still converged if Newton's step would gain less than this
_RIDGE = 0.01  # added to the information, so that a direction along which a large move gains less counts as flat

Search = Joint  # fits that version 1.2.0 pickled have this name, and ask for it before `clocks` is imported


def optimum(joint: Joint) -> Trial:
    """Return the optimum. Searches alternate with updates of the weights and the theory's grids, until those settle."""
    best = _best_descent(joint)
    for _ in range(MAX_ROUNDS):
        if not joint.adapt(best):
            # The last update of the weights was too small to move the optimum, but it does change the cost.
            return replace(best, cost=joint.cost(best.outputs))
        best = descend(joint, best.coordinates, known=best)
    raise ConvergenceError(
        "the fit did not converge: the errors estimated from its residuals keep changing. "
        "Give any means their standard errors, or free fewer parameters"
    )


def _best_descent(joint: Joint) -> Trial:
    """Return the lowest point of up to three descents, of which the first begins at the starting values.

    A long first step can leave a parameter so far out that it no longer matters. The next descent then begins with
    that parameter back at its start, and the others where they are.
    """
    best = descend(joint, np.zeros(len(joint.parameters)))
    for _ in range(2):
        inverse, null_projection = joint.inverse_information(best)
        undetermined = (np.diag(inverse) > 1) | (np.diag(null_projection) > 1e-4)
        far_out = undetermined & (abs(best.coordinates) > 1.5)
        if not far_out.any():
            break
        before = best
        with suppress(ConvergenceError):
            best = min(best, descend(joint, np.where(far_out, 0, best.coordinates)), key=lambda point: point.cost)
        if best.cost > before.cost - 0.1:
            break
    return best


def descend(
    joint: Joint, start: Array, fixed: int | None = None, settled: float = SETTLED, known: Trial | None = None
) -> Trial:
    """Return the minimum of the cost downhill from `start`. The coordinate with the index `fixed` does not move.

    known: an earlier trial, whose slopes serve again if only the weights have changed since.
    """
    moving = np.flatnonzero(np.arange(len(start)) != fixed)
    start = np.clip(start, joint.low, joint.high)
    for _ in range(3):  # a fresh trust region gets past a jump of the theory's grids
        joint.failure = ""
        point, converged = _least_squares(joint, start, moving, settled, known)
        if converged:
            return point
        start = point.coordinates
    where = ", ".join(f"{p.name} = {p.value(u):.3g}" for p, u in zip(joint.parameters, start, strict=True))
    cause = f" Near there, {joint.failure}." if joint.failure else ""
    raise ConvergenceError(
        f"the fit did not converge, and stopped at {where}.{cause} Try other starting values, or free fewer"
    )


class _Settled(Exception):
    """Stops scipy, whose own tests are relative and cost one more round of derivatives."""


def _least_squares(
    joint: Joint, start: Array, moving: np.ndarray, settled: float, known: Trial | None
) -> tuple[Trial, bool]:
    """Return the best point that one call of scipy's bounded least squares reaches, and whether it is a minimum.

    That solver is sturdy where the information is singular. A likelihood is no sum of squares, but the solver sees its
    residuals r and Jacobian J only through r·r / 2, Jᵀr and JᵀJ. These are the cost plus an offset, g, and nearly H, if

        r = (√(2 (cost + offset)), 0, ..., 0),    J = the row gᵀ / r[0] above the Cholesky factor of H.

    scipy's variables are the `move` of the `moving` coordinates from `start`.
    """

    @lru_cache(1)  # scipy asks for the cost and its derivatives separately
    def evaluate(*move: float) -> tuple[Array, Array | None, float]:
        """Return the coordinates after this move, the theory's outputs there, and the cost, which may be infinite."""
        coordinates = start.copy()
        coordinates[moving] += move
        outputs = joint.outputs(coordinates)
        return coordinates, outputs, np.inf if outputs is None else joint.cost(outputs)

    no_move = np.zeros(len(moving))
    _, outputs, cost = evaluate(*no_move)
    if outputs is None:
        raise ConvergenceError(f"the theory has no answer at the starting values: {joint.failure}")
    point = Trial(start, outputs, np.zeros((0, outputs.size)), cost)
    if not len(moving):
        return point, True
    converged = False
    offset = 100 * (abs(cost) + outputs.size)  # so large that the first row of J adds nothing to H

    def room(coordinates: Array) -> tuple[Array, Array]:
        """Return the least and the greatest move of each moving coordinate that stays within the search's limits."""
        return (joint.low - coordinates)[moving], (joint.high - coordinates)[moving]

    def residuals(move: Array) -> Array:
        """Return r, whose first entry holds the cost."""
        _, _, cost = evaluate(*move)
        return np.append(np.sqrt(2 * max(cost + offset, 0)), no_move)

    def jacobian(move: Array) -> Array:
        """Return J, and record this point and whether it has converged. Stop if no step from it would gain enough."""
        nonlocal point, converged
        coordinates, outputs, cost = evaluate(*move)
        assert outputs is not None  # scipy asks for derivatives only where it has accepted the cost
        if known and np.array_equal(known.coordinates, coordinates) and np.array_equal(known.outputs, outputs):
            slopes = known.slopes
        else:
            slopes = np.array([joint.slope(coordinates, outputs, j) for j in moving])
        gained = point.cost - cost
        point = Trial(coordinates, outputs, slopes, cost)

        g, H = joint.derivatives(point)
        H = H + (_RIDGE + 1e-12 * H.trace()) * np.eye(len(move))
        gain, length = _newton(g, H, room(coordinates))
        # Where two parameters can stand in for each other, the information all but vanishes along a curved valley,
        # and promises a gain that no step delivers. Damping discounts that promise.
        damped_gain, _ = _newton(g, H + 1e-3 * np.diag(np.diag(H)), room(coordinates))
        creeping = 0 < gained < settled and damped_gain < settled
        finished = gain < settled or length < 1e-7 or creeping
        converged = finished or damped_gain < max(STALLED, settled) or length < 10 * STEP
        if finished:
            raise _Settled
        return np.vstack([g / residuals(move)[0], cholesky(H)])

    tolerances = {"ftol": max(1e-6 / offset, 1e-15), "xtol": 1e-8, "gtol": None}
    with suppress(_Settled):
        least_squares(residuals, no_move, jacobian, room(start), x_scale=0.3, max_nfev=MAX_EVALUATIONS, **tolerances)
    return point, converged


def _newton(g: Array, H: Array, room: tuple[Array, Array]) -> tuple[float, float]:
    """Return what Newton's step would gain if it stays within `room`, and its largest move of a coordinate."""
    root = cholesky(H)
    step = lsq_linear(root, -solve_triangular(root, g, trans="T"), room, method="bvls").x
    return -g @ step - ((root @ step) ** 2).sum() / 2, abs(step).max()
