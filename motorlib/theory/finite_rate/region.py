"""Which states a run can reach, found by solving the chain on a coarse lattice."""

from functools import partial
from itertools import product

import numpy as np

from ...model.checks import ConvergenceError
from ...model.equilibrium import CargoAverages
from ...model.laws import Array
from ...model.setup import Setup
from .averagers import averagers, by_quadrature, stacked
from .generator import Generator, discretise
from .lattice import Holders, Lattice, Sites, around, holder_sets
from .solvers import solver

# By the number of dimensions.
MAX_STATES = (1, 200_000, 150_000, 400_000)
_MAX_SCOUTED = (1, 50_000, 20_000, 50_000)
_GROWTH = ((0, 0), (12, 10_000), (5, 15), (2, 3))  # the sites added at an edge: at first, and at most
_RAREST = (0.0, 1e-10, 1e-6, 1e-6)  # a state that a run visits less often than this on average is left out
_BUSY = 0.1  # a state that a run visits more often than this has a margin behind it in a trap
_MARGIN = 4  # in sites of the coarse lattice
_SCOUT_ORDER = (0, 16, 12, 8)  # of the quadrature over the cargo
_SCOUT_SPACING = 3.0  # in thermal lengths

_Known = tuple[Sites, CargoAverages]


class Region:
    """The part of the motors' positions that matters, on which chains of any spacing can be built."""

    def __init__(self, setup: Setup):
        self.setup, team = setup, setup.team
        self.anchored = bool(team.trap_stiffness)
        self.dimensions = len(team.motors) - (not self.anchored)
        pull = max(abs(team.trap_force), *(motor.stall_force for motor in team.motors))
        stiffness = max(response.stiffness(pull) for response in setup.responses)
        # Rounded, so that every processor gets the same lattices.
        self.thermal_length = float(f"{np.sqrt(team.thermal_energy / stiffness):.3g}")
        self._scouted = self._scout()
        self._averagers = averagers(setup, self._scouted)

    def size(self, spacing: float) -> float:
        """About how many states there are at this spacing (nm)."""
        ratio, states = self._scouted.spacing / spacing, self._scouted.states
        return sum(len(each) * ratio ** (len(holders) - (not self.anchored)) for holders, each in states.items())

    def chain(self, spacing: float, coarsest: float) -> Generator:
        ratio, states = self._scouted.spacing / spacing, self._scouted.states
        lattice = Lattice.closed(spacing, {key: each.divided(ratio) for key, each in states.items()}, self.anchored)
        averages = {holders: averager(lattice.positions(holders)) for holders, averager in self._averagers.items()}
        return discretise(self.setup, lattice, averages, coarsest)

    def too_large(self, cause: str) -> ConvergenceError:
        return ConvergenceError(
            f"this team is too large for the finite-rate theory: {cause}, and a lattice of dimension {self.dimensions} "
            f"must resolve its thermal length of {self.thermal_length:g} nm. Use simulate"
        )

    def _scout(self) -> Lattice:
        """Grow a coarse lattice outwards from the start, wherever a run gets to its edge."""
        motors, spacing = self.setup.team.motors, _SCOUT_SPACING * self.thermal_length
        longest_hop = 1 + int(max(motor.step_size or 0.0 for motor in motors) / spacing)
        growth = longest_hop + _GROWTH[self.dimensions][0]
        origins = {holders: np.zeros((1, len(holders)), int) for holders in holder_sets(len(motors))}
        sites = {holders: around(origin, 2 * growth, self.anchored) for holders, origin in origins.items()}
        known: dict[Holders, _Known] = {}
        while len(lattice := Lattice.closed(spacing, sites, self.anchored)) <= _MAX_SCOUTED[self.dimensions]:
            known = {holders: self._extended(known.get(holders), lattice, holders) for holders in lattice.states}
            visits, edges = self._visits(lattice, {holders: at for holders, (_, at) in known.items()}), {}
            for holders, states in lattice.states.items():
                edges[holders] = states.sites[(visits[holders] > 0) & states.near_edge(longest_hop)]
                sites[holders] = np.vstack([states.sites, around(edges[holders], growth, self.anchored)])
            if not any(map(len, edges.values())):
                sites = {holders: self._kept(lattice, holders, visits[holders]) for holders in lattice.states}
                return Lattice.closed(spacing, sites, self.anchored)
            growth = min(2 * growth, longest_hop + _GROWTH[self.dimensions][1])
        reach = max(abs(lattice.positions(holders)).max() for holders in lattice.states)
        raise self.too_large(f"its motors range over {reach:,.0f} nm or more")

    def _extended(self, known: _Known | None, lattice: Lattice, holders: Holders) -> _Known:
        """Rough averages for these holders' states, of which only the new ones cost a quadrature."""
        states, x = lattice.states[holders], lattice.positions(holders)
        if len(holders) == 1 and not self.anchored:
            return states, self.setup.lone_averages[holders[0]]
        rough = partial(by_quadrature, self.setup.cargo(holders), _SCOUT_ORDER[self.dimensions])
        if known is None:
            return states, rough(x)
        rows = known[0].find(states.sites)
        new = np.flatnonzero(rows < 0)
        rows[new] = len(known[0]) + np.arange(len(new))
        return (states, stacked([known[1], rough(x[new])], rows)) if len(new) else known

    def _visits(self, lattice: Lattice, averages: dict[Holders, CargoAverages]) -> dict[Holders, Array]:
        """The mean number to each state, in any run or in one of several cycles, and 0 where they are too rare."""
        chain = discretise(self.setup, lattice, averages, None)
        solve = solver(chain.moves[0], lattice, residual=1e-11)
        total = occupation = solve(chain.start, "T")
        for _ in range(0 if self.anchored else self.dimensions):
            landings = chain.attachments[0].T @ occupation
            occupation = solve(landings / (landings.sum() or 1.0), "T")
            total = np.maximum(total, occupation)
        visits = total * -chain.moves[0].diagonal()
        # Iteration leaves an error in every state, which is a small share of the commonest one's visits.
        rarest = max(_RAREST[self.dimensions], 1e-10 * visits.max() if self.dimensions > 2 else 0)
        visits = np.maximum(visits * (visits >= rarest), chain.start)
        return {holders: visits[numbers] for holders, numbers in lattice.numbers.items()}

    def _kept(self, lattice: Lattice, holders: Holders, visits: Array) -> np.ndarray:
        """The sites that are visited, and in a trap a margin behind the busy ones.

        There the density falls sharply behind the start, and central differences send a zigzag further back. If it met
        an edge before it had died away, the results would jump about from one lattice to the next.
        """
        sites = lattice.states[holders].sites
        if not self.anchored:
            return sites[visits > 0]
        behind = [-self.setup.team.motors[i].direction * np.arange(_MARGIN + 1) for i in holders]
        return np.vstack([sites[visits > 0], *(sites[visits > _BUSY] + shift for shift in product(*behind))])
