"""The cargo-averaged model as a finite Markov chain that earns displacement: the input of the finite-rate theory.

A gliding motor hops one site either way at the rates D / h² ± v / 2h, and a stepping one makes its steps. A motor lets
go at its averaged rate, and lands by the Boltzmann density. The chain earns the displacement of the first attached
motor. That differs from M by a function of the state, which enters once at the start and once at the end.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import exprel

from ...model.equilibrium import CargoAverages, Coefficients
from ...model.laws import Array
from ...model.setup import Setup
from ...model.team import Motor, spreading
from ..krylov import Krylov
from ..moments import QProcess
from .lattice import Holders, Lattice, departures
from .solvers import Solver, loosened, solver

_CELL_PECLET = 4.0  # v h / 2D on the coarsest lattice, beyond which zigzags would hardly decay


class _Transitions(NamedTuple):
    """Moves of the chain, with an entry for each: from which state, to which, how often, and what it earns."""

    source: np.ndarray
    target: np.ndarray
    rate: Array  # 1/s
    earned: Array  # nm


@dataclass(eq=False)
class Generator:
    """A `moments.Process` whose states are those of the `lattice`.

    Entry k of `moves`, `attachments` and `exits` holds rates times the kth power of what they earn, for k = 0, 1, 2.
    So `moves[0]` is the generator, and `exits[0]` is each state's rate of ending the run.
    """

    setup: Setup
    lattice: Lattice
    moves: list[Any]
    attachments: list[Any]
    exits: Array
    jump_flux: Array  # rate times size of the jumps of M out of each state, nm/s
    start: Array  # probability of each state at t = 0
    offset: Array  # the first attached motor's position less M in each state, nm

    @cached_property
    def mass(self) -> sparse.dia_array:
        return sparse.eye_array(len(self.start))

    @cached_property
    def solve(self) -> Solver:
        return solver(self.moves[0], self.lattice)

    @cached_property
    def occupation(self) -> Array:
        return self.solve(self.start, "T")

    def q_process(self) -> QProcess | None:
        """Return this chain conditioned on ever more cycles, or None if it has no long-run limit."""
        size = len(self.start)
        if self.setup.team.trap_stiffness:
            return None
        if size == 1:  # a single motor has no cycles; its long runs are simply long in time
            return QProcess(self.moves[1], self.moves[2], np.ones(1), np.ones(1), np.zeros_like)
        attach, reverse = self.attachments[0], self.attachments[0].T
        residual = 1e-4 if self.lattice.dimensions > 2 else 1e-7  # in three dimensions each product is dear
        solve = loosened(self.solve, residual / 10)
        backward = Krylov(lambda x: solve(attach @ x), size, residual)
        # The odds of surviving one more cycle, Λ / (1 - Λ).
        odds, right = backward.leading(np.ones(size))
        if not odds > 0:
            return None
        _, left = Krylov(lambda x: solve(reverse @ x, "T"), size, residual).leading(self.occupation)
        q1, q2 = (self.moves[power] + self.attachments[power] / odds for power in (1, 2))
        return QProcess(q1, q2, right, left, lambda source: backward.solve(solve(source), 1 / odds, right))


def discretise(
    setup: Setup, lattice: Lattice, averages: Mapping[Holders, Coefficients], coarsest: float | None
) -> Generator:
    """Return the chain on this `lattice`, from the cargo's `averages` in each state.

    coarsest: the spacing (nm) of the first of the lattices that are to be compared. With None, no rate is negative
        however coarse the lattice is, at the price of an error of first order.
    """
    size = len(lattice)
    offset = np.zeros(size)
    start = np.zeros(size)
    exits = np.zeros((3, size))
    walks, detachments, landings = list[_Transitions](), list[_Transitions](), list[_Transitions]()
    for holders, at in averages.items():
        numbers = lattice.numbers[holders]
        offset[numbers] = lattice.positions(holders)[:, 0] - at.mean
        if chance := setup.starts.get(tuple(i in holders for i in range(len(setup.team.motors)))):
            origin = lattice.states[holders].find(np.zeros((1, len(holders)), int))
            start[numbers[origin]] = chance
        walks += _walks(setup, lattice, holders, at, coarsest)
        for detachment, landing in _switches(setup, lattice, holders, at):
            detachments.append(detachment)
            landings.append(landing)
        if isinstance(at, CargoAverages) and len(holders) == 1:
            # The end of a run earns the way from its last motor to M, or on to the cargo.
            to_cargo = setup.observe == "cargo"
            mean = to_cargo * at.release_mean[:, 0] - offset[numbers]
            variance = to_cargo * at.release_variance[:, 0]
            exits[:, numbers] = at.detachment_rate[:, 0] * np.array([mean**0, mean, mean**2 + variance])

    landed = _joined(landings)
    switches = _joined(detachments + landings)
    every = _joined([*walks, switches])
    jumps = switches.earned + offset[switches.source] - offset[switches.target]
    jump_flux = np.bincount(switches.source, switches.rate * jumps, size).astype(float)
    # A hop that stays in its state only earns. Left in, it would cost the diagonal its digits.
    leaves = every.source != every.target
    source, target, rate = every.source[leaves], every.target[leaves], every.rate[leaves]
    states = np.arange(size)
    diagonal = -np.bincount(source, rate, size) - exits[0]
    entries = np.append(rate, diagonal), (np.append(source, states), np.append(target, states))
    moves = [sparse.csc_array(entries, shape=(size, size)), *(_weighted(every, power, size) for power in (1, 2))]
    attachments = [_weighted(landed, power, size) for power in range(3)]
    return Generator(setup, lattice, moves, attachments, exits, jump_flux, start, offset)


def _walks(
    setup: Setup, lattice: Lattice, holders: Holders, at: Coefficients, coarsest: float | None
) -> Iterator[_Transitions]:
    """Yield the attached motors' hops, given the averages `at` their states. No hop leaves the lattice."""
    states, numbers, h = lattice.states[holders], lattice.numbers[holders], lattice.spacing
    for k, i in enumerate(holders):
        motor, drift = setup.team.motors[i], at.drift[:, k]
        if len(holders) == 1 and not states.anchored:  # nothing depends on where it is, so these hops are exact
            noise = spreading(motor, at.unsigned_drift[:, k])
            hops = {way: noise / h**2 + way * drift / (2 * h) for way in (-1, 1)}
        elif motor.step_size:
            hops = _steps(motor.step_size, drift, at.unsigned_drift[:, k], h, positive=coarsest is None)
        else:
            hops = _glides(motor, drift, h, coarsest)
        targets = {hop: states.neighbours(k, hop) for hop in hops}
        for hop, rate in hops.items():
            inside = targets[hop] >= 0
            if not motor.step_size:  # at an edge, the hop that is left keeps the drift if that leads inwards
                rate = np.where(targets[-hop] < 0, np.maximum(rate - hops[-hop], 0), rate)
            target = numbers[targets[hop][inside]]
            yield _Transitions(numbers[inside], target, rate[inside], np.full(len(target), hop * h * (k == 0)))


