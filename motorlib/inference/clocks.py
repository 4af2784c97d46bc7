"""The law of what an instrument records of a run: its time, or else the size of its length or of its end force.

Any of the three is a clock on which runs end at some hazard, and of which the instrument sees only a window.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..model.laws import Array
from ..model.setup import Setup
from ..model.team import Team
from .columns import FRAME_ROUNDING, column
from .forward import Forward
from .scatter import Widening, log_seen

CLOCK_UNITS = {"time": "s", "length": "nm", "end_force": "pN"}
MAX_KINDS = 20_000  # of rows, for each of which a law is summed over time
# Edges of the cells over which a law is summed in time, in mean run times. At first they widen as a length spreads.
_EDGES = np.sinh(np.linspace(0.004, 2.55, 161)) ** 2
_STRAYS = 1e-6  # a share of runs with a broad law, which leads a search home from where the theory has no chance at all
_LEAST_DIFFUSIVITY = 1e-3  # nm²/s; a motor without noise still needs a variance for a factor to multiply


class Clock:
    """Runs that are seen from `low` up to `high`, in whole `frame`s where that is not 0."""

    name: str
    least: str  # the column that gives `low`
    companion: str | None = None  # the column that is fitted given this one

    def __init__(self, setup: Setup, table: dict[str, Array]):
        self.table, self.forward = table, Forward(setup, table)
        self.value, self.low, self.ended = abs(table[self.name]), column(table, self.least), table["cut_off"] == 0
        self.low = np.minimum(self.low, self.value)  # they may differ by rounding
        self.frame, self.high = np.zeros(len(self.value)), np.full(len(self.value), np.inf)

    def law(self, team: Team, rows: np.ndarray, at: Array, going_on: np.ndarray) -> Array:
        """The log survival and log hazard of these rows `at` these readings, and the companion's mean and variance."""
        raise NotImplementedError

    def companions(self) -> Array:
        return column(self.table, self.companion) if self.companion else np.nan * self.value

    def notes(self) -> Iterator[str]:
        """What had to be assumed."""
        if (~self.ended & (column(self.table, "time_limit") < np.inf)).any():
            yield "A run that was cut off was taken to end before its time_limit."
        if self.name != "time" and column(self.table, "frame_time").any():
            yield f"frame_time was not used, since the law of {self.name} does not rest on the times."

    def seen(self, team: Team, rows: np.ndarray, at: Array) -> Array:
        """As `law`, for the runs that could be seen, and beginning with the hazard that they have accumulated.

        In frames the hazard is the chance of ending before the next one.
        """
        count, framed, limited = len(rows), self.frame[rows] > 0, self.high[rows] < np.inf
        everyone, later = np.ones(count, bool), at + self.frame[rows]
        asked = [(everyone, at), (everyone, self.low[rows]), (limited, self.high[rows]), (framed, later)]
        every = np.concatenate([rows[some] for some, _ in asked])
        going_on = np.append(~self.ended[rows], np.ones(len(every) - count, bool))
        law = self.law(team, every, np.concatenate([readings[some] for some, readings in asked]), going_on)
        logs = np.repeat([[0], [0], [-np.inf], [0]], count, axis=1)
        logs[np.array([some for some, _ in asked])] = law[0]
        # Runs that would outlast the limit are not among those that are left.
        left = np.maximum(-np.expm1(np.minimum(logs[2] - logs[[0, 1, 3]], 0)), 1e-12)
        here, entry, following = logs[[0, 1, 3]] + np.log(left)
        in_frame = np.log(np.maximum(-np.expm1(np.minimum(following - here, 0)), 1e-12))
        return np.array([entry - here, np.where(framed, in_frame, law[1, :count] + logs[0] - here), *law[2:, :count]])


