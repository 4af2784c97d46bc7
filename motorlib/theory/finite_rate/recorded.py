"""The laws of single runs as instruments record them, which likelihoods need (finite-rate theory).

A `frame` is a camera's interval (s), or 0. A run's time is then that from the first frame in which it is seen to the
last. With `rough`, a law is solved on the coarsest lattice alone, which is good to a few per cent.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from ...model.laws import Array
from ...model.setup import Setup
from ..moments import Result, Results
from .distribution import ForwardEquations
from .end_force import ACCURACY, end_force_law
from .evolution import stepper
from .generator import Generator
from .lattice import Lattice
from .solution import TOLERANCE, extrapolate

_SUBSTEPS = 8  # in a frame


def run_law(setup: Setup, times: Array, cut_off: np.ndarray, frame: float = 0.0, rough: bool = False) -> Array:
    """Return four rows: the log survival and log hazard at `times` (s), and the length's mean and variance then.

    The load is constant. The length is of a run that ends then, or that is still going if it is marked as `cut_off`.
    """
    law = extrapolate(setup, lambda chain: _with_length(_filmed(chain, frame), times, cut_off), rough)
    if setup.observe == "cargo":  # the cargo of a run that goes on is spread about M, as on one motor or less
        law["variance"] += (2 if frame else cut_off) * min(lone.cargo_variance for lone in setup.alone)
    return _rows(law)


def trap_law(setup: Setup, times: Array, min_force: Array, frame: float = 0.0, rough: bool = False) -> Array:
    """Return four rows: the log survival and log hazard at `times` (s), and the end force's mean and variance then.

    The team is in a stationary trap. A force counts by its size, and only runs that end at `min_force` or more count.
    """
    return _rows(extrapolate(setup, lambda chain: _with_force(chain, times, min_force, frame), rough))


def force_law(setup: Setup, sizes: Array, rough: bool = False) -> Array:
    """Return five rows for a stationary trap, with a column for each of these `sizes` (pN) of the end force.

    They are the chance of a larger size, the density, the mean and the variance of the time of runs that end at that
    size, and the root mean square of all end forces.
    """

    def solve(chain: Generator) -> Results:
        # Weighted by these, a law of the end force becomes that law times E[T^k | force], for k = 0, 1 and 2.
        timed = chain.solve(chain.occupation, "T")
        weights = np.column_stack([chain.occupation, timed, 2 * chain.solve(timed, "T")])
        below, density = end_force_law(chain, weights, np.concatenate([sizes, -sizes, [np.inf]]))
        ends = [len(sizes), 2 * len(sizes)]
        below_plus, below_minus, total = np.split(below[:, 0], ends)
        density_plus, density_minus, _ = np.split(density, ends)
        _, _, squares = _ending(chain, np.zeros(1))[:, 0]
        return {
            "survival": Result(total - below_plus + below_minus, ACCURACY / TOLERANCE[chain.lattice.dimensions]),
            "density": Result((density_plus + density_minus).T, np.inf),
            "time_moments": Result(below[-1], np.inf),
            "square": Result(chain.occupation @ squares, np.inf),
        }

    law = extrapolate(setup, solve, rough)
    root_mean_square = np.sqrt(law["square"])
    density = law["density"] * (law["density"] > 0).all(axis=0)
    # Where no run ends, the time is that of any run.
    weight, first, second = density + 1e-6 / root_mean_square * law["time_moments"][:, None]
    mean = first / weight
    variance = np.maximum(second / weight - mean**2, 1e-4 * mean**2)
    return np.array([law["survival"], density[0], mean, variance, np.full(len(sizes), root_mean_square)])


def _rows(law: dict[str, Array]) -> Array:
    """Return a law's log survival, log hazard, mean and variance as the rows of an array."""
    log_hazard = np.log(np.maximum(law["hazard"], 1e-12))  # two motors never let go at once
    return np.array([law["log_survival"], log_hazard, law["mean"], law["variance"]])


def _filmed(chain: Generator, frame: float) -> Generator:
    """Return the chain as filmed: it starts at its first frame, at any time within one, and ends at its last."""
    if not frame:
        return chain
    q, lattice = chain.moves[0], chain.lattice
    start = chain.solve(chain.start - _a_frame_on(q.T, lattice, chain.start, frame), "T") / frame
    ending = (1 - _a_frame_on(q, lattice, np.ones(len(start)), frame)) / frame
    return replace(chain, start=start, exits=ending * (-chain.offset) ** np.arange(3)[:, None])


def _a_frame_on(system: sparse.csc_array, lattice: Lattice, state: Array, frame: float) -> Array:
    """Return the solution of dx/dt = system @ x one `frame` (s) after x = `state`."""
    advance = stepper(sparse.csc_array(system), lattice, frame / _SUBSTEPS)
    for _ in range(_SUBSTEPS):
        state = advance(state)
    return state