def _glides(motor: Motor, drift: Array, h: float, coarsest: float | None) -> dict[int, Array]:
    """Return a gliding motor's rates (1/s) of hopping by -1 and +1 sites of `h` nm; see `discretise`."""
    if coarsest is None:  # Scharfetter and Gummel's, which get the tails of a stationary density right
        noise = motor.diffusivity + 1e-3 * h * abs(drift) + 1e-12
        return {way: noise / h**2 / exprel(np.minimum(-way * drift * h / noise, 500)) for way in (-1, 1)}
    # A quiet motor gets extra hops at the same rate on every lattice: an error of order h², like the rest.
    damping = max(abs(motor.speed) / (2 * _CELL_PECLET * coarsest) - motor.diffusivity / coarsest**2, 0)
    return {way: motor.diffusivity / h**2 + damping + way * drift / (2 * h) for way in (-1, 1)}


def _steps(size: float, drift: Array, unsigned_drift: Array, h: float, positive: bool) -> dict[int, Array]:
    """Return a stepping motor's rates (1/s) of hopping by each number of sites, which are `h` nm apart.

    Its steps of `size` nm go each way at the mean rate (unsigned_drift ± drift) / (2 size). One that ends between sites
    is shared among the nearest four by Lagrange's weights, or among two if every rate must be `positive`.
    """
    length = round(size / h, 9)
    nearest = int(length) + (np.arange(2) if positive else np.arange(-1, 3))
    weights = np.linalg.solve(np.vander(nearest - length, increasing=True).T, np.eye(len(nearest))[0])
    rates: dict[int, Any] = defaultdict(float)
    for way, (hop, weight) in product((-1, 1), zip(nearest, weights, strict=True)):
        if abs(weight) > 1e-12:
            rates[way * hop] += weight * (unsigned_drift + way * drift) / (2 * size)
    return rates


def _switches(
    setup: Setup, lattice: Lattice, holders: Holders, at: Coefficients
) -> Iterator[tuple[_Transitions, _Transitions]]:
    """Yield each holder's detachments from these states, and its landings, which are their reverse."""
    team, states, numbers = setup.team, lattice.states[holders], lattice.numbers[holders]
    for k, rest in departures(holders):
        remaining = np.delete(states.sites, k, axis=1)
        found = lattice.states[rest].find(remaining)  # the state of the rest that each detachment leads to
        earned = lattice.spacing * (remaining[:, 0] - states.sites[:, 0])  # not zero if the first holder changes
        # A landing place's probability is the partition function with it. Unless a state is anchored, positions count
        # from its first holder. Counting from the first that held on instead adds the load's work over `earned`.
        log_chance = at.log_partition + (0 if states.anchored else team.trap_force * earned / team.thermal_energy)
        highest = np.full(len(lattice.states[rest]), -np.inf)
        np.maximum.at(highest, found, log_chance)
        chance = np.exp(log_chance - highest[found])
        rate = team.motors[holders[k]].attachment_rate * chance / np.bincount(found, chance)[found]
        after = lattice.numbers[rest][found]
        likely = chance > 1e-14
        yield (
            _Transitions(numbers, after, at.detachment_rate[:, k], earned),
            _Transitions(after[likely], numbers[likely], rate[likely], -earned[likely]),
        )


def _joined(parts: list[_Transitions]) -> _Transitions:
    none = _Transitions(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))
    return _Transitions(*map(np.concatenate, zip(none, *parts, strict=True)))


def _weighted(transitions: _Transitions, power: int, size: int) -> sparse.csr_array:
    """Return the matrix of the rates of these `transitions`, times what they earn to this `power`."""
    source, target, rate, earned = transitions
    kept = earned != 0 if power else slice(None)
    return sparse.csr_array((rate[kept] * earned[kept] ** power, (source[kept], target[kept])), shape=(size, size))
