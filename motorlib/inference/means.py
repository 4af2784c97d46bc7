"""Means against load: least squares, weighted by standard errors that are given or estimated."""

import numpy as np
from scipy.special import chdtrc, stdtr

from ..model.laws import Array
from ..model.setup import Setup
from ..model.team import Team
from .columns import STATISTICS
from .forward import MAX_SOLVED, Forward
from .likelihood import SIGNIFICANCE, Assessment

_FINEST = 1e-4  # the theory's own relative accuracy, below which no estimated error goes


class MeansLikelihood:
    """Each number in the table is one entry, which belongs to a `statistic` and a `row`.

    Times and lengths span decades, so they are at first compared on a logarithmic scale, which brings a search home
    from much farther away. It cannot stay, since noisy values have a mean logarithm that is too low. So those without
    errors then get errors in proportion to the fitted curve, renewed between searches.
    """

    def __init__(self, setup: Setup, columns: dict[str, Array]):
        self.loads, self.notes = columns["trap_force"], list[str]()
        self.forward = Forward(setup, columns, few=MAX_SOLVED)
        blank = np.full(len(self.loads), np.nan)
        values = np.array([columns.get(name, blank) for name in STATISTICS])
        errors = np.array([columns.get(f"{name}_se", blank) for name in STATISTICS])
        twice = ~np.isnan(values[3]) & ~(np.isnan(values[0]) & np.isnan(values[1] + values[2]))
        if twice.any():
            self.notes.append("The mean end_force says what the run length does, so it was left out beside that.")
        values[3, twice] = values[0, self._redundant(values, errors)] = np.nan
        self.statistic, self.row = np.nonzero(~np.isnan(values))
        self.observed, self.errors = values[self.statistic, self.row], errors[self.statistic, self.row]
        self.groups = {STATISTICS[k]: self.statistic == k for k in np.unique(self.statistic)}
        self.knee = np.empty(len(self.observed))
        self.gaps = [self._fill_gaps(name, group) for name, group in self.groups.items()]
        self.given, self.logarithmic = ~np.isnan(self.errors), True
        slope = self.knee / np.hypot(self.knee, self.observed)
        self.spread = np.where(self.given, self.errors * slope, 0.05 * self.knee)

    def _redundant(self, values: Array, errors: Array) -> np.ndarray:
        """Rows whose run length is just their run time times their velocity. Using it would count runs twice."""
        length, time, velocity, _ = values
        complete = ~np.isnan(length + time + velocity)
        allowed = np.where(np.isnan(errors[0]), 0.01 * abs(length), 0.25 * errors[0])
        if complete.any() and (abs(length - time * velocity) <= allowed)[complete].mean() > 0.8:
            self.notes.append("run_length is run_time × velocity in these data, so only those two were fitted.")
            return complete
        return np.zeros_like(complete)

    def _fill_gaps(self, name: str, group: np.ndarray) -> str | None:
        """Set the size below which the logarithmic scale turns linear, and fill any gaps among the errors."""
        values, errors = self.observed[group], self.errors[group]
        relative = name != "velocity" and (values.min() > 0 or values.max() < 0)
        self.knee[group] = 0.05 * abs(values).min() if relative else np.median(abs(values)) or 1.0
        missing = np.isnan(errors)
        if missing.all() or not missing.any():
            return None
        size = abs(values) if relative else np.ones(len(values))
        self.errors[group] = np.where(missing, np.nanmax(errors / size) * size, errors)
        loads = ", ".join(f"{load:g}" for load in self.loads[self.row[group][missing]])
        return f"{name}_se is blank at {loads} pN, so the largest {'relative ' if relative else ''}error stands in."

    def _scaled(self, values: Array) -> Array:
        return self.knee * np.arcsinh(values / self.knee) if self.logarithmic else values

    def outputs(self, team: Team) -> Array:
        found = self.forward.means(team)
        return self._scaled(np.array([found[name] for name in STATISTICS])[self.statistic, self.row])

    def _residuals(self, outputs: Array) -> Array:
        return (self._scaled(self.observed) - outputs) / self.spread

    def cost(self, outputs: Array) -> float:
        return float((self._residuals(outputs) ** 2).sum() / 2)

    def derivatives(self, outputs: Array, slopes: Array) -> tuple[Array, Array]:
        weighted = slopes / self.spread
        return -weighted @ self._residuals(outputs), weighted @ weighted.T

    def _freedom(self, slopes: Array, inverse: Array) -> Array:
        """The share of each entry's variance that the fit leaves in its residual."""
        weighted = slopes / self.spread
        return 1 - (weighted * (inverse @ weighted)).sum(axis=0)

    def adapt(self, team: Team, outputs: Array, slopes: Array, inverse: Array) -> bool:
        freedom, before = self._freedom(slopes, inverse), self.spread.copy()
        fitted = self.knee * np.sinh(outputs / self.knee) if self.logarithmic else outputs
        rescaled, self.logarithmic = self.forward.refine(team) or self.logarithmic, False
        self.spread[self.given] = self.errors[self.given]
        for name, group in self.groups.items():
            if not self.given[group].any():
                if freedom[group].sum() < 0.5:
                    raise ValueError(
                        f"{group.sum()} values of {name} are too few to estimate their error beside the free "
                        f"parameters: give {name}_se, more loads or fewer free parameters"
                    )
                size = self.knee[group] if name == "velocity" else np.hypot(self.knee, fitted)[group]
                misses = (self.observed - fitted)[group] / size
                self.spread[group] = size * max(np.sqrt((misses**2).sum() / freedom[group].sum()), _FINEST)
        return bool(rescaled or abs(self.spread / before - 1).max() > 0.02)

    def assess(self, outputs: Array, slopes: Array, inverse: Array) -> Assessment:
        residuals, freedom, weighted = self._residuals(outputs), self._freedom(slopes, inverse), slopes / self.spread
        chi_squared, degrees = float((residuals[self.given] ** 2).sum()), round(freedom[self.given].sum())
        scattered = degrees > 0 and chdtrc(degrees, chi_squared) < SIGNIFICANCE
        notes, warnings = list(self.notes), [gap for gap in self.gaps if gap]
        noise, widening, factors = [], np.ones(len(residuals)), []
        for name, group in self.groups.items():
            left, estimated = max(freedom[group].sum(), 1.0), not self.given[group].any()
            factor = np.sqrt((residuals[group] ** 2).sum() / left)
            if estimated:
                notes.append(f"{name} has no errors, so their size was estimated from the residuals.")
                if name != "velocity" and np.median(self.spread[group] / np.hypot(self.knee, outputs)[group]) > 0.5:
                    warnings.append(_like_single_runs(name))
            elif scattered and factor > 1:
                widening[group], estimated = factor, True
                factors.append(f"{factor:.1f} for {name}")
            part = (weighted * widening)[:, group]
            noise.append((part @ part.T, left if estimated else np.inf))
        if scattered:
            warnings.append(
                f"The scatter exceeds the errors (χ² = {chi_squared:.0f} on {degrees} degrees of freedom): they are "
                f"too small, or the laws do not fit. Errors and intervals are widened by {' and '.join(factors)}."
            )
        n_scales = sum(np.isfinite(left) for _, left in noise)
        noise += self._shared_noise(residuals / widening, weighted * widening, notes)
        errors = self.spread * widening
        return Assessment(
            noise=noise,
            log_likelihood=-((residuals / widening) ** 2 + np.log(2 * np.pi * errors**2)).sum() / 2,
            n_scales=n_scales,
            chi_squared=chi_squared if self.given.any() else None,
            degrees_of_freedom=float(freedom[self.given].sum() if self.given.any() else freedom.sum()),
            expected=self._by_row(outputs),
            residuals=self._by_row(residuals),
            notes=notes,
            warnings=warnings,
        )

    def _shared_noise(self, residuals: Array, weighted: Array, notes: list[str]) -> list[tuple[Array, float]]:
        """The mean time and the mean length of the same runs err together. Allow for that if the residuals show it."""
        lengths, times = (np.flatnonzero(self.groups.get(name, [])) for name in ("run_length", "run_time"))
        _, first, second = np.intersect1d(self.row[lengths], self.row[times], return_indices=True)
        lengths, times, left = lengths[first], times[second], len(first) - 2
        signs = np.sign(self.observed[lengths])  # a longer run to the minus end has a lower length
        a, b = residuals[lengths] * signs, residuals[times]
        if left < 1 or not a @ b > 0:
            return []
        # The cap keeps a few loads from claiming a ratio of the two that is more certain than they can show.
        correlation = min(float(a @ b / np.sqrt((a @ a) * (b @ b))), 0.99)
        if stdtr(left, correlation * np.sqrt(left / (1 - correlation**2))) < 0.95:
            return []
        notes.append(f"The errors of run_time and run_length were taken to be correlated, by {correlation:.2f}.")
        shared = correlation * (weighted[:, lengths] * signs) @ weighted[:, times].T
        return [(shared + shared.T, np.inf)]

    def _by_row(self, entries: Array) -> dict[str, Array]:
        table = np.full((len(STATISTICS), len(self.loads)), np.nan)
        table[self.statistic, self.row] = entries
        return {name: table[STATISTICS.index(name)] for name in self.groups}


def _like_single_runs(name: str) -> str:
    return (
        f"{name} scatters as widely as single runs do, but was fitted as a mean, which makes no allowance for unseen "
        "or cut-off runs. If these are single runs, name their columns time and length, and give the shortest that "
        "could be seen as min_time or min_length."
    )
