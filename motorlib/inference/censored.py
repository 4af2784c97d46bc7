"""The law of the variable X that an instrument records of a run: its time, or the size of its length or end force.

The theory gives the survival S(x) = P(X ≥ x) and the hazard h(x) = −S'(x) / S(x). An instrument alters them.

Truncation: only runs with low ≤ X < high are in the table. Among those, the survival and the hazard are

    S*(x) = (S(x) − S(high)) / (S(low) − S(high)),    h*(x) = h(x) S(x) / (S(x) − S(high)).

Censoring: a run that ends at x has the likelihood h*(x) S*(x), and one that is cut off at x has S*(x).

Frames: with frames Δ apart, h*(x) is the probability of ending before the next frame, 1 − S*(x + Δ) / S*(x).

A run may have a second measurement, the `companion` of X, such as its length beside its time. The theory also gives
the mean and the variance of that, given X = x.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..model.laws import Array
from ..model.setup import Setup
from ..model.team import Team
from ..theory.finite_rate import recorded
from .columns import column
from .forward import Forward, Law, Query
from .frames import Window, in_whole_frames
from .incomplete import Mixture, mixed_law
from .scatter import Overdispersion, log_seen

MAX_KINDS = 20_000  # of rows, for each of which a law is summed over time
# Edges of the cells over which a law is summed in time, in mean run times. At first they widen as a length spreads.
_EDGES = np.sinh(np.linspace(0.004, 2.55, 161)) ** 2
# The share of outliers, which have a broad law. They give the likelihood a slope where the theory allows no run at all.
_OUTLIERS = 1e-6
_LEAST_DIFFUSIVITY = 1e-3  # nm²/s; a motor without noise still needs a variance for a factor to multiply


class Terms(NamedTuple):
    """What a run's likelihood is made of: −log S*(x), log h*(x), and the mean and variance of its companion."""

    cumulative_hazard: Array
    log_hazard: Array
    mean: Array
    variance: Array


class Censored:
    """A censored and truncated variable X. Each array has an entry for each row of the table.

    value: the recorded x.
    ended: False for a run that was cut off.
    low, high: the limits of truncation.
    frame: Δ, or 0.
    forwards: the forward model of the complete team, and of any incomplete ones.
    """

    name: str  # the column of X
    least: str  # the column that gives `low`
    companion: str | None = None  # the column that is fitted given X

    def __init__(self, setups: Sequence[Setup], table: dict[str, Array]):
        self.table = table
        self.forwards = [Forward(setup, table) for setup in setups]
        self.value = abs(table[self.name])
        self.ended = table["cut_off"] == 0
        self.low = np.minimum(column(table, self.least), self.value)  # a value may miss its limit by rounding
        self.high = np.full(len(self.value), np.inf)
        self.frame = np.zeros(len(self.value))

    def team_law(self, forward: Forward, team: Team, query: Query) -> Law:
        """Return log S, log h and the companion's moments for one team, before truncation."""
        raise NotImplementedError

    def terms(self, mixture: Mixture, rows: np.ndarray, x: Array) -> Terms:
        """Return the terms of the likelihood that these rows of the table would have, if their values were x."""
        limited = self.high[rows] < np.inf
        framed = self.frame[rows] > 0
        # One query asks for S at all four places, since the cost of a team's law is in solving its equations.
        asked_rows = np.concatenate([rows, rows, rows[limited], rows[framed]])
        asked_at = np.concatenate([x, self.low[rows], self.high[rows[limited]], (x + self.frame[rows])[framed]])
        going_on = np.append(~self.ended[rows], np.ones(len(asked_rows) - len(rows), bool))
        query = Query(asked_rows, asked_at, going_on)
        shares, teams, forwards = zip(*mixture.components(self.forwards), strict=True)
        laws = [self.team_law(forward, team, query) for forward, team in zip(forwards, teams, strict=True)]
        law = mixed_law(shares, laws, going_on)

        ends = np.cumsum([len(rows), len(rows), limited.sum()])
        log_S_x, log_S_low, at_limits, at_next_frames = np.split(law.log_survival, ends)
        log_S_high = np.full(len(rows), -np.inf)
        log_S_high[limited] = at_limits
        log_S_next = np.zeros(len(rows))
        log_S_next[framed] = at_next_frames

        log_kept_x = _log_difference(log_S_x, log_S_high)  # log(S(x) − S(high))
        log_kept_low = _log_difference(log_S_low, log_S_high)
        log_kept_next = _log_difference(log_S_next, log_S_high)
        at_x = slice(len(rows))
        log_hazard_exact = law.log_hazard[at_x] + log_S_x - log_kept_x
        log_hazard_in_frame = _log_difference(0.0, log_kept_next - log_kept_x)
        return Terms(
            cumulative_hazard=log_kept_low - log_kept_x,
            log_hazard=np.where(framed, log_hazard_in_frame, log_hazard_exact),
            mean=law.mean[at_x],
            variance=law.variance[at_x],
        )

    def refine(self, mixture: Mixture) -> bool:
        """Make the forward models accurate at the recorded values, and return whether that changed any of them."""
        every_run = Query(np.arange(len(self.value)), self.value, ~self.ended)
        return mixture.refine(self.forwards, partial(self.team_law, query=every_run))

    def companions(self) -> Array:
        """Return each run's second measurement, with NaN where it has none."""
        return column(self.table, self.companion) if self.companion else np.nan * self.value

    def notes(self) -> Iterator[str]:
        """Yield a sentence for each thing that had to be assumed."""
        if (~self.ended & (column(self.table, "time_limit") < np.inf)).any():
            yield "A run that was cut off was taken to end before its time_limit."
        if self.name != "time" and column(self.table, "frame_time").any():
            yield f"frame_time was not used, since the law of {self.name} does not rest on the times."


