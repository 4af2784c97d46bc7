"""Sensitivities of a prediction, by finite differences.

The sensitivity of a statistic s to a number x is

    S = d log|s| / d log|x| = (x / s) ds/dx,

so a rise of 1% in x changes s by S per cent.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ..model.checks import ConvergenceError
from ..model.laws import Array
from ..model.names import Number, dotted, with_numbers
from ..model.statistics import TRAP_UNITS
from ..model.team import Team
from .prediction import Prediction

# The relative change in x. A solver's result jumps slightly where it chooses another grid. Such a jump is unlikely
# to fall within so small a step, and is easy to notice when it does.
STEP = 1e-4
_AGREEMENT = 1e-3  # of the sensitivities over two neighbouring steps


def sensitivities(team: Team, numbers: Sequence[Number], statistics: Callable[[Team], Array], s: Array) -> Array:
    """Return the sensitivity of each statistic to `numbers`, all of which change by the same factor.

    statistics: gives an array of statistics for a team, none of which is zero.
    s: that array for `team` itself.
    """

    @cache
    def ratio(steps: int) -> Array:
        """Return the statistics after that many steps in log|x|, over their values at the start."""
        changes = {each.address: each.value * math.exp(steps * STEP) for each in numbers}
        return statistics(with_numbers([team], changes)[0]) / s if steps else np.ones(len(s))

    # A central difference is tried first. One to either side serves at a bound, or beside a jump.
    for middle in (0, 1, -1):
        try:
            before = (ratio(middle) - ratio(middle - 1)) / STEP
            after = (ratio(middle + 1) - ratio(middle)) / STEP
        except ValueError:  # the number is at a bound, or the theory at the edge of its range
            continue
        if (abs(after - before) <= _AGREEMENT * np.maximum(abs(after), 1) ** 2).all():
            return (before + after) / 2 - middle * (after - before)  # the slope at the start, of the parabola
    raise ConvergenceError(f"the theory is not smooth enough in {dotted(numbers[0].path)} here to give a sensitivity")


def nonzero_statistics(prediction: Prediction, team: Team) -> list[str]:
    """Return the names of the statistics that exist, and that differ from zero by more than the theory's error."""
    assert prediction.run_time and prediction.run_length_variance is not None
    time = prediction.run_time
    length = math.sqrt(prediction.run_length_variance)
    # A statistic with a sign is zero at stall, to within 1e-4 of its spread. A diffusivity is zero without any noise.
    negligible = {
        "nm": 1e-4 * length,
        "nm/s": 1e-4 * length / time,
        "nm s": 1e-4 * length * time,
        "pN": 1e-4 * length * team.trap_stiffness,
        "nm²/s": 1e-10 * length**2 / time,
    }
    values = {name: getattr(prediction, name) for name in TRAP_UNITS}
    return [name for name, value in values.items() if value and abs(value) > negligible.get(TRAP_UNITS[name], 0)]
