"""The distribution of run time, and the velocity of runs that outlast a given time (finite-rate theory)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.integrate import Radau, solve_ivp

from ..display import Table, Tabular
from ..model.checks import ConvergenceError
from ..model.laws import Array
from ..model.statistics import Start
from ..model.team import Team
from .finite_rate import Results, extrapolate
from .generator import Generator, factorise
from .prediction import prepare

MAX_TIMES = 10_000
MAX_DECAYS = 500.0  # exp(-500) is close to the smallest number there is


@dataclass(frozen=True, eq=False)
class RunTimeDistribution(Tabular):
    """One entry for each of the times asked for."""

    time: Array  # s
    survival: Array  # P(T > t)
    density: Array  # of T, 1/s
    velocity: Array  # E[L | T > t] / E[T | T > t], nm/s

    def _table(self) -> Table:
        header = ["time (s)", "survival", "density (1/s)", "velocity of longer runs (nm/s)"]
        return Table(header, zip(*map(np.ravel, vars(self).values()), strict=True))


def run_time_distribution(
    team: Team, times: ArrayLike, *, observe: str = "tracking", start: Start = "all"
) -> RunTimeDistribution:
    """The law of the run time of one or two motors at `times` (s), in any order."""
    asked = np.asarray(times)
    if (
        asked.dtype.kind not in "iuf"
        or not 1 <= asked.size <= MAX_TIMES
        or not (np.isfinite(asked) & (asked >= 0)).all()
    ):
        raise ValueError(f"times (s) must be from 1 to {MAX_TIMES:,} finite numbers, none negative")
    averaged, starts = prepare(team, observe, start)
    grid, back = np.unique(asked.astype(float), return_inverse=True)
    found = extrapolate(averaged, starts, observe, lambda chain: _evolve(chain, grid))
    survival = np.exp(np.minimum(found["log_survival"], 0))
    return RunTimeDistribution(
        grid[back], survival[back], (survival * np.maximum(found["hazard"], 0))[back], found["velocity"][back]
    )


class _Radau(Radau):
    """scipy's default pivoting fills the band from the two dense rows, and is ten times slower."""

    def __init__(self, *args: Any, **keywords: Any):
        super().__init__(*args, **keywords)
        self.lu = lambda matrix: factorise(-matrix)


def _evolve(chain: Generator, times: Array) -> Results:
    """Carry forward the chance of being in each state, and the displacement earned on the way there."""
    q, q1, _ = chain.moves
    solve, size = factorise(q).solve, len(chain.start)
    time_left = solve(np.ones(size))
    length_left = solve(q1.sum(axis=1) + chain.exits[1])

    # Taking out the slowest decay (by inverse iteration) keeps the far tail as accurate as the bulk.
    mode = chain.start
    for _ in range(100):
        mode = solve(mode, trans="T")
        decay = 1 / mode.sum()
        mode *= decay
    if decay * times[-1] > MAX_DECAYS:
        raise ValueError(f"times (s) must be at most {MAX_DECAYS / decay:.3g} for this team: no run lasts that long")
    # Chance and displacement alternate, which keeps the system banded apart from the lone states.
    shifted = sparse.kron(q.T + decay * sparse.eye_array(size), np.eye(2), format="csc")
    system = shifted + sparse.kron(q1.T, np.array([[0, 0], [1, 0]]), format="csc")
    state = np.column_stack([chain.start, chain.start * chain.offset]).reshape(-1, 1)
    if times[-1] > 0:
        # scipy bounds the root mean square error, which would dilute one that sits in the two lone states.
        rtol = 2e-4 / np.sqrt(size + 100)
        atol = rtol / size * np.tile([1.0, 1 + abs(length_left).max() + abs(chain.offset).max()], size)
        span = (0, times[-1])
        evolved = solve_ivp(lambda _, y: system @ y, span, state[:, 0], _Radau, times, jac=system, rtol=rtol, atol=atol)
        if not evolved.success:
            raise ConvergenceError(f"the run-time distribution did not converge: {evolved.message}")
        state = evolved.y
    chance, earned = state[::2], state[1::2]
    alive = chance.sum(axis=0)
    hazard = chain.exits[0] @ chance / alive
    velocity = (earned.sum(axis=0) + length_left @ chance) / (times * alive + time_left @ chance)
    return {
        "log_survival": (np.log(alive) - decay * times, 1 + decay * times),
        "hazard": (hazard, hazard + decay),
        "velocity": (velocity, abs(velocity) + 0.1 * abs(q1.diagonal()).max() + 0.1 * decay * abs(length_left).max()),
    }
