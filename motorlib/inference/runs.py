"""Single runs: the likelihood of their times, and of their lengths given those times."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc

from ..model.laws import Array
from ..model.setup import Setup
from ..model.team import Team
from .forward import Forward
from .likelihood import SIGNIFICANCE, Assessment

LEAST_LENGTHS = 10
_LEAST_FACTOR = 0.01  # lengths without any scatter would make the likelihood infinite
_LEAST_DIFFUSIVITY = 1e-3  # nm²/s; a motor without noise still needs a variance for the factor to multiply


class RunsLikelihood:
    """A run that ends at t, and could not have been seen before t0, has the density hazard(t) S(t) / S(t0).

    One that is cut off lacks the hazard. Its length is taken as normal, with the theory's mean for that time and a
    variance of `factor * (the theory's + blur)`. The blur stands for errors of position. Both are set to their best
    values for each team.

    Real lengths scatter for reasons outside the model. So the theory's variance serves only as a weight, renewed
    between searches, unless the motors' own noise is free (`trust_variance`). Then it is fitted, with a factor of 1.

    The rows of `outputs` are the accumulated hazard, the log hazard, and the mean and variance of the length.
    """

    def __init__(self, setup: Setup, columns: dict[str, Array], trust_variance: bool):
        self.forward, self.trust_variance = Forward(setup, columns["trap_force"]), trust_variance
        self.loads, self.time, self.min_time = columns["trap_force"], columns["time"], columns["min_time"]
        self.ended = columns["cut_off"] == 0
        lengths = columns.get("length", np.full(len(self.time), np.nan))
        self.measured = ~np.isnan(lengths)
        self.length = lengths[self.measured]
        if 0 < len(self.length) < LEAST_LENGTHS:
            raise ValueError(f"a fit needs at least {LEAST_LENGTHS} lengths, or none, not {len(self.length)}")
        self.variance = self.time[self.measured]  # a first shape for the weights, as for any drift with diffusion

    def outputs(self, team: Team) -> Array:
        late, count = np.flatnonzero(self.min_time), len(self.time)
        rows, times = np.append(np.arange(count), late), np.append(self.time, self.min_time[late])
        law = self.forward.law(team, rows, times, np.append(~self.ended, np.ones(len(late), bool)))
        outputs = law[:, :count]
        outputs[0, late] -= law[0, count:]
        outputs[0] *= -1
        outputs[3] = np.maximum(outputs[3], 0) + 2 * _LEAST_DIFFUSIVITY * self.time
        return outputs

    def cost(self, outputs: Array) -> float:
        cost = outputs[0].sum() - outputs[1, self.ended].sum()
        if len(self.length):
            misses, variance, _ = self._lengths(outputs)
            cost += self._length_cost(misses**2, variance)
        return float(cost)

    def _factor(self, squares: Array, variance: Array) -> float:
        return 1.0 if self.trust_variance else max(float(np.mean(squares / variance)), _LEAST_FACTOR)

    def _length_cost(self, squares: Array, variance: Array) -> float:
        widened = self._factor(squares, variance) * variance
        return float((squares / widened + np.log(2 * np.pi * widened)).sum() / 2)

    def _lengths(self, outputs: Array) -> tuple[Array, Array, float]:
        """How far each is from its mean, its variance with the best blur, and that blur."""
        misses = self.length - outputs[2, self.measured]
        variance = outputs[3, self.measured] if self.trust_variance else self.variance
        best = minimize_scalar(
            lambda power: self._length_cost(misses**2, variance + np.exp(power)),
            bounds=np.log(np.median(variance)) + np.array([-20, 15]),
        )
        blur = np.exp(best.x) if best.fun < self._length_cost(misses**2, variance) - 1e-6 else 0.0
        return misses, variance + blur, blur

    def _length_terms(self, outputs: Array, slopes: Array) -> tuple[Array, Array, Array, float, float]:
        """Lengths' residuals in standard deviations, the slopes of their mean in those and of their log variance."""
        misses, variance, blur = self._lengths(outputs)
        factor = self._factor(misses**2, variance)
        spread = np.sqrt(factor * variance)
        of_mean = slopes[:, 2, self.measured] / spread
        of_variance = slopes[:, 3, self.measured] / variance if self.trust_variance else np.zeros_like(of_mean)
        if blur:  # whatever a change of the blur could do as well says nothing about the parameters
            of_blur = 1 / variance / np.linalg.norm(1 / variance)
            of_variance -= np.outer(of_variance @ of_blur, of_blur)
        return misses / spread, of_mean, of_variance, factor, blur

    def derivatives(self, outputs: Array, slopes: Array) -> tuple[Array, Array]:
        of_hazard = slopes[:, 1, self.ended]
        gradient, information = slopes[:, 0].sum(axis=1) - of_hazard.sum(axis=1), of_hazard @ of_hazard.T
        if len(self.length):
            residuals, of_mean, of_variance, _, _ = self._length_terms(outputs, slopes)
            gradient += of_variance @ (1 - residuals**2) / 2 - of_mean @ residuals
            information += of_mean @ of_mean.T + of_variance @ of_variance.T / 2
        return gradient, information

    def adapt(self, team: Team, outputs: Array, slopes: Array, inverse: Array) -> bool:
        before, self.variance = self.variance, outputs[3, self.measured]
        reweighted = len(before) and not self.trust_variance and np.std(np.log(self.variance / before)) > 0.05
        return bool(self.forward.refine(team) or reweighted)

    def assess(self, outputs: Array, slopes: Array, inverse: Array) -> Assessment:
        of_hazard = slopes[:, 1, self.ended]
        noise = [(of_hazard @ of_hazard.T, np.inf)]
        expected, residuals = {"hazard": np.exp(outputs[1])}, {"time": outputs[0]}
        notes = [f"Runs: {len(self.time):,}, of which {(~self.ended).sum():,} cut off."]
        warnings = _time_misfit(outputs[0], self.ended)
        if len(self.length):
            standard, of_mean, of_variance, factor, blur = self._length_terms(outputs, slopes)
            # Lengths are not quite normal, so their part of the errors comes from their own scatter.
            scores = of_mean * standard + of_variance * (standard**2 - 1) / 2
            if factor == _LEAST_FACTOR:  # they have none to speak of
                scores = of_mean
            left = max(len(standard) - len(slopes), 1)
            noise.append((scores @ scores.T * len(standard) / left, left / 2))
            expected["length"], residuals["length"] = outputs[2], np.full(len(self.time), np.nan)
            residuals["length"][self.measured] = standard
            notes.append(
                f"Given its time, a length has {factor:.3g} times the theory's variance, "
                f"and an error of position of {np.sqrt(factor * blur):.1f} nm."
            )
            warnings += _length_misfit(standard, self.loads[self.measured])
        return Assessment(
            noise=noise,
            log_likelihood=-self.cost(outputs),
            n_scales=0 if not len(self.length) else 1 if self.trust_variance else 2,
            expected=expected,
            residuals=residuals,
            notes=notes,
            warnings=warnings,
        )


