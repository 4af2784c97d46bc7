"""The likelihood of means against load, by weighted least squares.

Each measured mean y has a standard error σ, and the theory gives it the value m. The cost is

    χ² / 2 = Σ (y − m)² / (2 σ²).

A statistic without errors has σ estimated from its residuals: constant for a velocity, and in proportion to m for any
other. That σ is held fixed during a search, and renewed between searches.

Times and lengths span decades, so the first search compares them on the nearly logarithmic scale c asinh(y / c), which
converges from much farther away. Later searches do not, since noisy values have a mean logarithm that is too low.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, stdtr

from ..model.laws import Array
from ..model.setup import Setup
from .columns import STATISTICS
from .forward import MAX_SOLVED, Forward
from .incomplete import Mixture
from .likelihood import SIGNIFICANCE, Assessment, Noise

_FINEST = 1e-4  # the theory's own relative accuracy, below which no estimated error goes
_LIKE_SINGLE_RUNS = (
    "scatters as widely as single runs do, but was fitted as a mean, which makes no allowance for unseen or cut-off "
    "runs. If these are single runs, name their columns time and length, and give the shortest that could be seen as "
    "min_time or min_length."
)


class MeansLikelihood:
    """The likelihood of a table of means. Each measured mean is one entry of the arrays, and of the `outputs`.

    statistic, row: each entry's index in STATISTICS, and its row of the table.
    groups: for each statistic's name, which entries are of it.
    observed, errors: y, and its standard error in the table or NaN. `given` says which entries have one.
    sigma: the σ of the present search, on its scale.
    logarithmic: whether the present search is the first one. `linear_below` is the c of its scale.
    """

    def __init__(self, setups: Sequence[Setup], columns: dict[str, Array]):
        self.loads = columns["trap_force"]
        self.forwards = [Forward(setup, columns, few=MAX_SOLVED) for setup in setups]
        self.notes: list[str] = []
        blank = np.full(len(self.loads), np.nan)
        means = {name: columns.get(name, blank) for name in STATISTICS}
        errors = {name: columns.get(f"{name}_se", blank) for name in STATISTICS}
        table = np.array(list(self._without_repeats(means, errors).values()))

        self.statistic, self.row = np.nonzero(~np.isnan(table))
        self.groups = {STATISTICS[k]: self.statistic == k for k in np.unique(self.statistic)}
        self.observed = table[self.statistic, self.row]
        self.errors = np.array(list(errors.values()))[self.statistic, self.row]
        self.linear_below = np.empty(len(self.observed))
        self.gaps = []  # a warning for each statistic that has errors in only some rows
        for name, group in self.groups.items():
            sizes = abs(self.observed[group])
            self.linear_below[group] = 0.05 * sizes.min() if self._is_relative(name) else np.median(sizes) or 1.0
            self.gaps.append(self._fill_blank_errors(name))
        self.given = ~np.isnan(self.errors)

        self.logarithmic = True
        slope_of_scale = self.linear_below / np.hypot(self.linear_below, self.observed)
        self.sigma = np.where(self.given, self.errors * slope_of_scale, 0.05 * self.linear_below)

    def _without_repeats(self, means: dict[str, Array], errors: dict[str, Array]) -> dict[str, Array]:
        """Return the means with NaN for any that follows from others in its row, and so would count runs twice."""
        length, time, velocity, force = (means[name] for name in ("run_length", "run_time", "velocity", "end_force"))
        length_is_known = ~np.isnan(length) | ~np.isnan(time * velocity)
        if (length_is_known & ~np.isnan(force)).any():
            self.notes.append("The mean end_force says what the run length does, so it was left out beside that.")
            force = np.where(length_is_known, np.nan, force)
        has_all_three = ~np.isnan(length + time + velocity)
        tolerance = np.where(np.isnan(errors["run_length"]), 0.01 * abs(length), 0.25 * errors["run_length"])
        is_product = abs(length - time * velocity) <= tolerance
        if has_all_three.any() and is_product[has_all_three].mean() > 0.8:
            self.notes.append("run_length is run_time × velocity in these data, so only those two were fitted.")
            length = np.where(has_all_three, np.nan, length)
        return means | {"run_length": length, "end_force": force}

    def _is_relative(self, name: str) -> bool:
        """Return whether this statistic is compared in proportion to its size, which needs values of one sign."""
        values = self.observed[self.groups[name]]
        return name != "velocity" and bool(values.min() > 0 or values.max() < 0)

    def _fill_blank_errors(self, name: str) -> str | None:
        """Give each blank among a statistic's errors the largest of the others, and return a warning if any is."""
        group = self.groups[name]
        errors = self.errors[group]
        blank = np.isnan(errors)
        if blank.all() or not blank.any():
            return None
        relative = self._is_relative(name)
        size = abs(self.observed[group]) if relative else np.ones(len(errors))
        self.errors[group] = np.where(blank, np.nanmax(errors / size) * size, errors)
        loads = ", ".join(f"{load:g}" for load in self.loads[self.row[group][blank]])
        return f"{name}_se is blank at {loads} pN, so the largest {'relative ' if relative else ''}error stands in."

    def _scaled(self, values: Array) -> Array:
        """Return the values on the scale of the present search."""
        return self.linear_below * np.arcsinh(values / self.linear_below) if self.logarithmic else values

    def outputs(self, mixture: Mixture) -> Array:
        """Return the theory's value m of each entry, on the scale of the present search."""
        means = mixture.means(self.forwards)
        return self._scaled(np.array([means[name] for name in STATISTICS])[self.statistic, self.row])

    def _residuals(self, outputs: Array) -> Array:
        """Return (y − m) / σ for each entry."""
        return (self._scaled(self.observed) - outputs) / self.sigma

    def cost(self, outputs: Array) -> float:
        """Return χ² / 2."""
        return float((self._residuals(outputs) ** 2).sum() / 2)

    def derivatives(self, outputs: Array, slopes: Array) -> tuple[Array, Array]:
        """Return the gradient of the cost, and Fisher's information."""
        weighted_slopes = slopes / self.sigma
        return -weighted_slopes @ self._residuals(outputs), weighted_slopes @ weighted_slopes.T

    def _degrees_of_freedom(self, slopes: Array, inverse: Array) -> Array:
        """Return 1 less each entry's leverage, which is the share of its variance that remains in its residual."""
        weighted_slopes = slopes / self.sigma
        return 1 - (weighted_slopes * (inverse @ weighted_slopes)).sum(axis=0)

    def adapt(self, mixture: Mixture, outputs: Array, slopes: Array, inverse: Array) -> bool:
        """Refine the theory, leave the logarithmic scale and renew σ. Return whether that calls for another search."""
        degrees = self._degrees_of_freedom(slopes, inverse)
        fitted = self.linear_below * np.sinh(outputs / self.linear_below) if self.logarithmic else outputs
        again = mixture.refine(self.forwards) or self.logarithmic
        self.logarithmic = False

        before = self.sigma
        self.sigma = self.errors.copy()
        for name, group in self.groups.items():
            if self.given[group].any():
                continue
            if degrees[group].sum() < 0.5:
                raise ValueError(
                    f"{group.sum()} values of {name} are too few to estimate their error beside the free "
                    f"parameters: give {name}_se, more loads or fewer free parameters"
                )
            size = self.linear_below[group] if name == "velocity" else np.hypot(self.linear_below, fitted)[group]
            misses = (self.observed - fitted)[group] / size
            self.sigma[group] = size * max(np.sqrt((misses**2).sum() / degrees[group].sum()), _FINEST)
        return bool(again or abs(self.sigma / before - 1).max() > 0.02)

    def assess(self, mixture: Mixture, outputs: Array, slopes: Array, inverse: Array) -> Assessment:
        """Return χ², the residuals, the covariance of the cost's gradient, and the notes and warnings, at the optimum.

        `slopes` are the derivatives of the `outputs` along the search's coordinates, and `inverse` is the inverse of
        Fisher's information. If χ² is too large, each statistic's errors are inflated by the square root of its own
        reduced χ². The covariance and the log-likelihood use the inflated errors, and χ² and the residuals do not.
        """
        residuals = self._residuals(outputs)
        degrees_by_entry = self._degrees_of_freedom(slopes, inverse)
        chi_squared = float((residuals[self.given] ** 2).sum())
        degrees_of_test = round(degrees_by_entry[self.given].sum())
        overdispersed = degrees_of_test > 0 and chdtrc(degrees_of_test, chi_squared) < SIGNIFICANCE

        notes = list(self.notes)
        warnings = [gap for gap in self.gaps if gap]
        inflation = np.ones(len(residuals))
        inflated = []
        degrees_of_estimate = {}  # for each statistic whose errors' size comes from the residuals
        for name, group in self.groups.items():
            degrees = max(degrees_by_entry[group].sum(), 1.0)
            scatter_ratio = np.sqrt((residuals[group] ** 2).sum() / degrees)
            if not self.given[group].any():
                degrees_of_estimate[name] = degrees
                notes.append(f"{name} has no errors, so their size was estimated from the residuals.")
                relative_errors = (self.sigma / np.hypot(self.linear_below, outputs))[group]
                # Single runs scatter by about their mean, and means by much less.
                if name != "velocity" and np.median(relative_errors) > 0.5:
                    warnings.append(f"{name} {_LIKE_SINGLE_RUNS}")
            elif overdispersed and scatter_ratio > 1:
                degrees_of_estimate[name] = degrees
                inflation[group] = scatter_ratio
                inflated.append(f"{scatter_ratio:.1f} for {name}")
        if overdispersed:
            warnings.append(
                f"The scatter exceeds the errors (χ² = {chi_squared:.0f} on {degrees_of_test} degrees of freedom): "
                "they are too small, or the laws do not fit. Errors and intervals are widened by "
                f"{' and '.join(inflated)}."
            )

        # The fit used the errors as given, so extra scatter multiplies the gradient's covariance by inflation².
        weighted_slopes = inflation * slopes / self.sigma
        noise = [
            Noise(weighted_slopes[:, group] @ weighted_slopes[:, group].T, degrees_of_estimate.get(name, np.inf))
            for name, group in self.groups.items()
        ]
        noise += self._correlated_noise(residuals / inflation, weighted_slopes, notes)
        variances = (self.sigma * inflation) ** 2
        return Assessment(
            noise=noise,
            log_likelihood=-((residuals / inflation) ** 2 + np.log(2 * np.pi * variances)).sum() / 2,
            n_scales=len(degrees_of_estimate),
            chi_squared=chi_squared if self.given.any() else None,
            degrees_of_freedom=float((degrees_by_entry[self.given] if self.given.any() else degrees_by_entry).sum()),
            expected=self._by_row(outputs),
            residuals=self._by_row(residuals),
            notes=notes,
            warnings=warnings,
        )

    def _correlated_noise(self, residuals: Array, weighted_slopes: Array, notes: list[str]) -> list[Noise]:
        """Return the noise that is added because the mean time and mean length of the same runs err together.

        There is none unless the residuals show that correlation, by a one-sided t test at the 5% level. If
        they do, a sentence is added to `notes`.
        """
        lengths = np.flatnonzero(self.groups.get("run_length", []))
        times = np.flatnonzero(self.groups.get("run_time", []))
        _, in_lengths, in_times = np.intersect1d(self.row[lengths], self.row[times], return_indices=True)
        lengths = lengths[in_lengths]
        times = times[in_times]
        signs = np.sign(self.observed[lengths])  # a longer run to the minus end has a lower length
        of_lengths = residuals[lengths] * signs
        of_times = residuals[times]
        degrees = len(times) - 2
        if degrees < 1 or not of_lengths @ of_times > 0:
            return []
        # The cap keeps a few loads from claiming a ratio of the two that is more certain than they can show.
        correlation = min(float(of_lengths @ of_times / np.linalg.norm(of_lengths) / np.linalg.norm(of_times)), 0.99)
        if stdtr(degrees, correlation * np.sqrt(degrees / (1 - correlation**2))) < 0.95:
            return []
        notes.append(f"The errors of run_time and run_length were taken to be correlated, by {correlation:.2f}.")
        cross = correlation * (weighted_slopes[:, lengths] * signs) @ weighted_slopes[:, times].T
        return [Noise(cross + cross.T)]

    def _by_row(self, entries: Array) -> dict[str, Array]:
        """Return the entries as a column for each statistic, with NaN in the rows where it was not fitted."""
        table = np.full((len(STATISTICS), len(self.loads)), np.nan)
        table[self.statistic, self.row] = entries
        return {name: table[STATISTICS.index(name)] for name in self.groups}
