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

STEP = 1e-4  # in log|x|
# A solver's result has a little noise, and jumps slightly where it chooses another grid. So a slope is accepted only
# if two intervals, given here in steps, agree on it. The first pair nearly always does.
_PAIRS_OF_INTERVALS = (
    ((-1, 0), (0, 1)),
    ((-1, 1), (-2, 2)),  # for a sharply curved statistic
    ((0, 1), (0, 2)),  # for a number at a bound, or beside a jump
    ((-1, 0), (-2, 0)),
    ((-100, 100), (-200, 200)),  # for a noisy statistic
)
_AGREEMENT = 1e-3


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

    for intervals in _PAIRS_OF_INTERVALS:
        try:
            first, second = [(ratio(high) - ratio(low)) / ((high - low) * STEP) for low, high in intervals]
        except ValueError:  # the number is at a bound, or the theory is at the edge of its range
            continue
        if (abs(second - first) <= _AGREEMENT * np.maximum(abs(first), 1)).all():
            return (first + second) / 2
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
