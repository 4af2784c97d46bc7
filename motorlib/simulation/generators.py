"""Random numbers: SplitMix64 for seeds and rare events, xoshiro128+ and Box-Muller for the noise of every step.

The generators are Steele, Lea and Flood's and Blackman and Vigna's. The polynomials are Chebyshev interpolants,
good to single precision; libm would neither vectorise nor give the same bits everywhere.
"""

import math
from typing import Any

import numpy as np

from .simd import bits_of, floats, fma, from_bits, inlined, load, sqrt, store, to_floats

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
# -2 log(1 + x) / x for 1 + x between 1/√2 and √2
_LOG = (0.197907015, -0.322524958, 0.345564121, -0.398266958, 0.499378139, -0.66669212, 1.0000075, -1.99999994)
# sin(πx/2) / x and cos(πx/2), in powers of x², for |x| <= 1
_SIN = (0.000151671704, -0.00467414384, 0.0796899183, -0.64596376, 1.57079632)
_COS = (0.000858134467, -0.0208105152, 0.253650674, -1.2336982, 0.999999953)
_ROOT_HALF_BITS = 0x3F3504F3


@inlined
def splitmix(streams: Any, lane: int) -> Any:
    """Advance a lane's SplitMix64 generator, and return its next 64 random bits."""
    streams[lane] += _GOLDEN
    z = streams[lane]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def uniform(streams: Any, lane: int) -> float:
    """Return a uniform number strictly between 0 and 1, from the lane's generator for events."""
    return (np.int64(splitmix(streams, lane) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def normal(streams: Any, lane: int) -> float:
    """Return a standard normal number, from the lane's generator for events."""
    return math.sqrt(-2 * math.log(uniform(streams, lane))) * math.cos(2 * math.pi * uniform(streams, lane))


@inlined
def seed_lane(streams: Any, words: Any, lane: int, key: Any, run: int) -> None:
    """Seed both of a lane's generators from the simulation's `key` and the run's index, and from nothing else."""
    streams[lane] = key + np.uint64(run) * _GOLDEN
    streams[lane] = splitmix(streams, lane)
    for k in range(4):
        words[k, lane] = splitmix(streams, lane) >> np.uint64(32)


@inlined
def xoshiro(state: Any) -> Any:
    """Return the next random word of xoshiro128+ in every lane, and the generator's new state."""
    a, b, c, d = state
    mixed_c, mixed_d = c ^ a, d ^ b
    return a + d, (a ^ mixed_d, b ^ mixed_c, mixed_c ^ (b << 9), (mixed_d << 11) | (mixed_d >> 21))


@inlined
def _polynomial(coefficients: Any, x: Any) -> Any:
    """Return the polynomial at `x`, by Horner's rule. Its `coefficients` begin with the highest power."""
    total = floats(coefficients[0])
    for k in range(1, len(coefficients)):
        total = fma(total, x, coefficients[k])
    return total


@inlined
def box_muller(radial: Any, angular: Any) -> Any:
    """Return two standard normal numbers from two random words, as √(-2 log u) times a sine and a cosine.

    u has 31 bits, which reach 6.5 standard deviations. It is written as (1 + x) / 2**halvings, with x small.
    """
    shifted = bits_of(to_floats((radial >> 1) | 1)) - _ROOT_HALF_BITS
    x = from_bits((shifted & 0x7FFFFF) + _ROOT_HALF_BITS) - 1.0
    halvings = 31.0 - to_floats(shifted >> 23)
    radius = sqrt(fma(halvings, 2 * math.log(2), x * _polynomial(_LOG, x)))
    # The top bit picks a half plane, and the others an angle within it.
    turn = to_floats(angular << 1) * 2.0**-31
    square = turn * turn
    signed = from_bits(bits_of(radius) ^ (angular & 0x80000000))
    return radius * turn * _polynomial(_SIN, square), signed * _polynomial(_COS, square)


@inlined
def fill_normals(words: Any, noise: Any, filled: int, wanted: int) -> int:
    """Fill rows in pairs, from `filled` up to `wanted`, each lane from its own generator. Returns the new count."""
    while filled < min(wanted, len(noise)):
        radial, state = xoshiro((load(words, 0), load(words, 1), load(words, 2), load(words, 3)))
        angular, state = xoshiro(state)
        for k in range(4):
            store(words, k, state[k])
        first, second = box_muller(radial, angular)
        store(noise, filled, first)
        store(noise, filled + 1, second)
        filled += 2
    return filled