def _time_misfit(accumulated: Array, ended: np.ndarray) -> list[str]:
    """If the law is right, runs end at a rate of one per unit of accumulated hazard, in every band of it."""
    bands = min(int(ended.sum()) // 20, 8)
    if bands < 2:
        return []
    edges = np.append(-np.log1p(-np.arange(bands) / bands), np.inf)
    observed = np.histogram(np.maximum(accumulated[ended], 0), edges)[0]
    expected = np.diff([np.minimum(accumulated, edge).sum() for edge in edges])
    statistic = ((observed - expected) ** 2 / np.maximum(expected, 1)).sum()
    if chdtrc(bands, statistic) > SIGNIFICANCE / 10:
        return []
    return [
        f"The run times do not follow the fitted law (χ² = {statistic:.0f} over {bands} bands of time), so the errors "
        "may be too small. Check min_time, cut_off and the fixed parameters, and whether the motors are all alike."
    ]


def _length_misfit(residuals: Array, loads: Array) -> list[str]:
    """If the velocity is right, the residuals have no mean in any band of load."""
    band = np.searchsorted(np.quantile(loads, np.arange(1, 6) / 6), loads)
    counts, sums = np.bincount(band), np.bincount(band, residuals)
    statistic = (sums**2 / np.maximum(counts, 1)).sum() / max(np.mean(residuals**2), 1)
    if chdtrc(np.count_nonzero(counts), statistic) > SIGNIFICANCE / 10:
        return []
    return [
        f"The lengths do not follow the fitted velocity (χ² = {statistic:.0f}, with their residuals pooled by load). "
        "Check the signs of lengths and loads, the force-velocity law, and any of speed and stall_force that is fixed."
    ]