def _with_length(chain: Generator, times: Array, cut_off: np.ndarray) -> Results:
    """Return the law of the run time at `times`, and of the length of runs that end then or are `cut_off` then."""
    forward = ForwardEquations(chain)
    # A run's length is what it has earned plus a last piece: the exit's, or the way back to M if it goes on.
    going_on = (-chain.offset) ** np.arange(3)[:, None]
    readouts = np.concatenate([_moments_of_sum(going_on), _moments_of_sum(chain.exits)])
    sizes = [0.01 * rate * forward.length**power for rate in (1, forward.decay) for power in range(3)]
    alive, ending = forward.read(times, readouts, sizes).reshape(2, 3, -1)
    law = _conditional(forward, times, alive[0], ending[0], np.where(cut_off, alive, ending))
    centred = law["mean"]  # the forward equations leave out the mean velocity
    return law | {"mean": Result(centred.value + forward.velocity * times, centred.scale)}


def _with_force(chain: Generator, times: Array, min_force: Array, frame: float) -> Results:
    """Return the law of the run time at `times`, and of the end force's size, for runs that end above `min_force`."""
    levels, level = np.unique(min_force, return_inverse=True)
    ending = _ending(chain, levels).reshape(-1, len(chain.start))
    to_come = chain.solve(ending.T)  # what each of those rates adds up to over the rest of a run
    if frame:
        ending = (to_come - _a_frame_on(chain.moves[0], chain.lattice, to_come, frame)).T / frame
    forward = ForwardEquations(_filmed(chain, frame))
    readouts = np.vstack([to_come.T[: len(levels)], ending])[:, None]
    sizes = np.repeat(0.01 * np.array([1, *forward.decay * np.array([1, 5, 25])]), len(levels))
    found = forward.read(times, readouts, sizes.tolist()).reshape(4, len(levels), -1)[:, level, np.arange(len(times))]
    alive = np.maximum(found[0], 1e-300)
    moments = found[1:]  # the rate of ending, times the force to the powers 0, 1 and 2
    # Too early for any run to have come so far, the force is taken to be about the least that counts.
    early = 1e-4 * forward.decay * alive * np.array([min_force**0, min_force, min_force**2 + 1])
    return _conditional(forward, times, alive, moments[0], moments * (moments[0] > 0) + early)


def _ending(chain: Generator, levels: Array) -> Array:
    """Return each state's rate of ending at a force of at least each of `levels` in size, times that size's powers.

    The axes run over the powers 0 to 2, the levels and the states. Given the state the force is close to normal, and a
    site stands for the cell around it.
    """
    lattice, team = chain.lattice, chain.setup.team
    position = np.zeros(len(chain.start))
    for holders, numbers in lattice.numbers.items():
        position[numbers] = lattice.positions(holders)[:, 0]
    last, square = chain.exits[1:] / np.where(chain.exits[0] > 0, chain.exits[0], 1)
    spread = team.trap_stiffness * np.sqrt(np.maximum(square - last**2, 0) + lattice.spacing**2 / 2)
    # The moments of a truncated normal, for the force and for minus the force.
    mean = np.multiply.outer([[1], [-1]], chain.setup.cargo().load(position + last))
    z = (mean - levels[:, None]) / spread
    chance = ndtr(z)
    edge = spread * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    powers = [chance, mean * chance + edge, (mean**2 + spread**2) * chance + (mean + levels[:, None]) * edge]
    return chain.exits[0] * np.sum(powers, axis=1)


def _conditional(forward: ForwardEquations, times: Array, alive: Array, ending: Array, moments: Array) -> Results:
    """Return the log survival and the hazard at `times`, and the mean and variance of a measurement given that time.

    `alive` is the chance of going on, `ending` the rate of ending, and `moments` the measurement's powers 0 to 2 times
    one of those. All are as `forward.read` gives them, with the slowest decay taken out.
    """
    decay = forward.decay
    hazard = ending / alive
    weight = np.maximum(moments[0], 1e-300)
    mean = moments[1] / weight
    variance = moments[2] / weight - mean**2
    # A likelihood cannot feel errors of this size, which hold a measurement to a tenth of its spread at worst.
    allowed = ACCURACY / TOLERANCE[forward.chain.lattice.dimensions]
    spread = np.sqrt(abs(variance) + 1)
    return {
        "log_survival": Result(np.log(alive) - decay * times, allowed * (1 + decay * times)),
        "hazard": Result(hazard, allowed * 10 * (hazard + decay)),
        "mean": Result(mean, allowed * 100 * spread),
        "variance": Result(variance, allowed * 200 * spread**2),
    }


def _moments_of_sum(last: Array) -> Array:
    """Return the readouts that give moments 0 to 2 of a sum whose second term has the moments `last`, binomially."""
    none = np.zeros_like(last[0])
    return np.array([[last[0], none, none], [last[1], last[0], none], [last[2], 2 * last[1], last[0]]])
