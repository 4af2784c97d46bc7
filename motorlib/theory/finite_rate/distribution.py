"""The distribution of run time (finite-rate theory).

Let p_k(t) be the vector over states of E[(earned - V t)^k; the run is still going and in that state], and Q0, Q1 and Q2
the chain's rates times what they earn to the powers 0, 1 and 2. The forward equations are

    dp_k/dt = Q0ᵀ p_k + k (Q1 - V)ᵀ p_(k-1) + k (k - 1) / 2 Q2ᵀ p_(k-2).

The survival P(T > t) is the sum of p_0, and the density of T is that sum weighted by each state's rate of ending.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...display import Table, Tabular
from ...model.laws import Array
from ...model.setup import Setup, Start
from ...model.team import Team
from ..arguments import checked_points
from ..moments import Result, Results
from ..prediction import require_solvable
from .evolution import evolve
from .generator import Generator
from .solution import extrapolate

MAX_DECAYS = 500.0  # exp(-500) is close to the smallest number there is


@dataclass(frozen=True, eq=False)
class RunTimeDistribution(Tabular):
    """One entry for each `time` (s) asked for: `survival`, `density` (1/s), and `velocity` (nm/s) of longer runs."""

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
    """Return the distribution of the run time at `times` (s), in any order, by the finite-rate theory.

    `observe` and `start` are as for `predict`.
    """
    setup = Setup(team, start, observe)
    time = checked_points("times (s)", times, least=0)
    require_solvable(setup)
    found = extrapolate(setup, lambda chain: _distribution(chain, time.ravel()))
    log_survival, hazard, velocity = (
        found[name].reshape(time.shape) for name in ("log_survival", "hazard", "velocity")
    )
    survival = np.exp(np.minimum(log_survival, 0))
    return RunTimeDistribution(time, survival, survival * np.maximum(hazard, 0), velocity)


class ForwardEquations:
    """The forward equations for the probability of each state, and for moments of the displacement earned on the way.

    Taking out the slowest `decay` keeps the far tail as accurate as the bulk, and taking out the mean `velocity`
    keeps the variance from being a small difference of large numbers.
    """

    def __init__(self, chain: Generator):
        _, q1, _ = chain.moves
        solve = chain.solve
        self.chain = chain
        # From each state, the mean time (s) and length (nm) that are left of a run.
        self.time_left = solve(np.ones(len(chain.start)))
        self.length_left = solve(q1.sum(axis=1) + chain.exits[1])
        self.velocity = (chain.start @ self.length_left) / (chain.start @ self.time_left)
        mode = chain.start
        for _ in range(30):  # inverse iteration
            mode = solve(mode, "T")
            self.decay = 1 / mode.sum()
            mode *= self.decay
        self.length = 1 + abs(mode @ self.length_left) + np.sqrt(mode @ chain.offset**2)  # a scale, nm

    def read(self, times: Array, readouts: Array, sizes: Sequence[Any]) -> Array:
        """Return an array whose row i is the sum over k of readouts[i, k] @ p_k(t) exp(decay t), at each of `times`.

        `sizes` sets the accuracy of each row, as for `evolve`.
        """
        chain, moments = self.chain, readouts.shape[1]
        identity = sparse.eye_array(len(chain.start))
        q, q1, q2 = chain.moves
        # The moments' unit (nm). A large one keeps their couplings under the diagonal, so that pivoting does not fill
        # the band. But an iteration resolves only those moments that are as large as the probabilities.
        unit = self.length if chain.lattice.dimensions > 2 else 1e6
        # Each state's moments are neighbours, which keeps the system banded apart from the lone states.
        raising = np.diag(np.arange(1.0, moments), -1) / unit
        system = sparse.kron((q + self.decay * identity).T, sparse.eye_array(moments), format="csc")
        system += sparse.kron((q1 - self.velocity * identity).T, raising, format="csc")
        system += sparse.kron(q2.T, raising @ raising / 2, format="csc")
        state = chain.start[:, None] * (chain.offset[:, None] / unit) ** np.arange(moments)
        rows = (readouts.transpose(0, 2, 1) * unit ** np.arange(moments)).reshape(len(readouts), -1)
        step = 0.01 / max(self.decay, chain.exits[0].max())
        readings = evolve(system, chain.lattice, state.ravel(), rows, np.array(sizes), step, times.max())
        return readings(times).T


def _distribution(chain: Generator, times: Array) -> Results:
    """Return the log survival, the hazard (1/s), and the velocity (nm/s) of the runs that outlast each of `times`."""
    forward = ForwardEquations(chain)
    decay, length = forward.decay, forward.length
    if decay * times.max() > MAX_DECAYS:
        raise ValueError(f"times (s) must be at most {MAX_DECAYS / decay:.3g} for this team: no run lasts that long")
    one, none = np.ones_like(chain.start), np.zeros_like(chain.start)
    readouts = np.array([[one, none], [chain.exits[0], none], [forward.time_left, none], [forward.length_left, one]])
    alive, ending, time_left, length_left = forward.read(times, readouts, [0, 0.01 * decay, 0, length])
    hazard = ending / alive
    velocity = (forward.velocity * times * alive + length_left) / (times * alive + time_left)
    fastest = max(abs(motor.speed) for motor in chain.setup.team.motors)
    speed = 0.1 * fastest + 0.1 * decay * abs(forward.length_left).max()  # a scale that survives at stall
    return {
        "log_survival": Result(np.log(alive) - decay * times, 1 + decay * times),
        "hazard": Result(hazard, hazard + decay),
        "velocity": Result(velocity, abs(velocity) + speed),
    }
