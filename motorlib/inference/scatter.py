"""A run's second measurement given its first, such as its length given its time."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import log_ndtr

from ..model.laws import Array

LEAST_FACTOR = 0.01  # values without any scatter would make the likelihood infinite


class Scoring(NamedTuple):
    """Each value's mean, residual in standard deviations and score, and square roots of its information."""

    mean: Array
    residuals: Array
    scores: Array
    of_mean: Array
    of_variance: Array


class Widening(NamedTuple):
    """How much more values scatter than the theory says. `unevenness` is the relative variance of motors' speeds."""

    factor: float = 1.0
    blur: float = 0.0
    unevenness: float = 0.0

    def of(self, mean: Array, variance: Array) -> Array:
        return self.factor * (variance + self.blur) + self.unevenness * mean**2


class Scatter:
    """The `values` are taken as normal, with the theory's mean and a variance of `factor * (the theory's + blur)`.

    The blur stands for errors of measurement. Both are set to their best values for each team. Real runs scatter for
    reasons outside the model, so the theory's variance serves only as `weights`, renewed between searches, unless the
    motors' own noise is free (`trust_variance`). Then it is fitted, with a factor of 1.

    Values smaller in size than `least` were not seen. How many were lost depends on the scatter of short runs, which
    uneven speeds would inflate, so those then get a term of their own.

    `law` has the theory's means and variances as its rows.
    """

    def __init__(self, values: Array, weights: Array, trust_variance: bool):
        self.values, self.weights, self.trust_variance = values, weights, trust_variance
        self.least, self.means = np.zeros((2, len(values)))  # the means are renewed with the weights

    def cost(self, law: Array) -> float:
        return self._cost(law[0], self.widening(law).of(self.means, self._variance(law)))

    def _variance(self, law: Array) -> Array:
        return law[1] if self.trust_variance else self.weights

    def _cost(self, mean: Array, variance: Array) -> float:
        cost = ((self.values - mean) ** 2 / variance + np.log(2 * np.pi * variance)).sum() / 2
        return float(cost + log_seen(mean, variance, self.least).sum() if self.least.any() else cost)

    def widening(self, law: Array) -> Widening:
        """The best one."""
        mean, variance = law[0], self._variance(law)
        squares, typical = (self.values - mean) ** 2, float(np.median(variance))

        def factor(blur: float) -> float:
            return 1.0 if self.trust_variance else max(float(np.mean(squares / (variance + blur))), LEAST_FACTOR)

        def cost(blur: float) -> float:
            return self._cost(mean, factor(blur) * (variance + blur))

        best = minimize_scalar(lambda power: cost(typical * np.exp(power)), bounds=(-20, 15))
        blur = typical * np.exp(best.x) if best.fun < cost(0.0) - 1e-6 else 0.0
        plain = Widening(factor(blur), blur)
        if self.trust_variance or not self.least.any() or plain.factor == LEAST_FACTOR:
            return plain
        # The values that were seen scatter less than all of them did, so the best factor has no closed form.
        size = typical + blur
        units = np.array([plain.factor, size, plain.factor * size / np.median(self.means**2 + size)])
        found = minimize(
            lambda x: self._cost(mean, Widening(*units * x).of(self.means, variance)) / len(mean),
            [1, blur / size, 0],
            method="SLSQP",
            # Speeds vary by at most their own size. Otherwise a mean near zero, as in a tug-of-war, could do anything.
            bounds=[(0.02, 100), (0, 1000), (0, min(100, 1 / units[2]))],
            tol=1e-7 / len(mean),
        )
        return Widening(*units * found.x)

    def terms(self, law: Array, slopes: Array) -> Scoring:
        widening = self.widening(law)
        variance, spread = self._variance(law) + widening.blur, np.sqrt(widening.of(self.means, self._variance(law)))
        of_mean = slopes[:, 0] / spread
        of_variance = slopes[:, 1] / variance * self.trust_variance
        if widening.blur:  # whatever a change of the blur could do as well says nothing about the parameters
            of_blur = 1 / variance / np.linalg.norm(1 / variance)
            of_variance -= np.outer(of_variance @ of_blur, of_blur)
        # The first two moments of a standard normal without the stretch that is unseen.
        edges = (np.outer([1, -1], self.least) - law[0]) / spread
        heights = np.exp(-(edges**2) / 2 - log_seen(law[0], spread**2, self.least)) / np.sqrt(2 * np.pi)
        first, second = heights[0] - heights[1], 1 + edges[0] * heights[0] - edges[1] * heights[1]
        standard, width = (self.values - law[0]) / spread, np.sqrt(np.maximum(second - first**2, 1e-6))
        scores = of_mean * (standard - first) + of_variance * (standard**2 - second) / 2
        mean = law[0] + first * spread
        return Scoring(mean, (standard - first) / width, scores, of_mean * width, of_variance / np.sqrt(2))


def log_seen(mean: Array, variance: Array, least: Array) -> Array:
    """The logarithm of the chance that a normal value is at least `least` in size."""
    spread = np.sqrt(variance)
    return np.logaddexp(log_ndtr((mean - least) / spread), log_ndtr((-mean - least) / spread))
