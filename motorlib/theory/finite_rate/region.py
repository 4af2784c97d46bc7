"""Which states a run can reach, found by solving the chain on a coarse lattice, and the cargo's averages there."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from ...model.checks import ConvergenceError
from ...model.equilibrium import ORDERS, Cargo, CargoAverages, Coefficients
from ...model.laws import Array
from ...model.response import Response
from ...model.setup import Setup
from ..line import Line
from .generator import Generator, discretise
from .lattice import Holders, Lattice, holder_sets
from .solvers import solver

# By the number of dimensions.
MAX_STATES = (1, 200_000, 150_000, 500_000)
_MAX_SCOUTED = (1, 50_000, 40_000, 40_000)
_RAREST = (0.0, 1e-10, 1e-6, 1e-6)  # a state that a run visits less often than this on average is left out
_SCOUT_SPACING = 3.0  # in thermal lengths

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
        self._scouted = self._scout(pull + 4 * stiffness * self.thermal_length)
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

    def _scout(self, force: float) -> Lattice:
        """Begin with tethers that carry up to `force` (pN), and widen whichever limit the visited states touch."""
        setup, team, spacing = self.setup, self.setup.team, _SCOUT_SPACING * self.thermal_length
        stretch = max(abs(response.extension_at([-force, force])).max() for response in setup.responses)
        margin = 1 + int(max(motor.step_size or 0.0 for motor in team.motors) / spacing)
        # In sites: as for `_extents`. Only a trap limits the first two.
        limits = np.array([1, 1, 6 if self.dimensions < 2 else 2.5]) * stretch / spacing + 2 * margin
        if self.anchored:
            stalls = np.array([motor.direction * motor.stall_force for motor in team.motors])
            pulls = np.array([team.trap_force - stalls[stalls < 0].sum(), stalls[stalls > 0].sum() - team.trap_force])
            limits[:2] += np.clip(pulls / team.trap_stiffness / spacing, 0, 32)
        while True:
            lattice = self._box(spacing, np.ceil(limits).astype(int))
            visited = self._visited(lattice)
            reached = np.max([_extents(sites) for sites in visited.values()], axis=0)
            touched = (reached > np.ceil(limits) - margin) & [self.anchored, self.anchored, True]
            if not touched.any():
                break
            limits[touched] *= np.array([2.0, 2.0, 1.3 if self.dimensions > 1 else 3.0])[touched]
        return Lattice.closed(spacing, visited, self.anchored)

    def _box(self, spacing: float, limits: np.ndarray) -> Lattice:
        behind, ahead, apart = limits
        n, first = len(self.setup.team.motors), np.arange(-behind, ahead + 1) if self.anchored else np.zeros(1, int)
        if len(first) * ((apart + 1) ** n - apart**n) > _MAX_SCOUTED[self.dimensions]:
            raise self.too_large(f"its motors' range is over {spacing * max(apart, len(first)) / 3:,.0f} nm")
        sites = {}
        for holders in holder_sets(n):
            leads = [np.arange(-apart, apart + 1)] * (len(holders) - 1)
            rows = np.stack(np.meshgrid(first, *leads, indexing="ij"), axis=-1).reshape(-1, len(holders))
            rows[:, 1:] += rows[:, :1]
            inside = (rows >= -behind).all(axis=1) & (rows <= ahead).all(axis=1) | (not self.anchored)
            sites[holders] = rows[inside & (np.ptp(rows, axis=1) <= apart)]
        return Lattice.closed(spacing, sites, self.anchored)

    def _visited(self, lattice: Lattice) -> dict[Holders, np.ndarray]:
        """The sites that a run is at all likely to visit, or one that has gone through several cycles."""
        averages = {
            holders: self.setup.lone_averages[holders[0]]
            if len(holders) == 1 and not self.anchored
            else _in_chunks(self.setup.cargo(holders), ORDERS[0], lattice.positions(holders))
            for holders in lattice.states
        }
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
        return {holders: states.sites[likely[lattice.numbers[holders]]] for holders, states in lattice.states.items()}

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


def _extents(sites: np.ndarray) -> list[int]:
    """The furthest that any motor is behind the origin, ahead of it, and from another motor."""
    return [-sites.min(initial=0), sites.max(initial=0), np.ptp(sites, axis=1).max(initial=0)]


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
    parts = [vars(cargo.averages(chunk, order)) for chunk in np.array_split(x, 1 + len(x) * order // 6000)]
    return CargoAverages(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