class Times(Clock):
    """Under a constant load. With `min_length`, a run of each duration has some chance of being long enough."""

    name, least, companion = "time", "min_time", "length"

    def __init__(self, setup: Setup, table: dict[str, Array]):
        super().__init__(setup, table)
        self.frame, self.high = column(table, "frame_time"), column(table, "time_limit")
        framed = self.frame > 0
        frame = self.frame[framed]
        self.value = _in_frames(self.value, self.frame)
        # A track needs two frames, unless the table shows that single ones were kept.
        self.low[framed] = frame * np.maximum(np.ceil(self.low[framed] / frame - FRAME_ROUNDING), self.value.all())
        self.high[framed] = frame * (np.floor(self.high[framed] / frame + FRAME_ROUNDING) + 1)
        self.low, self.high = np.minimum(self.low, self.value), np.maximum(self.high, self.value + self.frame)
        self.kinds = _few_kinds(self.forward.place, self.frame, table["min_length"]) if "min_length" in table else None
        self.widening: Widening | None = None  # of lengths; `min_length` waits until it is known

    def law(self, team: Team, rows: np.ndarray, at: Array, going_on: np.ndarray) -> Array:
        if not (self.kinds and self.widening):
            return self._any_length(team, rows, at, going_on)
        least, (first, kind) = self.table["min_length"], self.kinds
        edges = _EDGES * max(self.value.mean(), self.value.max() / 30)
        frame = self.frame[first, None]
        grid = _in_frames(edges + 0 * frame, frame)
        # One call serves the rows and the cells, since a pair's cost is in the solving.
        every = np.append(rows, first.repeat(len(edges)))
        both = self._any_length(team, every, np.append(at, grid), np.append(going_on, np.zeros(grid.size, bool)))
        law, on_grid = both[:, : len(at)], both[:, len(at) :].reshape(4, *grid.shape)
        on_grid[3] = self.widening.of(*on_grid[2:])
        cells = _cells(on_grid, grid, frame)
        chance = np.maximum(log_seen(cells.mean, cells.variance, least[first, None]), -30)
        beyond = np.column_stack([cells.log_chance + chance, on_grid[0, :, -1] + chance[:, -1]])
        beyond = np.logaddexp.accumulate(beyond[:, ::-1], axis=1)[:, ::-1]
        kind, cell = kind[rows], np.clip(np.searchsorted(edges, at, "right") - 1, 0, len(edges) - 2)
        rest = -np.expm1(on_grid[0, kind, cell + 1] - law[0])  # of the survivors, the share that end in this cell
        share = np.exp(beyond[kind, cell + 1] - law[0]) + rest * np.exp(chance[kind, cell])
        share = np.log(np.where(at < edges[-1], np.maximum(share, 1e-30), np.exp(chance[kind, -1])))
        return np.array([law[0] + share, law[1] + chance[kind, cell] - share, *law[2:]])

    def _any_length(self, team: Team, rows: np.ndarray, at: Array, going_on: np.ndarray) -> Array:
        law = self.forward.run_law(team, rows, at, going_on, self.frame[rows])
        law[3] = np.maximum(law[3], 0) + 2 * _LEAST_DIFFUSIVITY * (at + self.frame[rows])
        return law


class TimesInTrap(Times):
    """In a stationary trap, where times are censored or in frames, or have no end force beside them."""

    companion = "end_force"

    def companions(self) -> Array:
        return np.where(self.ended, abs(super().companions()), np.nan)

    def law(self, team: Team, rows: np.ndarray, at: Array, going_on: np.ndarray) -> Array:
        return self.forward.trap_law(team, rows, at, column(self.table, "min_force")[rows], self.frame[rows])


