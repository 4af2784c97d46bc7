"""The distribution of the force at which a run in a stationary trap ends (finite-rate theory)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.interpolate import CubicSpline, PchipInterpolator

from ...display import Table, Tabular
from ...model.equilibrium import Cargo, supplied_rate, visit_rate
from ...model.laws import Array
from ...model.setup import Setup, Start
from ...model.team import Team
from ..moments import Results
from ..prediction import require_solvable
from .distribution import checked_points
from .generator import Generator
from .solution import TOLERANCE, extrapolate

ACCURACY = 1e-3  # of the cumulative chance
_DEPTH = 25.0  # kT; how far up its well the cargo is followed


@dataclass(frozen=True, eq=False)
class EndForceDistribution(Tabular):
    """For each `force` (pN) asked for, the `cumulative` chance that a run ends below it, and the `density` (1/pN)."""

    force: Array
    cumulative: Array
    density: Array

    def _table(self) -> Table:
        header = ["force (pN)", "cumulative", "density (1/pN)"]
        return Table(header, zip(*map(np.ravel, vars(self).values()), strict=True))


def end_force_distribution(
    team: Team, forces: ArrayLike, *, observe: str = "tracking", start: Start = "all"
) -> EndForceDistribution:
    """The law of a stationary trap's load at the end of a run, at `forces` (pN), by the finite-rate theory.

    `observe` and `start` are as for `predict`. The cumulative chance is good to 0.001.
    """
    setup, force = Setup(team, start, observe), checked_points("forces (pN)", forces)
    if not team.trap_stiffness:
        raise ValueError(f"without a trap_stiffness (pN/nm) every run ends at the trap_force, {team.trap_force:g} pN")
    if observe == "tracking" and any(motor.step_size for motor in team.motors):
        raise ValueError("a stepping motor leaves M on a ladder of forces, with no density: use observe='cargo'")
    require_solvable(setup)

    def solve(chain: Generator) -> Results:
        cumulative, density = end_force_law(chain, chain.occupation, force.ravel())
        # The density is the slope of what has converged. It has kinks and jumps, so it is not judged itself.
        return {
            "cumulative": (cumulative, ACCURACY / TOLERANCE[chain.lattice.dimensions]),
            "density": (density, np.inf),
        }

    found = {name: values.reshape(force.shape) for name, values in extrapolate(setup, solve).items()}
    return EndForceDistribution(force, np.clip(found["cumulative"], 0, 1), np.maximum(found["density"], 0))


def end_force_law(chain: Generator, weights: Array, forces: Array) -> Array:
    """The rate of ending below each of `forces` (pN), and its slope, if the states have these `weights`.

    With the occupation as weights those are the cumulative chance and the density. Both are linear in the weights,
    which may have further axes after that of the states; the results have those after that of the forces.
    """
    setup, lattice = chain.setup, chain.lattice
    h, stiffness = lattice.spacing, setup.team.trap_stiffness
    places, law = (forces - setup.team.trap_force) / stiffness, np.zeros((2, len(forces), *weights.shape[1:]))
    for holders in (each for each, states in lattice.states.items() if len(each) == 1 and len(states)):
        cargo, numbers, sites = setup.cargo(holders), lattice.numbers[holders], lattice.states[holders].sites[:, 0]
        if setup.observe == "cargo":
            edges, shares = _releases(cargo, sites, h, h * sites - chain.offset[numbers])
            place, slope = places, np.ones(len(places))
        else:  # M rises with the motor's position, so the law is that of the position
            edges = h * (np.arange(sites[0], sites[-1] + 2) - 0.5)
            shares = sparse.csr_array((np.ones(len(sites)), (sites - sites[0], np.arange(len(sites)))))
            mean, rising = np.unique(cargo.mean(edges[:, None]), return_index=True)
            inverse = CubicSpline if cargo.springs is not None else PchipInterpolator
            position, reached = inverse(mean, edges[rising]), np.clip(places, mean[0], mean[-1])
            place, slope = position(reached), position(reached, 1)
        cells = shares @ (chain.exits[0, numbers] * weights[numbers].T).T
        below = CubicSpline(edges, np.cumsum(np.insert(cells, 0, 0, axis=0), axis=0), bc_type="clamped")
        place = np.clip(place, edges[0], edges[-1])
        law += [below(place), (below(place, 1).T * slope / stiffness).T]
    return law


def _releases(cargo: Cargo, sites: np.ndarray, h: float, mean: Array) -> tuple[Array, sparse.csr_array]:
    """The edges (nm) of cells for the cargo, and the chance that it is in each when a motor at each site lets go.

    The edges are sites, so that a jump of the detachment rate at zero force falls between two cells.
    """
    (response,), x = cargo.responses, h * sites[:, None].astype(float)
    low, high = cargo.window(x, mean[:, None], _DEPTH).T
    cells = np.floor(low / h).astype(int)[:, None] + np.arange(int((high - low).max() / h) + 2)
    z = h * (cells + 0.5)
    energy, force = cargo.energy(x, z), response.force(x - z)
    variance = (high - low)[:, None] ** 2 / (8 * _DEPTH)  # as for a Gaussian
    visits = visit_rate(force - cargo.load(z), variance, cargo.friction, cargo.thermal_energy)
    rate = supplied_rate(response, force, response.force(x - mean[:, None]), visits)
    chance = np.exp(energy.min(axis=1, keepdims=True) - energy) * (rate + 1e-300)
    chance /= chance.sum(axis=1, keepdims=True)
    entries = chance.ravel(), ((cells - cells.min()).ravel(), np.repeat(np.arange(len(x)), cells.shape[1]))
    return h * np.arange(cells.min(), cells.max() + 2), sparse.csr_array(entries)
