"""How many steps a motor takes in one time step, drawn from the same normal number that a gliding motor uses.

The count is max(0, round(centre + width × normal)). Its two parameters give it the mean and the variance of the
Poisson law, so that neither velocity nor diffusivity is biased, whether steps are rare or come by the thousand.
"""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, ndtri, pdtrc

from ..model.laws import Array

_RAREST = 1e-12  # below this mean, a step would need a normal number beyond the generator's reach
_MANY = 30.0  # above this mean, the floor at zero no longer matters


def rounded_normal(mean: Array) -> tuple[Array, Array]:
    """Return the centre and the width that give each `mean` count, and a variance equal to it."""
    centre, width = _solutions()(np.log(np.clip(mean, _RAREST, _MANY)))
    many = mean > _MANY
    # Rounding adds a variance of 1/12.
    return np.where(many, mean, centre), np.where(many, np.sqrt(abs(mean - 1 / 12)), width)


@cache
def _solutions() -> CubicSpline:
    """Return a spline of the centre and the width against the logarithm of the mean count.

    Newton's method solves E[N] = mean and E[N(N - 1)] = mean², from the values that get P(N > 0) and P(N > 1) right.
    """
    mean = np.exp(np.concatenate([np.linspace(np.log(_RAREST), -4, 48)[:-1], np.linspace(-4, np.log(_MANY), 60)]))
    first, second = -ndtri(pdtrc([[0], [1]], np.minimum(mean, 1)))
    width = np.where(mean < 1, 1 / (second - first), np.sqrt(mean))
    centre = np.where(mean < 1, 0.5 - first * width, mean)
    counts = np.arange(1, 4 * _MANY)
    weights = np.array([np.ones_like(counts), 2 * (counts - 1)]).T  # each moment is a weighted sum of P(N >= count)
    for _ in range(8):
        z = (centre[:, None] + 0.5 - counts) / width[:, None]
        moments = ndtr(z) @ weights
        by_centre = np.exp(-(z**2) / 2) / (np.sqrt(2 * np.pi) * width[:, None])
        jacobian = np.stack([by_centre @ weights, (-z * by_centre) @ weights], axis=-1)
        misfit = moments * np.log(moments / np.column_stack([mean, mean**2]))
        change = np.linalg.solve(jacobian, misfit[..., None])[..., 0]
        centre, width = centre - change[:, 0], width - change[:, 1]
    return CubicSpline(np.log(mean), [centre, width], axis=1)
