"""The cargo's averages along a straight line of configurations, splined so that a finer grid costs no quadrature."""

import numpy as np
from scipy.interpolate import CubicSpline

from ..model.checks import ConvergenceError
from ..model.equilibrium import TOLERANCE, Cargo, CargoAverages, Coefficients, rate_tolerance_factor
from ..model.laws import Array
from ..model.response import AT_ONCE


class Line:
    """A spline of the cargo's averages, for motors at `direction` times a distance from `low` to `high` (nm).

    Its columns are the cargo's mean, the log of its partition function, and then for each motor in turn the detachment
    rates, the drifts and the unsigned drifts. Each interval is halved until the spline predicts its midpoint.
    """

    def __init__(self, cargo: Cargo, direction: tuple[float, ...], low: float, high: float):
        distance = np.linspace(low, high, 49)
        at, order = cargo.converged(np.outer(distance, direction))
        self._stepping = np.array([bool(response.motor.step_size) for response in cargo.responses])
        # Rates span many decades but may be zero; arcsinh is a logarithm that allows for that.
        self._rate_unit = 1e-3 * max(at.detachment_rate.sum(axis=1).min(), 1e-3)
        values = self._columns(at)
        n = len(cargo.responses)
        speed = abs(at.drift).max() or 1.0
        length = np.sqrt(np.median(at.variance))
        # One more halving is kept after each test, which gains a further factor of 16.
        allowed = 10 * TOLERANCE * np.array([length, 1, *[1] * n, *[speed] * (2 * n)])
        trial = (distance[1:] + distance[:-1]) / 2
        for _ in range(12):
            at = cargo.averages(np.outer(trial, direction), order)
            found = self._columns(at)
            error = abs(CubicSpline(distance, values)(trial) - found)
            error[:, 2 : 2 + n] /= rate_tolerance_factor(at.detachment_rate)
            missed = trial[(error > allowed).any(axis=1)]
            distance, kept = np.unique(np.concatenate([distance, trial]), return_index=True)
            values = np.vstack([values, found])[kept]
            if not len(missed):
                self._spline = CubicSpline(distance, values)
                return
            k = np.searchsorted(distance, missed)
            trial = np.concatenate([distance[k - 1] + missed, distance[k + 1] + missed]) / 2
        raise ConvergenceError("the cargo averages are not smooth in the separation; check the laws' breaks")

    def __call__(self, distance: Array) -> Coefficients:
        """Return the averages at each `distance` (nm) along the line."""
        columns = self._spline(distance)
        rates, drift, unsigned = np.hsplit(columns[:, 2:], 3)
        return Coefficients(
            mean=columns[:, 0],
            log_partition=columns[:, 1],
            drift=drift,
            detachment_rate=self._rate_unit * np.sinh(np.clip(rates, 0, np.arcsinh(AT_ONCE / self._rate_unit))),
            unsigned_drift=np.maximum(unsigned, abs(drift)),
        )

    def mean_slope(self, distance: Array, order: int) -> Array:
        """Return the derivative of this `order` of the cargo's mean position, with respect to the distance."""
        return self._spline(distance, order)[:, 0]

    def _columns(self, at: CargoAverages) -> Array:
        rates = np.arcsinh(at.detachment_rate / self._rate_unit)
        return np.column_stack([at.mean, at.log_partition, rates, at.drift, at.unsigned_drift * self._stepping])
