"""What a simulation returns."""

from dataclasses import dataclass

import numpy as np

from ..display import Table, Tabular
from ..model.laws import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Runs(Tabular):
    """One entry a run. Both lengths are measured from the tracking variable M at the start."""

    time: Array  # s
    length: Array  # to M at the end, nm
    cargo_length: Array  # to the cargo at the end, nm
    cycles: np.ndarray  # one more than the number of reattachments
    cut_off: np.ndarray  # True where the run was still going at max_time
    # With a max_time: length and cycles at half of it, or at the end of a run that finished sooner.
    halfway_length: Array | None = None
    halfway_cycles: np.ndarray | None = None
    scheme: str
    dt: float
    seed: int
    max_time: float | None = None

    def __len__(self) -> int:
        return len(self.time)

    def _table(self) -> Table:
        rows = [["runs", len(self)], ["cut off", int(self.cut_off.sum())]]
        rows += [["scheme", self.scheme], ["dt (s)", self.dt], ["seed", self.seed]]
        return Table(["simulation", ""], rows)


@dataclass(frozen=True, eq=False, kw_only=True)
class SamplePath(Tabular):
    """One run, sampled evenly and at every event. `motors` and `attached` have a column for each motor."""

    time: Array  # s
    cargo: Array  # Z, nm
    tracking: Array  # M, nm
    motors: Array  # X, nm
    attached: np.ndarray  # from this sample until the next
    cut_off: bool
    seed: int

    def _table(self) -> Table:
        events = int(np.diff(self.attached, axis=0).any(axis=1).sum())
        rows = [["samples", len(self.time)], ["duration (s)", self.time[-1]], ["events", events]]
        return Table(["sample path", ""], [*rows, ["cut off", self.cut_off]])