class Times(Censored):
    """Run times under a constant load, with the length as their companion.

    With a `min_length`, a run that ends at time t is long enough to be seen with a probability p(t), which comes from
    the normal law of its length. The density f(t) then becomes f(t) p(t), and S(t) becomes the integral of that from t
    on. The integral is a sum over cells of time, which is made once for each kind of row.
    """

    name = "time"
    least = "min_time"
    companion = "length"

    def __init__(self, setups: Sequence[Setup], table: dict[str, Array]):
        super().__init__(setups, table)
        stated = Window(self.value, column(table, "frame_time"), table["min_time"], column(table, "time_limit"))
        window = in_whole_frames(stated)
        self.value = window.time
        self.frame = window.frame
        self.low = np.minimum(window.low, window.time)
        self.high = np.maximum(window.high, window.time)
        place = self.forwards[0].place
        self.kinds = _few_kinds(place, self.frame, table["min_length"]) if "min_length" in table else None
        self.overdispersion: Overdispersion | None = None  # of lengths; `min_length` is ignored until it is known

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        stated = column(self.table, "frame_time")
        for frame_time, frame in np.unique(np.column_stack([stated, self.frame])[stated != self.frame], axis=0):
            yield f"The times are whole frames of {frame:.4g} s, so that was used for the frame_time {frame_time:g} s."
        without_limit = (self.frame > 0) & (self.table["min_time"] == 0)
        if (self.low[without_limit] > 0).any():
            yield "Runs seen in one frame only were taken to be lost. If longer ones were lost too, give min_time."
        if (self.low[without_limit] == 0).any():
            yield "Some times are 0, so every run seen in one frame was taken to be kept. If not, give min_time."

    def team_law(self, forward: Forward, team: Team, query: Query) -> Law:
        if self.kinds is None or self.overdispersion is None:
            return self._of_any_length(forward, team, query)
        first_rows, kind_of_row = self.kinds
        edges = _EDGES * max(self.value.mean(), self.value.max() / 30)
        frame = self.frame[first_rows, None]
        grid = np.where(frame > 0, frame * np.round(edges / np.where(frame > 0, frame, 1)), edges)  # a row a kind

        # One query serves the rows and the grid, since the cost of a team's law is in solving its equations.
        both = Query(*map(np.append, query, _at_ends(first_rows, grid)))
        found = np.array(self._of_any_length(forward, team, both).arrays)
        law = Law(*found[:, : len(query.at)])
        on_grid = Law(*found[:, len(query.at) :].reshape(-1, *grid.shape))
        on_grid = on_grid._replace(variance=self.overdispersion.variance(on_grid.mean, on_grid.variance))

        cells = _cells(on_grid, grid, frame)
        log_p = np.maximum(log_seen(cells.mean, cells.variance, self.table["min_length"][first_rows, None]), -30)
        log_p_last = log_p[:, -1]  # it also serves beyond the last edge
        log_seen_in_cell = np.column_stack([cells.log_probability + log_p, on_grid.log_survival[:, -1] + log_p_last])
        log_seen_from_edge = np.logaddexp.accumulate(log_seen_in_cell[:, ::-1], axis=1)[:, ::-1]

        # Of the runs that reach t, find the share that will be long enough: in the rest of t's cell, or later.
        kind = kind_of_row[query.rows]
        cell = np.clip(np.searchsorted(edges, query.at, "right") - 1, 0, len(edges) - 2)
        ending_in_cell = -np.expm1(on_grid.log_survival[kind, cell + 1] - law.log_survival)
        seen_later = np.exp(log_seen_from_edge[kind, cell + 1] - law.log_survival)
        share = np.maximum(seen_later + ending_in_cell * np.exp(log_p[kind, cell]), 1e-30)
        log_share = np.where(query.at < edges[-1], np.log(share), log_p_last[kind])
        return law._replace(
            log_survival=law.log_survival + log_share,
            log_hazard=law.log_hazard + log_p[kind, cell] - log_share,
            log_selected=np.where(query.going_on, log_share, log_p[kind, cell]),
        )

    def _of_any_length(self, forward: Forward, team: Team, query: Query) -> Law:
        """Return the law of the time and the length's moments for all runs, whatever the table's `min_length`."""
        frame = self.frame[query.rows]
        law = forward.run_law(team, query, frame)
        return law._replace(variance=np.maximum(law.variance, 0) + 2 * _LEAST_DIFFUSIVITY * (query.at + frame))


