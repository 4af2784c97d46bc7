"""The moments of a run from its backward equations: one set, for the finite-rate theory and the unreduced model.

Let Q0 be the generator of a process that ends, and Q1 and Q2 its rates times the displacement that each move earns and
times the square of that. From each state, the mean time and length that are left of a run solve

    -Q0 time = 1,    -Q0 length = Q1 1 + what the last move earns.

Second moments solve equations of the same form, with these two in their sources. With Y = L - V T, the diffusivity is
E[Y²] / (2 E[T]).
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..model.laws import Array

Matrix = Any  # whatever multiplies a vector with @


class Result(NamedTuple):
    """A computed `value`, and the `scale` against which its convergence is judged."""

    value: Any
    scale: Any


Results = dict[str, Result]


class QProcess(NamedTuple):
    """The Q-process: a process conditioned on surviving ever more cycles.

    If each further cycle is survived with probability Λ, dividing the gains by reattachment by Λ gives a generator
    whose leading eigenvalue is zero. `right` and `left` are its null vectors, `solve` inverts minus it where that can
    be done, and `q1` and `q2` are the terms of its tilt.
    """

    q1: Matrix
    q2: Matrix
    right: Array
    left: Array
    solve: Callable[[Array], Array]


class Process(Protocol):
    """A Markov process that earns displacement until it ends, with its functions as vectors in which ones mean 1.

    Weighting displacement by exp(θ L) turns the generator into moves[0] + θ moves[1] + θ²/2 moves[2].
    `attachments` is the part of each that comes from reattachment, and `exits` is the same for ending the run.
    All of them carry a factor `mass`, which is the identity for a chain and the overlap of the basis otherwise.
    """

    moves: list[Matrix]
    attachments: list[Matrix]
    exits: Array
    start: Array  # its product with a function is that function's mean at t = 0
    offset: Array  # the earning coordinate less M at t = 0, in nm

    @property
    def mass(self) -> Matrix: ...

    @property
    def jump_flux(self) -> Array:
        """Rate times size of the jumps of M, in nm/s."""

    @property
    def occupation(self) -> Array:
        """Its product with any `source` is start @ solve(source): the mean time (s) spent in each state."""

    @property
    def solve(self) -> Callable[[Array], Array]:
        """What a source adds up to over the rest of the run: the inverse of minus the generator."""

    def q_process(self) -> QProcess | None:
        """Return this process conditioned on ever more cycles, or None if no run has many."""


def statistics(process: Process) -> Results:
    """Return the statistics of a run, with its velocity in jumps, and its long-run values if they exist."""
    found = run_statistics(process)
    run_time = float(found["run_time"].value)
    speed = np.sqrt(found["run_length_variance"].scale) / run_time + found["velocity"].scale
    found["jump_velocity"] = Result(process.occupation @ process.jump_flux / run_time, speed)
    conditioned = process.q_process()
    return found if conditioned is None else found | _long_run(conditioned, process.mass, run_time)


def run_statistics(process: Process) -> Results:
    """Return the means, variances and covariance of run time and length, the velocity, diffusivity and cycles."""
    _, q1, q2 = process.moves
    mass, start, offset, occupation = process.mass, process.start, process.offset, process.occupation
    ones = np.ones(len(start))
    time = process.solve(mass @ ones)
    length = process.solve(q1 @ ones + process.exits[1])
    run_time = start @ time
    velocity = start @ (length + offset) / run_time

    # Second moments of Y = L - V T rather than of L, whose variance would bury the diffusivity in long runs.
    excess = length - velocity * time
    excess_2 = occupation @ (2 * (q1 @ excess - velocity * (mass @ excess)) + q2 @ ones + process.exits[2])
    time_excess = occupation @ (mass @ (excess - velocity * time) + q1 @ time)
    # Below, yy is E[Y²], ty is E[T Y], and tt and ll are the variances of T and L.
    yy = excess_2 + start @ (2 * offset * excess + offset**2)
    ty = time_excess + start @ (offset * time)
    tt = 2 * occupation @ (mass @ time) - run_time**2

    cycles = 1 + occupation @ (process.attachments[0] @ ones)
    ll = yy + 2 * velocity * ty + velocity**2 * tt
    spread = abs(ll) + 1e-4 * start @ offset**2 + 1e-4  # nm²; a scale that survives where nothing moves
    speed = abs(velocity) + 0.01 * np.sqrt(spread) / run_time  # and one that survives at stall
    return {
        "velocity": Result(velocity, speed),
        "diffusivity": Result(yy / (2 * run_time), (yy + spread - abs(ll) + 1e-6 * ll) / (2 * run_time)),
        "cycles": Result(cycles, cycles),
        "run_time": Result(run_time, run_time),
        "run_length": Result(velocity * run_time, speed * run_time),
        "run_time_variance": Result(tt, tt),
        "run_length_variance": Result(ll, spread),
        "run_covariance": Result(ty + velocity * tt, np.sqrt(tt * spread)),
    }


def _long_run(process: QProcess, mass: Matrix, run_time: float) -> Results:
    """Return the long-run V and D. Tilted, the zero eigenvalue becomes V θ + D θ² + ..., found here by perturbation."""
    q1, q2, right, left, solve = process
    left = left / (left @ (mass @ right))
    velocity = left @ (q1 @ right)
    corrector = solve(q1 @ right - velocity * (mass @ right))
    diffusivity = left @ (q2 @ right) / 2 + left @ (q1 @ corrector - velocity * (mass @ corrector))
    size = abs(diffusivity) + 1e-4 / run_time
    return {
        "long_run_velocity": Result(velocity, abs(velocity) + 0.1 * np.sqrt(size / run_time)),
        "long_run_diffusivity": Result(diffusivity, size),
    }
