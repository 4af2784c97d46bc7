"""The cargo-averaged model as a finite Markov chain that earns displacement: the input of the finite-rate theory.

With both motors attached the chain earns the displacement of C = X1 - w R, w = D1 / (D1 + D2), whose noise is
independent of R's. With one attached it earns that motor's. Both differ from M by a function of the state, which
enters once at the start and once at the end, so no cross derivative or derivative of the tether law is needed.
A step is a transition that moves R and earns its share of C.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ...model.laws import Array
from ...model.setup import Setup
from ...model.team import Motor
from ..moments import Endless
from ..paper.renewal import release
from ..paper.separation import PairGrid


@dataclass(frozen=True, eq=False)
class Generator:
    """A `moments.Process` whose states are the grid's separations, then motor 1 alone and motor 2 alone."""

    moves: list[sparse.csr_array]
    attachments: list[sparse.csr_array]
    exits: Array
    jump_flux: Array  # rate times size of the jumps of M out of each state, nm/s
    start: Array  # probability of each state at t = 0
    offset: Array  # the earning coordinate less M in each state, nm

    @cached_property
    def mass(self) -> sparse.dia_array:
        return sparse.eye_array(len(self.start))

    @cached_property
    def _factors(self) -> SuperLU:
        return factorise(self.moves[0])

    @property
    def occupation(self) -> Array:
        return self._factors.solve(self.start, trans="T")

    def solve(self, source: Array) -> Array:
        return self._factors.solve(source)

    def endless(self) -> Endless | None:
        size = len(self.start)
        if size == 1:  # a single motor has no cycles; its long runs are simply long in time
            return Endless(self.moves[1], self.moves[2], np.ones(1), np.ones(1), np.zeros_like)
        lone = np.eye(2, size, size - 2)
        # kernel[i, j]: the chance that, from lone state i, the next reattachment happens from lone state j.
        attach = self.attachments[0]
        kernel = (attach @ factorise(self.moves[0] - attach).solve(lone.T))[-2:]
        survival, pin = np.linalg.eigvals(kernel).real.max(), lone[np.argmax(np.diag(kernel))]
        if not survival > 0:
            return None
        q, q1, q2 = (m + (1 / survival - 1) * a for m, a in zip(self.moves, self.attachments, strict=True))
        # Killing one state makes q invertible, and changes no solution of a solvable singular system.
        factors = factorise(q - sparse.diags_array(pin * abs(self.moves[0].diagonal())))
        return Endless(q1, q2, factors.solve(pin), factors.solve(pin, trans="T"), factors.solve)


def discretise(setup: Setup, grid: PairGrid | None) -> Generator:
    """Central differences in R with reflecting ends. A single motor has no grid and one state."""
    motors, alone = setup.team.motors, setup.alone
    n = 0 if grid is None else len(grid.separation)
    size = n + len(alone)
    drift, noise, offset, start, jump_flux = np.zeros((5, size))
    exits = np.zeros((3, size))
    for i, lone in enumerate(alone):
        end = release(lone, setup.observe)
        last = end.mean[1] - lone.extension
        exits[:, n + i] = lone.detachment_rate * np.array([1, last, last**2 + end.covariance[1, 1]])
        drift[n + i], noise[n + i], offset[n + i] = lone.velocity, lone.diffusivity, lone.extension
        start[n + i] = setup.starts.get(tuple(j == i for j in range(len(alone))), 0.0)

    # A transition is (from, to, rate, displacement).
    others: list[tuple] = []
    landings: list[tuple] = []
    if grid is not None:
        d1, d2 = (motor.diffusivity for motor in motors)
        r, h, w = grid.separation, grid.spacing, d1 / (d1 + d2) if d1 + d2 else 0.5
        g1, g2 = (0 * g if motor.step_size else g for motor, g in zip(motors, grid.drift, strict=True))
        cells = np.arange(n)
        drift[:n], noise[:n], offset[:n] = (1 - w) * g1 + w * g2, (1 - w) * d1, grid.lag - w * r
        start[np.argmin(abs(r))] = setup.starts.get((True, True), 0.0)
        hop, bias = (d1 + d2) / h**2 + grid.damping, (g1 - g2) / (2 * h)
        others += [(cells[:-1], cells[1:], hop + bias[:-1], 0.0), (cells[1:], cells[:-1], hop - bias[1:], 0.0)]
        others += _steps(motors[0], grid, 0, 1 - w) + _steps(motors[1], grid, 1, w)
        for i, holder, shift in ((0, n + 1, (w - 1) * r), (1, n, w * r)):
            landing = motors[i].attachment_rate * grid.attachment[i] * h
            others.append((cells, holder, grid.detachment_rate[i], shift))
            landings.append((holder, cells, landing, -shift))
            jump = shift + offset[:n] - offset[holder]
            jump_flux[:n] += grid.detachment_rate[i] * jump
            jump_flux[holder] -= (landing * jump).sum()

    attachments = _weighted(landings, size)
    moves = [a + b for a, b in zip(attachments, _weighted(others, size), strict=True)]
    diagonals = (-moves[0].sum(axis=1) - exits[0], drift, 2 * noise)
    moves = [matrix + sparse.diags_array(diagonal) for matrix, diagonal in zip(moves, diagonals, strict=True)]
    return Generator(moves, attachments, exits, jump_flux, start, offset)


def _steps(motor: Motor, grid: PairGrid, i: int, share: float) -> list[tuple]:
    """The transitions by which motor i steps. One that ends between grid points is shared among the nearest four."""
    if not motor.step_size:
        return []
    cells, transitions = np.arange(len(grid.separation)), []
    for way in (-1, 1):
        rate = (grid.unsigned_drift[i] + way * grid.drift[i]) / (2 * motor.step_size)
        hops = round((-1) ** i * way * motor.step_size / grid.spacing, 9)
        nearest = np.floor(hops).astype(int) + np.arange(-1, 3)
        for hop in nearest:
            rest = nearest[nearest != hop]
            lagrange = np.prod((hops - rest) / (hop - rest))
            if lagrange:
                target = np.clip(cells + hop, 0, cells[-1])
                transitions.append((cells, target, lagrange * rate, share * way * motor.step_size))
    return transitions


def factorise(generator: sparse.csr_array) -> SuperLU:
    """LU factors of minus a killed generator: an M-matrix, so it needs no pivoting and its band does not fill."""
    narrow = {"relax": 1, "panel_size": 1}  # gathering columns into blocks only slows a narrow band
    return splu(sparse.csc_array(-generator), permc_spec="NATURAL", diag_pivot_thresh=0, **narrow)


def _weighted(transitions: list[tuple], size: int) -> list[sparse.csr_array]:
    """The rates times displacement to the powers 0, 1 and 2."""
    columns = [np.broadcast_arrays(*transition) for transition in transitions or [([0], [0], [0.0], [0.0])]]
    source, target, rate, shift = map(np.concatenate, zip(*columns, strict=True))
    return [sparse.csr_array((rate * shift**power, (source, target)), shape=(size, size)) for power in range(3)]