class TimesInTrap(Times):
    """Run times in a stationary trap, with the size of the end force as their companion."""

    companion = "end_force"

    def companions(self) -> Array:
        return np.where(self.ended, abs(super().companions()), np.nan)

    def team_law(self, forward: Forward, team: Team, query: Query) -> Law:
        min_force = column(self.table, "min_force")[query.rows]
        if len(np.unique(min_force)) > 50:  # each costs a readout of the chain
            min_force = np.round(min_force / 0.05) * 0.05
        frame = self.frame[query.rows]
        return Law(*forward.interpolated(recorded.trap_law, team, query.rows, frame, query.at, min_force))


class Lengths(Censored):
    """The sizes of lengths without times.

    A run ends in the cell c of time with the probability P_c, and its length is then normal, with the mean m_c and the
    standard deviation s_c. With Φ for the standard normal distribution function,

        S(x) = Σ P_c [Φ((m_c − x) / s_c) + Φ((−m_c − x) / s_c)].

    The cells cover the times from `min_time` to `time_limit`.
    """

    name = "length"
    least = "min_length"

    def __init__(self, setups: Sequence[Setup], table: dict[str, Array]):
        super().__init__(setups, table)
        self.kinds = _few_kinds(self.forwards[0].place, table["min_time"], column(table, "time_limit"))

    def team_law(self, forward: Forward, team: Team, query: Query) -> Law:
        first_rows, kind_of_row = self.kinds
        earliest = column(self.table, "min_time")[first_rows, None]
        latest = column(self.table, "time_limit")[first_rows, None]
        time_scale = np.minimum(forward.means(team)["run_time"][first_rows, None], latest - earliest)
        grid = np.minimum(earliest + time_scale * _EDGES, latest)  # a row for each kind
        on_grid = forward.run_law(team, _at_ends(first_rows, grid), frames=np.zeros(grid.size))
        cells = _cells(Law(*np.reshape(on_grid.arrays, (-1, *grid.shape))), grid, frame=0.0)

        # P is scaled to add up to 1 for each kind, so that it cannot underflow. The scale is put back at the end.
        log_total = np.logaddexp.reduce(cells.log_probability, axis=1)
        P = np.exp(cells.log_probability - log_total[:, None])
        m = cells.mean
        s = np.sqrt(cells.variance)

        kind = kind_of_row[query.rows]
        distinct, which = _kinds(kind, query.at)  # most rows ask for the same `low`
        survivals, densities = [], []
        for batch in np.array_split(distinct, 1 + len(distinct) // 500):
            k = kind[batch]
            z = (np.array([m[k], -m[k]]) - query.at[batch, None]) / s[k]
            normal_density = np.exp(-np.minimum(z**2 / 2, 700)) / np.sqrt(2 * np.pi)
            survivals.append((P[k] * ndtr(z)).sum(axis=(0, 2)))
            densities.append((P[k] / s[k] * normal_density).sum(axis=(0, 2)))
        typical = (P * np.hypot(m, s)).sum(axis=1)
        log_survival, log_hazard = _with_outliers(
            np.concatenate(survivals)[which], np.concatenate(densities)[which], query.at, typical[kind]
        )
        no_companion = np.zeros(len(kind))
        return Law(log_survival + log_total[kind], log_hazard, no_companion, no_companion)


class Forces(Censored):
    """The sizes of end forces in a stationary trap, with the time as their companion."""

    name = "end_force"
    least = "min_force"
    companion = "time"

    def team_law(self, forward: Forward, team: Team, query: Query) -> Law:
        found = forward.interpolated(recorded.force_law, team, query.rows, self.frame[query.rows], query.at)
        survival, density, mean_time, time_variance, typical = found
        log_survival, log_hazard = _with_outliers(survival, density, query.at, typical)
        return Law(log_survival, log_hazard, mean_time, time_variance)


class _Cells(NamedTuple):
    """For each cell of time, the log probability of ending in it, and the mean and variance of such a run's length."""

    log_probability: Array
    mean: Array
    variance: Array


def _cells(law: Law, edges: Array, frame: Array | float) -> _Cells:
    """Return the cells of time between `edges`, from a run's law at the edges. Each row is one kind of run."""
    ending_share = -np.expm1(np.diff(law.log_survival))
    log_probability = law.log_survival[:, :-1] + np.log(np.maximum(ending_share, 1e-300))
    # In frames, the times in a cell stop one frame short of its end, and so span only a part of it.
    spanned = np.clip(1 - frame / np.maximum(np.diff(edges), 1e-300), 0, 1)
    growth = spanned * np.diff(law.mean)
    mean = law.mean[:, :-1] + growth / 2
    variance = law.variance[:, :-1] + spanned * np.diff(law.variance) / 2
    # If lengths spread less than they grow across a cell, a sum over the cells would have a peak for each one.
    return _Cells(log_probability, mean, np.maximum(variance, (0.7 * growth) ** 2 + 1e-6))


def _at_ends(rows: np.ndarray, times: Array) -> Query:
    """Return the query for runs that end at `times`, which has one row of times for each of the table's `rows`."""
    return Query(rows.repeat(times.shape[1]), times.ravel(), going_on=np.zeros(times.size, bool))


def _log_difference(log_a: Array | float, log_b: Array) -> Array:
    """Return log(a − b), from log a and log b. A difference of less than 1e-12 a counts as that much."""
    return log_a + np.log(np.maximum(-np.expm1(np.minimum(log_b - log_a, 0)), 1e-12))


def _with_outliers(survival: Array, density: Array, x: Array, typical: Array) -> tuple[Array, Array]:
    """Return log S and log h at x, for a law mixed with a few outliers that are exponential with the mean `typical`."""
    log_outlying = np.log(_OUTLIERS) - x / typical
    with np.errstate(divide="ignore"):
        log_survival = np.logaddexp(np.log(np.maximum(survival, 0)), log_outlying)
        log_density = np.logaddexp(np.log(np.maximum(density, 0)), log_outlying - np.log(typical))
    return log_survival, log_density - log_survival


def _kinds(*columns: Array) -> tuple[np.ndarray, np.ndarray]:
    """Return the first row of each kind, and the kind of each row. A kind is one combination of the columns' values."""
    _, first_rows, kind_of_row = np.unique(np.column_stack(columns), axis=0, return_index=True, return_inverse=True)
    return first_rows, kind_of_row.ravel()


def _few_kinds(*columns: Array) -> tuple[np.ndarray, np.ndarray]:
    """Return the first row of each kind and the kind of each row, or refuse a table that has too many kinds."""
    first_rows, kind_of_row = _kinds(*columns)
    if len(first_rows) > MAX_KINDS:
        raise ValueError(
            f"with min_length, or lengths without times, rows may have at most {MAX_KINDS:,} combinations of load and "
            f"limits, not {len(first_rows):,}: round them"
        )
    return first_rows, kind_of_row
