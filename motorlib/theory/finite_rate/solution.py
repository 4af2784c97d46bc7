"""The finite-rate theory: solve the chain on ever finer lattices, and extrapolate to a spacing of zero."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from ...model.checks import ConvergenceError
from ...model.laws import Array
from ...model.setup import Setup
from .. import moments
from ..moments import Result, Results
from .generator import Generator
from .region import MAX_STATES, Region

# By the number of dimensions: the first spacing in thermal lengths, the ratio of one to the next, and the error
# that is allowed of Richardson's rule on the last two lattices. The result, from the last three, is better still.
_FIRST_SPACING = (1.0, 0.5, 1.5, 1.8)
_REFINEMENT = (2.0, 2.0, 1.4, 1.27)
TOLERANCE = (0.0, 1e-5, 5e-4, 1e-3)


def extrapolate(setup: Setup, solve: Callable[[Generator], Results], rough: bool = False) -> dict[str, Array]:
    """Return what `solve` finds from a chain, in the limit of zero spacing. Its error must be a series in spacing².

    rough: solve on the coarsest lattice alone, with no check. That is good to a few per cent, enough to begin a search.
    """
    region = Region(setup)
    most = MAX_STATES[region.dimensions]
    spacings = _spacings(region)
    planned = [next(spacings) for _ in range(3)]
    if region.size(planned[-1]) > most:
        raise region.too_large(f"it would need {region.size(planned[-1]):,.0f} states where {most:,} are allowed")
    found: list[Results] = []
    while region.size(planned[len(found)]) <= most:
        found.append(solve(region.chain(planned[len(found)], planned[0])))
        if rough or not region.dimensions:
            return _limit(found, planned[:1])
        if len(found) >= 3:
            best = _limit(found[-3:], planned[-3:])
            next_best = _limit(found[-2:], planned[-2:])
            allowed = {name: TOLERANCE[region.dimensions] * result.scale for name, result in found[-1].items()}
            if all((abs(best[name] - next_best[name]) <= allowed[name]).all() for name in best):
                return best
            planned.append(next(spacings))
    raise ConvergenceError(
        f"the finite-rate theory did not converge on {most:,} states: the motors' diffusivity is too small or a law "
        "too steep. Use simulate"
    )


def _spacings(region: Region) -> Iterator[float]:
    """Yield ever finer spacings (nm). Each divides the motors' longest step, unless that step is a very short one."""
    step = max(motor.step_size or 0.0 for motor in region.setup.team.motors)
    sites = 0  # in one step
    first = _FIRST_SPACING[region.dimensions] * region.thermal_length
    for level in count():
        spacing = first / _REFINEMENT[region.dimensions] ** level
        if step > 0.7 * first:
            sites = max(round(step / spacing + 0.001), sites + 1)
            spacing = step / sites
        yield spacing


def _limit(found: list[Results], spacings: list[float]) -> dict[str, Array]:
    """Return Richardson's extrapolation: the polynomial in spacing² through these results, evaluated at zero."""
    squares = np.square(spacings) / spacings[0] ** 2
    weights = np.linalg.solve(np.vander(squares, increasing=True).T, np.eye(len(found))[0])
    return {name: np.tensordot(weights, [each[name].value for each in found], 1) for name in found[-1]}


def statistics(chain: Generator) -> Results:
    """Return every statistic of a run of this chain."""
    return _with_end_force(chain, moments.statistics(chain))


def means(chain: Generator) -> Results:
    """Return only the mean run time, length and end force of this chain, which is all that a fit of means needs."""
    occupation = chain.occupation
    run_time = occupation.sum()
    velocities = chain.moves[1] @ np.ones(len(occupation)) + chain.exits[1]  # nm/s earned in each state
    run_length = occupation @ velocities + chain.start @ chain.offset
    fastest = max(abs(motor.speed) for motor in chain.setup.team.motors)
    scale = abs(run_length) + 0.1 * fastest * run_time + 1  # one that survives at stall
    return _with_end_force(chain, {"run_time": Result(run_time, run_time), "run_length": Result(run_length, scale)})


def _with_end_force(chain: Generator, found: Results) -> Results:
    """Return `found` with the mean end force added, in a trap. That is the trap's force at the mean end point."""
    stiffness, length = chain.setup.team.trap_stiffness, found["run_length"]
    if not stiffness:
        return found
    force = chain.setup.cargo().load(length.value - chain.start @ chain.offset)
    return found | {"end_force": Result(force, abs(force) + stiffness * length.scale)}
