"""The distribution of the force at which a run in a stationary trap ends (finite-rate theory).

A run ends when its only attached motor detaches. With u(x) the mean time that runs spend on one motor at x, and d(x)
that motor's detachment rate there,

    P(end force < F) = Σ over the motors of ∫ u(x) d(x) P(the trap's load < F | the motor detaches at x) dx.

At the tracking variable M the load is a rising function of x. At the cargo it is spread by thermal motion.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.sparse.linalg import spsolve

from ...display import Table, Tabular
from ...model.checks import ConvergenceError
from ...model.equilibrium import Cargo, supplied_rate, visit_rate
from ...model.laws import Array
from ...model.setup import Setup, Start
from ...model.team import Team
from ..arguments import checked_points
from ..moments import Result, Results
from ..prediction import require_solvable
from .generator import Generator
from .region import MAX_STATES, Region
from .solution import TOLERANCE, extrapolate

ACCURACY = 1e-3  # of the cumulative chance
_DEPTH = 25.0  # kT; how far up its well the cargo is followed
_TOO_SHARP = "the distribution of the end force is too sharp for the finite-rate theory to resolve. Use simulate"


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
    """Return the distribution of a stationary trap's load at the end of a run, at `forces` (pN).

    It is that of the finite-rate theory, and the cumulative probability is good to 0.001.
    `observe` and `start` are as for `predict`.
    """
    setup = Setup(team, start, observe)
    force = checked_points("forces (pN)", forces)
    if not team.trap_stiffness:
        raise ValueError(f"without a trap_stiffness (pN/nm) every run ends at the trap_force, {team.trap_force:g} pN")
    if observe == "tracking" and any(motor.step_size for motor in team.motors):
        raise ValueError("a stepping motor leaves M on a ladder of forces, with no density: use observe='cargo'")
    require_solvable(setup)

    if observe == "cargo":
        parts = [extrapolate(setup, lambda chain: _judged(chain, chain.occupation, force.ravel()))]
    else:
        parts = _parts_at_tracking(setup, force.ravel())
    cumulative = np.sum([part["cumulative"] for part in parts], axis=0)
    density = np.sum([part["density"] for part in parts], axis=0)
    rising = np.concatenate([[0.0], cumulative[np.argsort(force.ravel())], [1.0]])
    if (np.maximum.accumulate(rising) - rising).max() > ACCURACY:
        raise ConvergenceError(_TOO_SHARP)
    return EndForceDistribution(
        force, np.clip(cumulative, 0, 1).reshape(force.shape), np.maximum(density, 0).reshape(force.shape)
    )


def _parts_at_tracking(setup: Setup, forces: Array) -> list[dict[str, Array]]:
    """Return laws of the end force at M that add up to the whole: one for each first stay, and one for the rest.

    A first stay is the time for which a motor that began a run alone stays alone. All of those begin at one point, so
    that their density has a jump or a kink there, which only a very fine lattice resolves. One motor can afford that.
    """
    team = setup.team
    parts = [
        _first_stay(team, attached.index(True), chance, forces)
        for attached, chance in setup.starts.items()
        if sum(attached) == 1
    ]
    if len(team.motors) > 1:
        parts.append(extrapolate(setup, lambda chain: _later_stays(chain, forces)))
    return parts


def _first_stay(team: Team, i: int, chance: float, forces: Array) -> dict[str, Array]:
    """Return the law of the runs that begin on motor i alone, which has this `chance`, and end before another attaches.

    Near a jump the error is no series in the spacing's square, so nothing is extrapolated. The chain is the one with
    positive rates, which makes no zigzags, and its spacing is halved until the law has twice stayed the same.
    """
    partners_attach = sum(motor.attachment_rate for j, motor in enumerate(team.motors) if j != i)
    region = Region(Setup(replace(team, motors=(team.motors[i],))))
    spacing, cumulatives = region.thermal_length / 4, []
    while region.size(spacing) <= MAX_STATES[1]:
        chain = region.chain(spacing, None)
        occupation = spsolve((partners_attach * chain.mass - chain.moves[0]).T.tocsc(), chance * chain.start)
        cumulative, density = end_force_law(chain, occupation, forces)
        cumulatives.append(cumulative)
        if len(cumulatives) >= 3 and np.ptp(cumulatives[-3:], axis=0).max() <= ACCURACY:
            return {"cumulative": cumulative, "density": density}
        spacing /= 2
    raise ConvergenceError(_TOO_SHARP)


def _later_stays(chain: Generator, forces: Array) -> Results:
    """Return the law of the runs of a team in which several motors were attached at some time."""
    occupation = chain.occupation.copy()
    for holders, numbers in chain.lattice.numbers.items():
        if len(holders) == 1 and len(numbers):
            occupation[numbers] -= spsolve(-chain.moves[0][numbers][:, numbers].T.tocsc(), chain.start[numbers])
            # Central differences leave a zigzag behind the start. This filter removes it, at an error of second order.
            occupation[numbers] = np.convolve(occupation[numbers], [0.25, 0.5, 0.25])[1:-1]
    return _judged(chain, occupation, forces)


def _judged(chain: Generator, occupation: Array, forces: Array) -> Results:
    """Return the law for this `occupation`, with scales that make `extrapolate` hold its cumulative to ACCURACY."""
    cumulative, density = end_force_law(chain, occupation, forces)
    # The density is the slope of what has converged. It has kinks and jumps, so it is not judged itself.
    return {
        "cumulative": Result(cumulative, ACCURACY / TOLERANCE[chain.lattice.dimensions]),
        "density": Result(density, np.inf),
    }


def end_force_law(chain: Generator, weights: Array, forces: Array) -> Array:
    """Return the rate of ending below each of `forces` (pN) if the states have these `weights`, and its slope.

    With the occupation as weights those are the cumulative probability and the density. Both are linear in the weights,
    which may have further axes after that of the states; the results have those after that of the forces.
    """
    setup, lattice = chain.setup, chain.lattice
    h, stiffness = lattice.spacing, setup.team.trap_stiffness
    places = (forces - setup.team.trap_force) / stiffness  # nm; where the trap has each of the forces
    law = np.zeros((2, len(forces), *weights.shape[1:]))
    for holders, states in lattice.states.items():
        if len(holders) > 1 or not len(states):
            continue
        cargo, numbers, sites = setup.cargo(holders), lattice.numbers[holders], states.sites[:, 0]
        # `shares` spreads each site's endings over cells between the `edges`. `place` is each force on their axis,
        # and `slope` is the derivative of that with respect to `places`.
        if setup.observe == "cargo":
            edges, shares = _releases(cargo, sites, h, h * sites - chain.offset[numbers])
            place, slope = places, np.ones(len(places))
        else:  # M rises with the motor's position, so the law is that of the position
            edges = h * (np.arange(sites[0], sites[-1] + 2) - 0.5)
            shares = sparse.csr_array((np.ones(len(sites)), (sites - sites[0], np.arange(len(sites)))))
            tracking, rising = np.unique(cargo.mean(edges[:, None]), return_index=True)
            interpolator = CubicSpline if cargo.springs is not None else PchipInterpolator
            position_at = interpolator(tracking, edges[rising])
            reached = np.clip(places, tracking[0], tracking[-1])
            place, slope = position_at(reached), position_at(reached, 1)
        endings = shares @ (chain.exits[0, numbers] * weights[numbers].T).T
        below = CubicSpline(edges, np.cumsum(np.insert(endings, 0, 0, axis=0), axis=0), bc_type="clamped")
        place = np.clip(place, edges[0], edges[-1])
        law += [below(place), (below(place, 1).T * slope / stiffness).T]
    return law


def _releases(cargo: Cargo, sites: np.ndarray, h: float, mean: Array) -> tuple[Array, sparse.csr_array]:
    """Return the edges (nm) of cells for the cargo, and its chance of being in each when a motor at each site lets go.

    `h` is the spacing of the sites and `mean` is the cargo's mean position for each, both in nm.
    The edges are sites, so that a jump of the detachment rate at zero force falls between two cells.
    """
    (response,) = cargo.responses
    x = h * sites[:, None].astype(float)
    low, high = cargo.window(x, mean[:, None], _DEPTH).T
    cells = np.floor(low / h).astype(int)[:, None] + np.arange(int((high - low).max() / h) + 2)
    z = h * (cells + 0.5)
    energy = cargo.energy(x, z)
    force = response.force(x - z)
    variance = (high - low)[:, None] ** 2 / (8 * _DEPTH)  # as for a Gaussian
    visits = visit_rate(force - cargo.load(z), variance, cargo.friction, cargo.thermal_energy)
    rate = supplied_rate(response, force, response.force(x - mean[:, None]), visits)
    chance = np.exp(energy.min(axis=1, keepdims=True) - energy) * (rate + 1e-300)
    chance /= chance.sum(axis=1, keepdims=True)
    rows = (cells - cells.min()).ravel()
    columns = np.repeat(np.arange(len(x)), cells.shape[1])
    return h * np.arange(cells.min(), cells.max() + 2), sparse.csr_array((chance.ravel(), (rows, columns)))
