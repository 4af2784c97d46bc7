"""What a simulation returns."""

from dataclasses import dataclass

import numpy as np

from ..display import Table, Tabular
from ..model.laws import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Runs(Tabular):
    """Simulated runs, one entry a run. `estimate` turns them into statistics.

    time: in s.
    length, cargo_length: in nm, from the tracking variable M at the start to M, or to the cargo, at the end.
    cycles: one more than the number of reattachments.
    cut_off: True where the run was still going at `max_time` (s).
    halfway_length, halfway_cycles: with a `max_time`, those at half of it, or at the end of a shorter run.
    settling_time: with a `max_time`, roughly how long (s) a run takes to forget how it started.
    end_force: in a stationary trap, its load (pN) on the cargo when the run ended or was cut off.
    peak_force: with a `peak_window` (s), the mean load (pN) over a window that long, where it is largest in size.
        It keeps its sign, and is NaN for a shorter run. For a run that was cut off it is the peak so far.
    frames: with a `frame_time` (s), the columns of a table with a row for each frame, ready for `pandas.DataFrame`.
        They are `track` (the run's index, from 0), `time` (s, from the run's start), `position` (the cargo's, in nm,
        from where it started), and the flags `attached_1`, `attached_2` and so on, one for each motor.
    scheme, dt, seed: what was used, with `dt` in s. They repeat these runs.
    trap_stiffness: in pN/nm, if the trap was stationary.
    """

    time: Array
    length: Array
    cargo_length: Array
    cycles: np.ndarray
    cut_off: np.ndarray
    halfway_length: Array | None = None
    halfway_cycles: np.ndarray | None = None
    end_force: Array | None = None
    peak_force: Array | None = None
    frames: dict[str, np.ndarray] | None = None
    scheme: str
    dt: float
    seed: int
    max_time: float | None = None
    settling_time: float | None = None
    peak_window: float | None = None
    frame_time: float | None = None
    trap_stiffness: float | None = None

    def __len__(self) -> int:
        return len(self.time)

    def _table(self) -> Table:
        rows = [["runs", len(self)], ["cut off", int(self.cut_off.sum())]]
        if self.frames is not None:
            rows += [["frames", len(self.frames["time"])], ["frame_time (s)", self.frame_time]]
        rows += [["scheme", self.scheme], ["dt (s)", self.dt], ["seed", self.seed]]
        return Table(["simulation", ""], rows)


@dataclass(frozen=True, eq=False, kw_only=True)
class SamplePath(Tabular):
    """One run, sampled evenly and at every attachment and detachment.

    time: in s.
    cargo, tracking, motors: the positions Z, M and X in nm, with a column of `motors` for each motor.
    attached: a column for each motor, which holds from this sample until the next.
    evenly_spaced: True for the samples taken at multiples of the interval. It is False for those added at an
        attachment, a detachment or `max_time`. A time average should leave those out, since events are most
        frequent in unusual states: write `path.cargo[path.evenly_spaced].mean()`.
    cut_off: True if the run was still going at `max_time`.
    """

    time: Array
    cargo: Array
    tracking: Array
    motors: Array
    attached: np.ndarray
    evenly_spaced: np.ndarray
    cut_off: bool
    seed: int

    def _table(self) -> Table:
        events = int(np.diff(self.attached, axis=0).any(axis=1).sum())
        rows = [["samples", len(self.time)], ["duration (s)", self.time[-1]], ["events", events]]
        return Table(["sample path", ""], [*rows, ["cut off", self.cut_off]])
