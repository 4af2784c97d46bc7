"""The likelihood of a run's second measurement y given its first, such as its length given its time.

The theory gives y a mean m and a variance v. Real runs scatter more than that, for reasons outside the model. So y is
taken to be normal, with the mean m and the overdispersed variance

    σ² = φ (v + e) + u m².

Here φ is a factor, φ e is the variance of an error of measurement, and u is the relative variance of the motors'
speeds. All three are set to their best values for each trial team. If values of y smaller in size than `least` were not
seen, each value is divided by the probability P(|y| ≥ least). The cost, which is minus the log-likelihood, is

    Σ [(y − m)² / (2 σ²) + log(2π σ²) / 2 + log P(|y| ≥ least)].

The term u m² is used only beside such a limit. How many runs were lost depends on the scatter of short runs, which
uneven speeds would otherwise inflate through φ.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import log_ndtr

from ..model.laws import Array

LEAST_FACTOR = 0.01  # of φ; values without any scatter would make the likelihood infinite


class Moments(NamedTuple):
    """The theory's mean m and variance v of each value, or their derivatives with a row for each coordinate."""

    mean: Array
    variance: Array


class Scoring(NamedTuple):
    """What Fisher's scoring needs of each value. The last three have a row for each coordinate.

    mean: that of the values that could be seen.
    residuals: in standard deviations.
    scores: the derivatives of each value's log-likelihood.
    root_of_mean, root_of_variance: matrices R, for which R Rᵀ is the information that comes through m, or through v.
    """

    mean: Array
    residuals: Array
    scores: Array
    root_of_mean: Array
    root_of_variance: Array


class Overdispersion(NamedTuple):
    """How much more the values scatter than the theory says: φ, e and u."""

    factor: float = 1.0
    error_variance: float = 0.0
    speed_variance: float = 0.0

    def variance(self, m: Array, v: Array) -> Array:
        """Return σ², for the theory's mean m and variance v."""
        return self.factor * (v + self.error_variance) + self.speed_variance * m**2


class Scatter:
    """The likelihood of the measured `values`, y.

    trust_variance: whether the motors' own noise is being fitted. If so, v is the theory's for each trial team, and φ
        is 1. If not, v only weights the values, and must not pull on the parameters.
    weights, means: the v and m that σ² uses while they are held fixed. They are renewed between searches.
    """

    def __init__(self, values: Array, weights: Array, trust_variance: bool):
        self.values = values
        self.weights = weights
        self.trust_variance = trust_variance
        self.means = np.zeros(len(values))
        self.least = np.zeros(len(values))

    def cost(self, theory: Moments) -> float:
        """Return minus the log-likelihood of the values, at the best overdispersion."""
        return self._cost(theory, self.overdispersion(theory))

    def _v(self, theory: Moments) -> Array:
        """Return the v that σ² uses: the theory's own, or the fixed weights."""
        return theory.variance if self.trust_variance else self.weights

    def _cost(self, theory: Moments, overdispersion: Overdispersion) -> float:
        """Return minus the log-likelihood of the values, at this overdispersion."""
        variance = overdispersion.variance(self.means, self._v(theory))
        cost = ((self.values - theory.mean) ** 2 / variance + np.log(2 * np.pi * variance)).sum() / 2
        if self.least.any():
            cost += log_seen(theory.mean, variance, self.least).sum()
        return float(cost)

    def overdispersion(self, theory: Moments) -> Overdispersion:
        """Return the φ, e and u that make the values most likely."""
        v = self._v(theory)
        squares = (self.values - theory.mean) ** 2
        typical_v = float(np.median(v))

        def with_error(e: float) -> Overdispersion:
            """Return the overdispersion with this e and no u. Without a limit on y, its φ is the best one."""
            factor = 1.0 if self.trust_variance else max(float(np.mean(squares / (v + e))), LEAST_FACTOR)
            return Overdispersion(factor, e)

        best = minimize_scalar(lambda log: self._cost(theory, with_error(typical_v * np.exp(log))), bounds=(-20, 15))
        gains = best.fun < self._cost(theory, with_error(0.0)) - 1e-6
        first = with_error(typical_v * np.exp(best.x) if gains else 0.0)
        if self.trust_variance or not self.least.any() or first.factor == LEAST_FACTOR:
            return first

        # The values that were seen scatter less than all of them did, so all three numbers need a search.
        e_unit = typical_v + first.error_variance
        u_unit = first.factor * e_unit / np.median(self.means**2 + e_unit)
        units = np.array([first.factor, e_unit, u_unit])
        found = minimize(
            lambda scaled: self._cost(theory, Overdispersion(*units * scaled)) / len(v),
            [1, first.error_variance / e_unit, 0],
            method="SLSQP",
            # Speeds vary by at most their own size. Otherwise a mean near zero, as in a tug-of-war, could do anything.
            bounds=[(0.02, 100), (0, 1000), (0, min(100, 1 / u_unit))],
            tol=1e-7 / len(v),
        )
        return Overdispersion(*units * found.x)

    def scoring(self, theory: Moments, slopes: Moments) -> Scoring:
        """Return each value's residual, score and information, from the theory's moments and their derivatives."""
        overdispersion = self.overdispersion(theory)
        v = self._v(theory)
        sigma = np.sqrt(overdispersion.variance(self.means, v))
        mean_slopes = slopes.mean / sigma
        log_variance_slopes = slopes.variance / (v + overdispersion.error_variance) * self.trust_variance
        if overdispersion.error_variance:  # whatever a change of e could do as well says nothing about the parameters
            along_e = 1 / (v + overdispersion.error_variance)
            along_e /= np.linalg.norm(along_e)
            log_variance_slopes -= np.outer(log_variance_slopes @ along_e, along_e)

        # z is standard normal, apart from the gap between `below` and `above` that could not be seen.
        z = (self.values - theory.mean) / sigma
        above = (self.least - theory.mean) / sigma
        below = (-self.least - theory.mean) / sigma
        log_norm = log_seen(theory.mean, sigma**2, self.least) + np.log(2 * np.pi) / 2
        density_above = np.exp(-(above**2) / 2 - log_norm)
        density_below = np.exp(-(below**2) / 2 - log_norm)
        z_mean = density_above - density_below
        z_mean_square = 1 + above * density_above - below * density_below
        z_deviation = np.sqrt(np.maximum(z_mean_square - z_mean**2, 1e-6))
        return Scoring(
            mean=theory.mean + z_mean * sigma,
            residuals=(z - z_mean) / z_deviation,
            scores=mean_slopes * (z - z_mean) + log_variance_slopes * (z**2 - z_mean_square) / 2,
            root_of_mean=mean_slopes * z_deviation,
            root_of_variance=log_variance_slopes / np.sqrt(2),
        )


def log_seen(mean: Array, variance: Array, least: Array) -> Array:
    """Return the log probability that a normal value with this mean and variance is at least `least` in size."""
    sigma = np.sqrt(variance)
    return np.logaddexp(log_ndtr((mean - least) / sigma), log_ndtr((-mean - least) / sigma))
