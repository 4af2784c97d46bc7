"""The likelihood of single runs.

Each run has a censored variable x, such as its time. Among the runs that could be seen, x has the cumulative hazard
H(x) = −log S(x) and the hazard h(x). The cost, which is minus the log-likelihood, and Fisher's information are

    cost = Σ H(x) − Σ' log h(x),    information = Σ' ∇log h ∇log hᵀ,

where Σ is over all runs, and Σ' over those that ended and were not cut off. In frames, h is the probability of ending
before the next frame, and a run's term of the information is divided by 1 − h.

A run may also have a second measurement, the companion of x. `Scatter` adds its cost and information given x.
"""

import numpy as np
from scipy.special import pdtr

from ..model.laws import Array
from . import evidence
from .censored import Censored, Terms, Times
from .columns import RUN_UNITS, column
from .incomplete import Mixture
from .likelihood import SIGNIFICANCE, Assessment, Noise
from .scatter import LEAST_FACTOR, Moments, Overdispersion, Scatter

LEAST_COMPANIONS = 10


class RunsLikelihood:
    """The likelihood of a table of single runs. Its `outputs` are the fields of `Terms`, stacked as rows.

    measured: which runs have a companion.
    scatter: the likelihood of the companions, or None if no run has one.
    """

    def __init__(self, variable: Censored, trust_variance: bool):
        self.variable = variable
        self.rows = np.arange(len(variable.value))
        companions = variable.companions()
        self.measured = ~np.isnan(companions)
        count = self.measured.sum()
        if 0 < count < LEAST_COMPANIONS:
            raise ValueError(
                f"a fit needs at least {LEAST_COMPANIONS} {variable.companion}s, or none, not {count}. "
                f"To fit the {variable.name}s alone, leave that column out"
            )
        # Until the theory gives weights, a length's variance is taken to grow with time, as for drift with diffusion.
        durations = (variable.value + variable.frame)[self.measured]
        weights = durations if variable.companion == "length" else np.ones(count)
        self.scatter = Scatter(companions[self.measured], weights, trust_variance) if count else None

    def outputs(self, mixture: Mixture) -> Array:
        """Return the theory's `Terms` for every run, as one array."""
        return np.array(self.variable.terms(mixture, self.rows, self.variable.value))

    def _moments(self, terms: Terms) -> Moments:
        """Return the companion's mean and variance, or their derivatives, for the runs that have a companion."""
        return Moments(terms.mean[..., self.measured], terms.variance[..., self.measured])

    def cost(self, outputs: Array) -> float:
        """Return minus the log-likelihood of the runs and their companions."""
        terms = Terms(*outputs)
        cost = terms.cumulative_hazard.sum() - terms.log_hazard[self.variable.ended].sum()
        if self.scatter:
            cost += self.scatter.cost(self._moments(terms))
        return float(cost)

    def _information(self, terms: Terms, slopes: Terms) -> Array:
        """Return Fisher's information in the censored variable, without its companion."""
        one_less_h = np.where(self.variable.frame > 0, -np.expm1(np.minimum(terms.log_hazard, -1e-6)), 1)
        root = (slopes.log_hazard / np.sqrt(one_less_h))[:, self.variable.ended]
        return root @ root.T

    def derivatives(self, outputs: Array, slopes: Array) -> tuple[Array, Array]:
        """Return the gradient of the cost, and Fisher's information."""
        terms = Terms(*outputs)
        slope_of = _by_term(slopes)
        gradient = slope_of.cumulative_hazard.sum(axis=1) - slope_of.log_hazard[:, self.variable.ended].sum(axis=1)
        information = self._information(terms, slope_of)
        if self.scatter:
            scoring = self.scatter.scoring(self._moments(terms), self._moments(slope_of))
            gradient -= scoring.scores.sum(axis=1)
            information += scoring.root_of_mean @ scoring.root_of_mean.T
            information += scoring.root_of_variance @ scoring.root_of_variance.T
        return gradient, information

    def adapt(self, mixture: Mixture, outputs: Array, slopes: Array, inverse: Array) -> bool:
        """Refine the theory and renew the companions' weights. Return whether that calls for another search."""
        terms = Terms(*outputs)
        again = self.variable.refine(mixture)
        if self.scatter:
            moments = self._moments(terms)
            reweighted = np.std(np.log(moments.variance / self.scatter.weights)) > 0.05
            again |= bool(reweighted) and not self.scatter.trust_variance
            self.scatter.means = moments.mean
            self.scatter.weights = moments.variance
        if type(self.variable) is Times and column(self.variable.table, "min_length").any():
            again = self._adapt_to_min_length(self.variable, terms, again)
        return again

    def _adapt_to_min_length(self, times: Times, terms: Terms, again: bool) -> bool:
        """Renew the scatter of lengths, which decides how many runs are long enough. Return whether to search again.

        The outputs depend on that scatter, and an interval compares costs with that of the last search. So it is
        renewed only before another search: if it changed much, or if one is needed `again` anyway.
        """
        renewed = Overdispersion()
        if self.scatter:
            self.scatter.least = times.table["min_length"][self.measured]
            renewed = self.scatter.overdispersion(self._moments(terms))
        if times.overdispersion is not None and not again:
            before = times.overdispersion.variance(terms.mean, terms.variance)
            if np.mean(abs(np.log(renewed.variance(terms.mean, terms.variance) / before))) <= 0.1:
                return False
        times.overdispersion = renewed
        return True

    def assess(self, mixture: Mixture, outputs: Array, slopes: Array, inverse: Array) -> Assessment:
        """Return the residuals, the noise of the gradient, and the notes and warnings, at the optimum."""
        variable = self.variable
        terms = Terms(*outputs)
        residuals = self._cox_snell_residuals(terms)
        assessment = Assessment(
            noise=[Noise(self._information(terms, _by_term(slopes)))],
            log_likelihood=-self.cost(outputs),
            n_scales=0 if not self.scatter else 1 if self.scatter.trust_variance else 2,
            expected={"hazard": np.exp(terms.log_hazard)},
            residuals={variable.name: residuals},
            notes=[f"Runs: {len(self.rows):,}, of which {(~variable.ended).sum():,} cut off.", *variable.notes()],
            warnings=self._too_few_single_frames(mixture) or evidence.of_first_measurement(variable, residuals),
        )
        if self.scatter and variable.companion:
            self._assess_companions(assessment, variable.companion, self.scatter, terms, _by_term(slopes))
        return assessment

    def _cox_snell_residuals(self, terms: Terms) -> Array:
        """Return each run's cumulative hazard at its end. If the fitted law is right, that is exponential."""
        # A filmed run ends somewhere within a frame. Multiples of the golden ratio spread the runs evenly over it.
        ends_in_frame = (self.variable.frame > 0) & self.variable.ended
        position = np.where(ends_in_frame, (self.rows + 1) * (np.sqrt(5) - 1) / 2 % 1, 0)
        h = np.exp(np.minimum(terms.log_hazard, 0))
        return terms.cumulative_hazard - np.log1p(-h * position)

    def _too_few_single_frames(self, mixture: Mixture) -> list[str]:
        """Return a warning if runs of one frame were taken to be kept, and the table has far too few of them."""
        variable = self.variable
        rows = np.flatnonzero((variable.frame > 0) & (variable.low == 0))
        if not len(rows):
            return []
        expected = np.exp(variable.terms(mixture, rows, np.zeros(len(rows))).log_hazard).sum()
        found = np.count_nonzero(variable.value[rows] == 0)
        if pdtr(found, expected) > SIGNIFICANCE / 10:
            return []
        return [
            f"The table has {found} of time 0, so every run seen in one frame was taken to be kept, but the fitted law "
            f"has {expected:.0f} such runs. If most were lost, the rates are too low: leave out the runs of time 0, or "
            f"give a min_time of {variable.frame[rows].min():.3g} s."
        ]

    def _assess_companions(
        self, assessment: Assessment, name: str, scatter: Scatter, terms: Terms, slopes: Terms
    ) -> None:
        """Add the noise, residuals, notes and warnings of the companions, whose column is `name`, to an assessment."""
        moments = self._moments(terms)
        scoring = scatter.scoring(moments, self._moments(slopes))
        factor, error_variance, speed_variance = scatter.overdispersion(moments)

        # The companions are not quite normal, so their noise comes from their own scores, if they scatter at all.
        scores = scoring.root_of_mean if factor == LEAST_FACTOR else scoring.scores
        n_parameters, n_values = scores.shape
        degrees = max(n_values - n_parameters, 1)
        assessment.noise.append(Noise(scores @ scores.T * n_values / degrees, degrees / 2))

        assessment.expected[name] = terms.mean.copy()
        assessment.expected[name][self.measured] = scoring.mean
        assessment.residuals[name] = np.full(len(self.rows), np.nan)
        assessment.residuals[name][self.measured] = scoring.residuals

        error = np.sqrt(factor * error_variance)
        error_text = f"position of {error:.1f}" if name == "length" else f"measurement of {error:.2f}"
        assessment.notes.append(
            f"Given its {self.variable.name}, {'an' if name == 'end_force' else 'a'} {name} has {factor:.3g} times the "
            f"theory's variance, and an error of {error_text} {RUN_UNITS[name]}."
        )
        if speed_variance * (moments.mean**2).sum() > 0.05 * factor * moments.variance.sum():
            assessment.notes.append(f"The motors' speeds seem to vary by {np.sqrt(speed_variance):.0%}.")
        doubts = evidence.of_companion(self.variable, self.measured, np.array(moments), scoring.residuals, factor)
        assessment.warnings.extend(doubts)


def _by_term(slopes: Array) -> Terms:
    """Return the derivatives of the outputs as `Terms`, in which each field has a row for each coordinate."""
    return Terms(*slopes.swapaxes(0, 1))
