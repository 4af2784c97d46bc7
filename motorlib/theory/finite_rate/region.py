"""Which states a run can reach, found by solving the chain on a coarse lattice.

The coarse lattice, called the scout, grows outwards from the start until no run reaches its edge. The states that runs
visit then make up the region, which finer lattices fill.
"""

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ...model.checks import ConvergenceError
from ...model.equilibrium import CargoAverages
from ...model.laws import Array
from ...model.setup import Setup
from .averagers import averagers, by_quadrature, stacked
from .generator import Generator, discretise
from .lattice import Holders, Lattice, Sites, around, holder_sets
from .solvers import solver

# Each tuple has an entry for each number of dimensions of the lattice, from 0.
MAX_STATES = (1, 200_000, 150_000, 400_000)
_MAX_SCOUTED = (1, 50_000, 20_000, 50_000)
_FIRST_GROWTH = (0, 12, 5, 2)  # the sites added at an edge that runs reach; it doubles each time
_MOST_GROWTH = (0, 10_000, 15, 3)
_RAREST = (0.0, 1e-10, 1e-6, 1e-6)  # a state that a run visits less often than this on average is left out
_SCOUT_ORDER = (0, 16, 12, 8)  # of the quadrature over the cargo

_SCOUT_SPACING = 3.0  # in thermal lengths
_BUSY = 0.1  # a state that a run visits more often than this has a margin behind it in a trap
_MARGIN = 4  # in sites of the scout
_LONGEST_RUN = 1e8  # s; in a trap, a team whose mean run is longer is taken never to detach
# A scout in a trap may not yet reach a load at which a motor lets go. Ending every run at this rate (1/s) too keeps its
# equations solvable.
_LEAK = 0.01 / _LONGEST_RUN


class _Averaged(NamedTuple):
    """The scout's states for one set of attached motors, and the cargo's averages in each."""

    states: Sites
    averages: CargoAverages


