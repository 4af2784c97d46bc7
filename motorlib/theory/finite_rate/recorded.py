"""The laws of single runs as instruments record them, which likelihoods need (finite-rate theory).

A `frame` is a camera's interval (s), or 0. A run's time is then that from the first frame in which it is seen to the
last. See `extrapolate` for `rough`.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from ...model.laws import Array
from ...model.setup import Setup
from ..moments import Results
from .distribution import ForwardEquations
from .end_force import ACCURACY, end_force_law
from .evolution import stepper
from .generator import Generator
from .lattice import Lattice
from .solution import TOLERANCE, extrapolate

_SUBSTEPS = 8  # in a frame


def run_law(setup: Setup, times: Array, cut_off: np.ndarray, frame: float = 0.0, rough: bool = False) -> Array:
    """Under a constant load, the log survival and log hazard at `times` (s), and the length's mean and variance.

    The length is of a run that ends then, or that is still going then if it is marked as `cut_off`.
    """
    law = extrapolate(setup, lambda chain: _with_length(_filmed(chain, frame), times, cut_off), rough)
    if setup.observe == "cargo":  # the cargo of a run that goes on is spread about M, as on one motor or less
        law["variance"] += (2 if frame else cut_off) * min(lone.cargo_variance for lone in setup.alone)
    return _rows(law)


def trap_law(setup: Setup, times: Array, min_force: Array, frame: float = 0.0, rough: bool = False) -> Array:
    """The same in a stationary trap, with the size of the end force, for runs in which that is `min_force` or more."""
    return _rows(extrapolate(setup, lambda chain: _with_force(chain, times, min_force, frame), rough))


def force_law(setup: Setup, sizes: Array, rough: bool = False) -> Array:
    """The survival and density of the end force's size at `sizes` (pN), then the run time's mean and variance there.

    A last row has the force's root mean square.
    """

    def solve(chain: Generator) -> Results:
        timed = chain.solve(chain.occupation, "T")  # the occupation, weighted by the time
        weights = np.column_stack([chain.occupation, timed, 2 * chain.solve(timed, "T")])
        below, density = end_force_law(chain, weights, np.concatenate([sizes, -sizes, [np.inf]]))
        survival = below[-1, 0] - below[: len(sizes), 0] + below[len(sizes) : -1, 0]
        return {
            "survival": (survival, ACCURACY / TOLERANCE[chain.lattice.dimensions]),
            "density": ((density[: len(sizes)] + density[len(sizes) : -1]).T, np.inf),
            "overall": (below[-1], np.inf),
            "square": (chain.occupation @ _ending(chain, np.zeros(1))[2, 0], np.inf),
        }

    law = extrapolate(setup, solve, rough)
    size, density = np.sqrt(law["square"]), law["density"] * (law["density"] > 0).all(axis=0)
    # Where no run ends, the time is that of any run.
    weight, first, second = density + 1e-6 / size * law["overall"][:, None]
    mean = first / weight
    variance = np.maximum(second / weight - mean**2, 1e-4 * mean**2)
    return np.array([law["survival"], density[0], mean, variance, np.full(len(sizes), size)])


def _rows(law: dict[str, Array]) -> Array:
    log_hazard = np.log(np.maximum(law["hazard"], 1e-12))  # two motors never let go at once
    return np.array([law["log_survival"], log_hazard, law["mean"], law["variance"]])


def _filmed(chain: Generator, frame: float) -> Generator:
    """The chain from the first frame in which it is seen, which is at any time within one, to the last."""
    if not frame:
        return chain
    q, lattice = chain.moves[0], chain.lattice
    start = chain.solve(chain.start - _a_frame_on(q.T, lattice, chain.start, frame), "T") / frame
    ending = (1 - _a_frame_on(q, lattice, np.ones(len(start)), frame)) / frame
    return replace(chain, start=start, exits=ending * (-chain.offset) ** np.arange(3)[:, None])


def _a_frame_on(system: sparse.csc_array, lattice: Lattice, state: Array, frame: float) -> Array:
    advance = stepper(sparse.csc_array(system), lattice, frame / _SUBSTEPS)
    for _ in range(_SUBSTEPS):
        state = advance(state)
    return state


def _with_length(chain: Generator, times: Array, cut_off: np.ndarray) -> Results:
    forward = ForwardEquations(chain)
    # A run's length is what it has earned plus a last piece: the exit's, or the way back to M if it goes on.
    going_on = (-chain.offset) ** np.arange(3)[:, None]
    readouts = np.concatenate([_moments_of_sum(going_on), _moments_of_sum(chain.exits)])
    sizes = [0.01 * rate * forward.length**power for rate in (1, forward.decay) for power in range(3)]
    alive, ending = forward.read(times, readouts, sizes).reshape(2, 3, -1)
    law = _conditional(forward, times, alive[0], ending[0], np.where(cut_off, alive, ending))
    return law | {"mean": (law["mean"][0] + forward.velocity * times, law["mean"][1])}


def _with_force(chain: Generator, times: Array, min_force: Array, frame: float) -> Results:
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
    # Too early for any run to have come so far, the force is taken to be about the least that counts.
    early = 1e-4 * forward.decay * alive * np.array([min_force**0, min_force, min_force**2 + 1])
    return _conditional(forward, times, alive, found[1], found[1:] * (found[1] > 0) + early)


def _ending(chain: Generator, levels: Array) -> Array:
    """Each state's rate of ending at a force of at least each of `levels` in size, times that size's powers 0 to 2.

    Given the state the force is close to normal, and a site stands for the cell around it.
    """
    lattice, team = chain.lattice, chain.setup.team
    position = np.zeros(len(chain.start))
    for holders, numbers in lattice.numbers.items():
        position[numbers] = lattice.positions(holders)[:, 0]
    last, square = chain.exits[1:] / np.where(chain.exits[0] > 0, chain.exits[0], 1)
    spread = team.trap_stiffness * np.sqrt(np.maximum(square - last**2, 0) + lattice.spacing**2 / 2)
    mean = np.multiply.outer([[1], [-1]], chain.setup.cargo().load(position + last))
    z = (mean - levels[:, None]) / spread
    chance, edge = ndtr(z), spread * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    powers = [chance, mean * chance + edge, (mean**2 + spread**2) * chance + (mean + levels[:, None]) * edge]
    return chain.exits[0] * np.sum(powers, axis=1)


def _conditional(forward: ForwardEquations, times: Array, alive: Array, ending: Array, moments: Array) -> Results:
    """From the chance of going on, the rate of ending and a measurement's `moments` 0 to 2, all without the decay."""
    decay, hazard, weight = forward.decay, ending / alive, np.maximum(moments[0], 1e-300)
    mean = moments[1] / weight
    variance = moments[2] / weight - mean**2
    # A likelihood cannot feel errors of this size, which hold a measurement to a tenth of its spread at worst.
    allowed, spread = ACCURACY / TOLERANCE[forward.chain.lattice.dimensions], np.sqrt(abs(variance) + 1)
    return {
        "log_survival": (np.log(alive) - decay * times, allowed * (1 + decay * times)),
        "hazard": (hazard, allowed * 10 * (hazard + decay)),
        "mean": (mean, allowed * 100 * spread),
        "variance": (variance, allowed * 200 * spread**2),
    }


def _moments_of_sum(last: Array) -> Array:
    """The binomial theorem, as readouts for moments 0 to 2 of a sum whose second term has the moments `last`."""
    none = np.zeros_like(last[0])
    return np.array([[last[0], none, none], [last[1], last[0], none], [last[2], 2 * last[1], last[0]]])
