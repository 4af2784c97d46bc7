"""The finite-rate theory: backward equations in the separation, with no assumption that switching is slow."""

from collections.abc import Callable

import numpy as np

from ...model.laws import Array
from ...model.setup import Setup
from ..moments import Results
from ..paper.separation import Pair
from .generator import Generator, discretise

TOLERANCE = 1e-4  # between successive extrapolations; the error of the later one is about 16 times smaller


def extrapolate(
    setup: Setup,
    solve: Callable[[Generator], Results],
    rough: bool = False,
) -> dict[str, Array]:
    """`solve` in the limit of zero grid spacing, by Richardson's rule for a second-order method.

    rough: solve on the coarsest grid alone, with no check. That is good to about 1%, enough to guide a search.
    """
    if len(setup.alone) == 1:
        exact = solve(discretise(setup, None))
        return {name: np.asarray(value) for name, (value, _) in exact.items()}

    def limit(coarse: Results, fine: Results) -> dict[str, Array]:
        return {name: np.asarray(4 * fine[name][0] - coarse[name][0]) / 3 for name in fine}

    def settled(found: list[Results]) -> bool:
        if len(found) < 3:
            return False
        before, after = limit(*found[-3:-1]), limit(*found[-2:])
        return all((abs(after[name] - before[name]) <= TOLERANCE * size).all() for name, (_, size) in found[-1].items())

    pair = Pair(setup, settled=False)
    found = pair.refine(lambda grid: solve(discretise(setup, grid)), lambda f: rough or settled(f))
    return limit(found[0], found[0]) if rough else limit(*found[-2:])


def means(chain: Generator) -> Results:
    """The mean run time and length alone, which is all that a fit of means needs."""
    q1, solve = chain.moves[1], chain.solve
    run_time = chain.start @ solve(np.ones(len(chain.start)))
    lengths = solve(q1.sum(axis=1) + chain.exits[1]) + chain.offset
    run_length = chain.start @ lengths
    size = abs(run_length) + 0.1 * abs(lengths[-2:]).max() + 1  # a scale that survives at stall
    return {"run_time": (run_time, run_time), "run_length": (run_length, size)}