class Region:
    """The part of the motors' positions that matters, on which chains of any spacing can be built.

    anchored: whether positions count from a stationary trap. Under a constant load only their differences matter.
    thermal_length: in nm; the cargo's thermal spread on the stiffest tether, which a lattice has to resolve.
    """

    def __init__(self, setup: Setup):
        team = setup.team
        self.setup = setup
        self.anchored = bool(team.trap_stiffness)
        self.dimensions = len(team.motors) - (not self.anchored)
        pull = max(abs(team.trap_force), *(motor.stall_force for motor in team.motors))
        stiffness = max(response.stiffness(pull) for response in setup.responses)
        # Rounded, so that every processor gets the same lattices.
        self.thermal_length = float(f"{np.sqrt(team.thermal_energy / stiffness):.3g}")
        self._scouted = self._scout()
        self._averagers = averagers(setup, self._scouted)

    def size(self, spacing: float) -> float:
        """Return about how many states the region has at this spacing (nm)."""
        ratio = self._scouted.spacing / spacing
        return sum(
            len(states) * ratio ** (len(holders) - (not self.anchored))
            for holders, states in self._scouted.states.items()
        )

    def chain(self, spacing: float, coarsest: float | None) -> Generator:
        """Return the Markov chain that fills the region at this spacing (nm). `coarsest` is as for `discretise`."""
        ratio = self._scouted.spacing / spacing
        sites = {holders: states.on_finer_lattice(ratio) for holders, states in self._scouted.states.items()}
        lattice = Lattice.closed(spacing, sites, self.anchored)
        averages = {holders: averager(lattice.positions(holders)) for holders, averager in self._averagers.items()}
        return discretise(self.setup, lattice, averages, coarsest)

    def too_large(self, cause: str) -> ConvergenceError:
        """Return the error that refuses this team because its lattice would have too many states."""
        return ConvergenceError(
            f"this team is too large for the finite-rate theory: {cause}, and a lattice of dimension {self.dimensions} "
            f"must resolve its thermal length of {self.thermal_length:g} nm. Use simulate"
        )

    def _scout(self) -> Lattice:
        """Return a coarse lattice of the states that runs visit, grown from the start wherever they reach its edge."""
        motors = self.setup.team.motors
        spacing = _SCOUT_SPACING * self.thermal_length
        longest_hop = 1 + int(max(motor.step_size or 0.0 for motor in motors) / spacing)
        growth = longest_hop + _FIRST_GROWTH[self.dimensions]
        origins = {holders: np.zeros((1, len(holders)), int) for holders in holder_sets(len(motors))}
        sites = {holders: around(origin, 2 * growth, self.anchored) for holders, origin in origins.items()}
        known: dict[Holders, _Averaged] = {}
        while len(lattice := Lattice.closed(spacing, sites, self.anchored)) <= _MAX_SCOUTED[self.dimensions]:
            known = {holders: self._averaged(known.get(holders), lattice, holders) for holders in lattice.states}
            visits, run_time = self._visits(lattice, {holders: each.averages for holders, each in known.items()})
            edges = {}
            for holders, states in lattice.states.items():
                edges[holders] = states.sites[(visits[holders] > 0) & states.near_edge(longest_hop)]
                sites[holders] = np.vstack([states.sites, around(edges[holders], growth, self.anchored)])
            if not any(map(len, edges.values())):
                if self.anchored and run_time > _LONGEST_RUN:
                    raise ValueError(
                        "this team can never detach, or not on every run: in this trap it can stay at loads at which "
                        "its last motor has a zero rate. Use simulate with a max_time"
                    )
                sites = {holders: self._kept(lattice, holders, visits[holders]) for holders in lattice.states}
                return Lattice.closed(spacing, sites, self.anchored)
            growth = min(2 * growth, longest_hop + _MOST_GROWTH[self.dimensions])
        reach = max(abs(lattice.positions(holders)).max() for holders in lattice.states)
        raise self.too_large(f"its motors range over {reach:,.0f} nm or more")

    def _averaged(self, known: _Averaged | None, lattice: Lattice, holders: Holders) -> _Averaged:
        """Return rough averages for these holders' states. Only the states that are not `known` cost a quadrature."""
        states, positions = lattice.states[holders], lattice.positions(holders)
        if len(holders) == 1 and not self.anchored:
            return _Averaged(states, self.setup.lone_averages[holders[0]])
        average = partial(by_quadrature, self.setup.cargo(holders), _SCOUT_ORDER[self.dimensions])
        if known is None:
            return _Averaged(states, average(positions))
        rows = known.states.find(states.sites)
        new = np.flatnonzero(rows < 0)
        if not len(new):
            return known
        rows[new] = len(known.states) + np.arange(len(new))
        return _Averaged(states, stacked([known.averages, average(positions[new])], rows))

    def _visits(self, lattice: Lattice, averages: dict[Holders, CargoAverages]) -> tuple[dict[Holders, Array], float]:
        """Return a run's mean number of visits to each state, which is 0 where they are too rare, and its time (s).

        Under a constant load the long-run statistics need the states that runs reach only after several cycles. So
        there the number is the largest of those for a run, and for runs that start again where its motors reattached.
        """
        chain = discretise(self.setup, lattice, averages, None)
        generator = chain.moves[0] - _LEAK * chain.mass if self.anchored else chain.moves[0]
        solve = solver(generator, lattice, residual=1e-11)
        longest = occupation = solve(chain.start, "T")
        run_time = float(occupation.sum())
        for _ in range(0 if self.anchored else self.dimensions):
            landings = chain.attachments[0].T @ occupation
            occupation = solve(landings / (landings.sum() or 1.0), "T")
            longest = np.maximum(longest, occupation)
        visits = longest * -generator.diagonal()
        # Iteration leaves an error in every state, which is a small share of the commonest one's visits.
        rarest = max(_RAREST[self.dimensions], 1e-10 * visits.max() if self.dimensions > 2 else 0)
        visits = np.maximum(visits * (visits >= rarest), chain.start)
        return {holders: visits[numbers] for holders, numbers in lattice.numbers.items()}, run_time

    def _kept(self, lattice: Lattice, holders: Holders, visits: Array) -> np.ndarray:
        """Return the sites that are visited, and in a trap a margin behind the busy ones.

        There the density falls sharply behind the start, and central differences send a zigzag further back. If it met
        an edge before it had died away, the results would jump about from one lattice to the next.
        """
        sites = lattice.states[holders].sites
        if not self.anchored:
            return sites[visits > 0]
        behind = [-self.setup.team.motors[i].direction * np.arange(_MARGIN + 1) for i in holders]
        return np.vstack([sites[visits > 0], *(sites[visits > _BUSY] + shift for shift in product(*behind))])