class Lengths(Clock):
    """Lengths without times: the normal law of a length given the time, summed over times."""

    name, least = "length", "min_length"

    def __init__(self, setup: Setup, table: dict[str, Array]):
        super().__init__(setup, table)
        self.kinds = _few_kinds(self.forward.place, table["min_time"], column(table, "time_limit"))

    def law(self, team: Team, rows: np.ndarray, at: Array, going_on: np.ndarray) -> Array:
        earliest, latest = column(self.table, "min_time"), column(self.table, "time_limit")
        first, kind = self.kinds
        scale = np.minimum(self.forward.means(team)["run_time"], latest - earliest)
        grid = np.minimum(earliest[first, None] + scale[first, None] * _EDGES, latest[first, None])
        none = np.zeros(grid.size)
        law = self.forward.run_law(team, first.repeat(len(_EDGES)), grid.ravel(), none > 0, none)
        cells = _cells(law.reshape(4, *grid.shape), grid, 0.0)
        chance = np.exp(cells.log_chance - cells.log_chance.max(axis=1, keepdims=True))
        chance, spread = chance / chance.sum(axis=1, keepdims=True), np.sqrt(cells.variance)
        asked, back = _kinds(kind[rows], at)
        found = []
        for some in np.array_split(asked, 1 + len(asked) // 500):
            own = kind[rows[some]]
            either_way = (np.multiply.outer([1, -1], cells.mean[own]) - at[some, None]) / spread[own]
            density = np.exp(-np.minimum(either_way**2 / 2, 700)) * (chance[own] / spread[own] / np.sqrt(2 * np.pi))
            found.append([(ndtr(either_way) * chance[own]).sum(axis=(0, 2)), density.sum(axis=(0, 2))])
        survival, density = np.hstack(found)[:, back]
        size = (chance * np.hypot(cells.mean, spread)).sum(axis=1)[kind[rows]]
        return np.array([*_with_strays(survival, density, at, size), 0 * at, 0 * at])


class Forces(Clock):
    """End forces in a stationary trap."""

    name, least, companion = "end_force", "min_force", "time"

    def law(self, team: Team, rows: np.ndarray, at: Array, going_on: np.ndarray) -> Array:
        survival, density, mean, variance, size = self.forward.force_law(team, rows, at)
        return np.array([*_with_strays(survival, density, at, size), mean, variance])


class _Cells(NamedTuple):
    """For each cell of time, the log chance of ending in it, and the mean and variance of such a run's length."""

    log_chance: Array
    mean: Array
    variance: Array


def _cells(law: Array, edges: Array, frame: Array | float) -> _Cells:
    """From a run's law at the cells' edges. In frames a cell's last reading is one short of its end."""
    log_chance = law[0, :, :-1] + np.log(np.maximum(-np.expm1(np.diff(law[0])), 1e-300))
    spanned = np.clip(1 - frame / np.maximum(np.diff(edges), 1e-300), 0, 1)
    mean, variance = law[2:, :, :-1] + spanned / 2 * np.diff(law[2:])
    # Where lengths spread less than they grow across a cell, the sum would be a comb.
    return _Cells(log_chance, mean, np.maximum(variance, (0.7 * spanned * np.diff(law[2])) ** 2 + 1e-6))


def _with_strays(survival: Array, density: Array, at: Array, size: Array) -> tuple[Array, Array]:
    """The log survival and log hazard, with strays that are exponential with a mean of `size`."""
    strays = np.log(_STRAYS) - at / size
    with np.errstate(divide="ignore"):
        log_survival, log_density = np.log(np.maximum([survival, density], 0))
    log_survival = np.logaddexp(log_survival, strays)
    return log_survival, np.logaddexp(log_density, strays - np.log(size)) - log_survival


def _in_frames(times: Array, frame: Array) -> Array:
    return np.where(frame > 0, frame * np.round(times / np.where(frame > 0, frame, 1)), times)


def _kinds(*columns: Array) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each distinct combination of these columns, and the combination that each row has."""
    _, first, kind = np.unique(np.column_stack(columns), axis=0, return_index=True, return_inverse=True)
    return first, kind.ravel()


def _few_kinds(*columns: Array) -> tuple[np.ndarray, np.ndarray]:
    first, kind = _kinds(*columns)
    if len(first) > MAX_KINDS:
        raise ValueError(
            f"with min_length, or lengths without times, rows may have at most {MAX_KINDS:,} combinations of load and "
            f"limits, not {len(first):,}: round them"
        )
    return first, kind
