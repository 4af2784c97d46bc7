"""Solve the unreduced equations on ever finer and wider meshes, until the statistics settle."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...model.checks import ConvergenceError
from ...model.laws import Array
from ...model.setup import Setup
from ..moments import Process, Results, statistics
from .axis import DEGREE, Axis, Mesher
from .equations import Equations
from .reach import reaches

TOLERANCE = 5e-4  # between successive meshes; the error of the later one is typically ten times smaller
MAX_MEMORY = 6e8  # bytes of LU factors
MAX_LEVELS = 14


def solve(setup: Setup) -> dict[str, float]:
    """Return every statistic of a run of one or two motors, in nm and s."""
    previous: Results = {}
    for found in refinements(setup, coarsest=1):  # level 0 is good to a per cent at best
        if agree(previous, found):
            return {name: float(result.value) for name, result in found.items()}
        previous = found
    cause = "very steep laws or motors without noise"
    if any(motor.step_size for motor in setup.team.motors):
        cause = "a step_size that stretches a tether to a very large force"
    raise ConvergenceError(
        "the unreduced solution did not converge on the finest mesh that fits in memory: the tethers' range is too "
        f"long for the detail in it, as with {cause}. Use simulate"
    )


def refinements(
    setup: Setup,
    wanted: Callable[[Process], Results] = statistics,
    memory: float = MAX_MEMORY,
    coarsest: int = 0,
) -> Iterator[Results]:
    """Yield what is `wanted` on each mesh in turn, as far as `memory` (bytes) allows. A mesh that fails yields {}."""
    meshers = [
        Mesher(response, reach, setup.team.trap_force)
        for response, reach in zip(setup.responses, reaches(setup), strict=True)
    ]
    for level in range(coarsest, MAX_LEVELS):
        knots = [mesher.knots(level) for mesher in meshers]
        if _memory(knots, setup.team.motors[0].step_size or 0.0) > memory:
            return
        try:
            with np.errstate(all="ignore"):
                found = wanted(Equations(setup, list(map(Axis, setup.responses, knots))))
        except (ConvergenceError, np.linalg.LinAlgError):
            found = {}
        yield found if all(np.isfinite(result.value) for result in found.values()) else {}


def agree(coarse: Results, fine: Results) -> bool:
    """Return whether two meshes give every statistic to within the tolerance."""
    if not fine or coarse.keys() != fine.keys():
        return False
    return all(np.abs(each.value - coarse[name].value) <= TOLERANCE * each.scale for name, each in fine.items())


def _memory(knots: list[Array], step: float) -> float:
    """Return about how many bytes the equations need, which for a pair is three banded LU factors.

    knots: those of each motor's mesh.
    step: the first motor's step size (nm), or 0 if it glides.
    """
    splines = [len(each) - DEGREE - 1 for each in knots]
    if len(knots) == 1:
        return 2e3 * splines[0] ** 2
    # The band is wider by the most knots that one step passes.
    passed = np.searchsorted(knots[0], knots[0] + step) - np.searchsorted(knots[0], knots[0])
    band = 3 * (DEGREE + passed.max() + 1) * splines[1]
    return 3 * 8 * math.prod(splines) * band
