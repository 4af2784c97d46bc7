"""Which states a run can reach, found by solving the chain on a coarse lattice, and the cargo's averages there."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from ...model.checks import ConvergenceError
from ...model.equilibrium import Cargo, CargoAverages, Coefficients
from ...model.laws import Array
from ...model.response import Response
from ...model.setup import Setup
from ..line import Line
from .generator import Generator, discretise
from .lattice import Holders, Lattice, Sites, around, holder_sets
from .solvers import solver

# By the number of dimensions.
MAX_STATES = (1, 200_000, 150_000, 400_000)
_MAX_SCOUTED = (1, 50_000, 20_000, 50_000)
_GROWTH = ((0, 0), (12, 10_000), (5, 15), (2, 3))  # the sites added at an edge: at first, and at most
_RAREST = (0.0, 1e-10, 1e-6, 1e-6)  # a state that a run visits less often than this on average is left out
_SCOUT_ORDER = (0, 16, 12, 8)  # of the quadrature over the cargo
_SCOUT_SPACING = 3.0  # in thermal lengths

_Known = tuple[Sites, CargoAverages]
Averager = Callable[[Array], Coefficients]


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
        self._averagers = dict(self._make_averagers())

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
            visited, edges = self._visited(lattice, {holders: at for holders, (_, at) in known.items()}), {}
            for holders, states in lattice.states.items():
                edges[holders] = states.sites[visited[holders] & states.near_edge(longest_hop)]
                sites[holders] = np.vstack([states.sites, around(edges[holders], growth, self.anchored)])
            if not any(map(len, edges.values())):
                sites = {holders: states.sites[visited[holders]] for holders, states in lattice.states.items()}
                return Lattice.closed(spacing, sites, self.anchored)
            growth = min(2 * growth, longest_hop + _GROWTH[self.dimensions][1])
        reach = max(abs(lattice.positions(holders)).max() for holders in lattice.states)
        raise self.too_large(f"its motors range over {reach:,.0f} nm or more")

    def _extended(self, known: _Known | None, lattice: Lattice, holders: Holders) -> _Known:
        """Rough averages for these holders' states, of which only the new ones cost a quadrature."""
        states, x = lattice.states[holders], lattice.positions(holders)
        if len(holders) == 1 and not self.anchored:
            return states, self.setup.lone_averages[holders[0]]
        rough = partial(_in_chunks, self.setup.cargo(holders), _SCOUT_ORDER[self.dimensions])
        if known is None:
            return states, rough(x)
        rows = known[0].find(states.sites)
        new = np.flatnonzero(rows < 0)
        rows[new] = len(known[0]) + np.arange(len(new))
        return (states, _stacked([known[1], rough(x[new])], rows)) if len(new) else known

    def _visited(self, lattice: Lattice, averages: dict[Holders, CargoAverages]) -> dict[Holders, np.ndarray]:
        """Whether each state is at all likely to be visited, in any run or in one of several cycles."""
        chain = discretise(self.setup, lattice, averages, None)
        solve = solver(chain.moves[0], self.dimensions, residual=1e-11)
        total = occupation = solve(chain.start, "T")
        for _ in range(0 if self.anchored else self.dimensions):
            landings = chain.attachments[0].T @ occupation
            occupation = solve(landings / (landings.sum() or 1.0), "T")
            total = np.maximum(total, occupation)
        visits = total * -chain.moves[0].diagonal()
        # Iteration leaves an error in every state, which is a small share of the commonest one's visits.
        rarest = max(_RAREST[self.dimensions], 1e-10 * visits.max() if self.dimensions > 2 else 0)
        likely = (visits >= rarest) | (chain.start > 0)
        return {holders: likely[numbers] for holders, numbers in lattice.numbers.items()}

    def _make_averagers(self) -> Iterator[tuple[Holders, Averager]]:
        """For each set of holders, the quickest way to its averages: a spline wherever one coordinate decides them."""
        lattice = self._scouted
        spring_line = cache(self._spring_line)
        for holders, states in lattice.states.items():
            cargo, x = self.setup.cargo(holders), lattice.positions(holders)
            if not len(states):
                continue
            if len(holders) == 1 and not self.anchored:
                yield holders, partial(_of_one, self.setup.lone_averages[holders[0]])
            elif len(holders) == 2 and not self.anchored:
                line = Line(cargo, (0, 1), x[:, 1].min() - lattice.spacing, x[:, 1].max() + lattice.spacing)
                yield holders, partial(_of_two, line)
            elif len(holders) > 1 and cargo.springs is not None:
                yield holders, partial(_of_springs, cargo, spring_line)
            else:
                _, order = cargo.converged(x[:: 1 + len(x) // 200])
                yield holders, partial(_in_chunks, cargo, order)

    def _spring_line(self, response: Response, others: float) -> Line:
        """One motor against a trap as stiff as the `others` (pN/nm), over the extensions that it has in any state."""
        lattice, extensions = self._scouted, []
        for holders in lattice.states:
            cargo, x = self.setup.cargo(holders), lattice.positions(holders)
            if cargo.springs is not None:
                own = [each is response for each in cargo.responses]
                extensions.append((x - cargo.mean(x)[:, None])[:, own].ravel())
        reach = np.concatenate(extensions)
        ends = np.array([reach.min() - 2 * lattice.spacing, reach.max() + 2 * lattice.spacing])
        alone = Cargo([response], 0.0, self.setup.team.cargo_friction, others)
        return Line(alone, (1,), *ends * (1 + float(response.force(1.0)) / others))


def _of_one(averages: CargoAverages, _: Array) -> CargoAverages:
    return averages


def _of_two(line: Line, x: Array) -> Coefficients:
    return line(x[:, 1])


def _of_springs(cargo: Cargo, line: Callable[[Response, float], Line], x: Array) -> Coefficients:
    """On Hookean tethers the cargo is Gaussian, and to each motor all the others are one spring."""
    assert cargo.springs is not None
    mean, total = cargo.mean(x), cargo.springs.sum() + cargo.trap_stiffness
    each = [
        line(response, round(total - own, 12))((x[:, k] - mean) * total / (total - own))
        for k, (response, own) in enumerate(zip(cargo.responses, cargo.springs, strict=True))
    ]
    names = ("drift", "detachment_rate", "unsigned_drift")
    columns = {name: np.hstack([getattr(at, name) for at in each]) for name in names}
    return Coefficients(mean=mean, log_partition=-cargo.energy(x, mean[:, None])[:, 0], **columns)


def _in_chunks(cargo: Cargo, order: int, x: Array) -> CargoAverages:
    """By quadrature, on few enough states at a time that their nodes stay in the processor's cache."""
    return _stacked([cargo.averages(chunk, order) for chunk in np.array_split(x, 1 + len(x) * order // 6000)])


def _stacked(parts: list[CargoAverages], rows: np.ndarray | slice = slice(None)) -> CargoAverages:
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return CargoAverages(*(np.concatenate(column)[rows] for column in columns))
