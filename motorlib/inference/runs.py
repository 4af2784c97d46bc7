"""Single runs: the likelihood of what their clock reads, and of a second measurement given that."""

import numpy as np

from ..model.laws import Array
from ..model.team import Team
from . import evidence
from .clocks import CLOCK_UNITS, Clock, Times
from .columns import column
from .likelihood import Assessment
from .scatter import LEAST_FACTOR, Scatter, Widening

LEAST_COMPANIONS = 10


class RunsLikelihood:
    """A run that ends at t, and could not have been seen before t0, has the density hazard(t) S(t) / S(t0).

    One that is cut off lacks the hazard. The `outputs` are the rows of `Clock.seen`.
    """

    def __init__(self, clock: Clock, trust_variance: bool):
        self.clock, self.rows = clock, np.arange(len(clock.value))
        values = clock.companions()
        self.measured = ~np.isnan(values)
        if 0 < (count := self.measured.sum()) < LEAST_COMPANIONS:
            raise ValueError(
                f"a fit needs at least {LEAST_COMPANIONS} {clock.companion}s, or none, not {count}. "
                f"To fit the {clock.name}s alone, leave that column out"
            )
        # A first shape for the weights, as for any drift with diffusion.
        weights = (clock.value + clock.frame)[self.measured] if clock.companion == "length" else np.ones(count)
        self.scatter = Scatter(values[self.measured], weights, trust_variance) if count else None

    def outputs(self, team: Team) -> Array:
        return self.clock.seen(team, self.rows, self.clock.value)

    def cost(self, outputs: Array) -> float:
        cost = outputs[0].sum() - outputs[1, self.clock.ended].sum()
        return float(cost + self.scatter.cost(outputs[2:, self.measured]) if self.scatter else cost)

    def _information(self, outputs: Array, slopes: Array) -> Array:
        """Of the clock. A frame in which a run is all but sure to end says more than its log chance shows."""
        going_on = np.where(self.clock.frame > 0, -np.expm1(np.minimum(outputs[1], -1e-6)), 1)
        of_hazard = (slopes[:, 1] / np.sqrt(going_on))[:, self.clock.ended]
        return of_hazard @ of_hazard.T

    def derivatives(self, outputs: Array, slopes: Array) -> tuple[Array, Array]:
        gradient = slopes[:, 0].sum(axis=1) - slopes[:, 1, self.clock.ended].sum(axis=1)
        information = self._information(outputs, slopes)
        if self.scatter:
            terms = self.scatter.terms(outputs[2:, self.measured], slopes[:, 2:, self.measured])
            gradient -= terms.scores.sum(axis=1)
            information += terms.of_mean @ terms.of_mean.T + terms.of_variance @ terms.of_variance.T
        return gradient, information

    def adapt(self, team: Team, outputs: Array, slopes: Array, inverse: Array) -> bool:
        clock, scatter, law = self.clock, self.scatter, outputs[2:, self.measured]
        again = clock.forward.refine(team)
        if scatter:
            again |= not scatter.trust_variance and bool(np.std(np.log(law[1] / scatter.weights)) > 0.05)
            scatter.means, scatter.weights = law
        least = column(clock.table, "min_length")
        if type(clock) is Times and least.any():  # which runs are long enough depends on how their lengths scatter
            if scatter:
                scatter.least = least[self.measured]
            before, clock.widening = clock.widening, scatter.widening(law) if scatter else Widening()
            again |= not before or np.mean(abs(np.log(clock.widening.of(*outputs[2:]) / before.of(*outputs[2:])))) > 0.1
        return bool(again)

    def assess(self, outputs: Array, slopes: Array, inverse: Array) -> Assessment:
        clock, scatter, law = self.clock, self.scatter, outputs[2:, self.measured]
        noise = [(self._information(outputs, slopes), np.inf)]
        # Each run that ends in a frame gets its own place in it, so that the residuals are exponential in frames too.
        framed, place = clock.frame > 0, (self.rows + 1) * (np.sqrt(5) - 1) / 2 % 1
        accumulated = outputs[0] - np.log1p(-np.exp(np.minimum(outputs[1], 0)) * place * (framed & clock.ended))
        expected, residuals = {"hazard": np.exp(outputs[1])}, {clock.name: accumulated}
        notes = [f"Runs: {len(self.rows):,}, of which {(~clock.ended).sum():,} cut off.", *clock.notes()]
        warnings = evidence.of_clock(clock, accumulated)
        if scatter and (name := clock.companion):
            terms, (factor, blur, unevenness) = scatter.terms(law, slopes[:, 2:, self.measured]), scatter.widening(law)
            # These are not quite normal, so their part of the errors comes from their own scatter, if they have any.
            scores = terms.of_mean if factor == LEAST_FACTOR else terms.scores
            left = max(len(scatter.values) - len(slopes), 1)
            noise.append((scores @ scores.T * len(scatter.values) / left, left / 2))
            expected[name], residuals[name] = outputs[2].copy(), np.full(len(self.rows), np.nan)
            expected[name][self.measured], residuals[name][self.measured] = terms.mean, terms.residuals
            error = np.sqrt(factor * blur)
            error_text = f"position of {error:.1f}" if name == "length" else f"measurement of {error:.2f}"
            notes.append(
                f"Given its {clock.name}, {'an' if name == 'end_force' else 'a'} {name} has {factor:.3g} times the "
                f"theory's variance, and an error of {error_text} {CLOCK_UNITS[name]}."
            )
            if unevenness * (law[0] @ law[0]) > 0.05 * factor * law[1].sum():
                notes.append(f"The motors' speeds seem to vary by {np.sqrt(unevenness):.0%}.")
            warnings += evidence.of_companion(clock, self.measured, law, terms.residuals, factor)
        return Assessment(
            noise=noise,
            log_likelihood=-self.cost(outputs),
            n_scales=0 if not scatter else 1 if scatter.trust_variance else 2,
            expected=expected,
            residuals=residuals,
            notes=notes,
            warnings=warnings,
        )
