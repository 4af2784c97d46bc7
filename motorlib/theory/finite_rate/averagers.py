"""The quickest way to the cargo's averages at many states: a spline wherever one coordinate decides them."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from ...model.equilibrium import ORDERS, Cargo, CargoAverages, Coefficients
from ...model.laws import Array
from ...model.response import Response
from ...model.setup import Setup
from ..line import Line
from .lattice import Holders, Lattice

Averager = Callable[[Array], Coefficients]  # from a row of the holders' positions for each state


def averagers(setup: Setup, region: Lattice) -> dict[Holders, Averager]:
    """Return, for each set of attached motors, a function that gives the cargo's averages at their positions.

    It serves anywhere within one site of the states of the `region`.
    """
    spring_line = cache(partial(_spring_line, setup, region))

    def averager(holders: Holders) -> Averager:
        cargo, x = setup.cargo(holders), region.positions(holders)
        if len(holders) == 1 and not cargo.trap_stiffness:
            return lambda _: setup.lone_averages[holders[0]]
        if len(holders) == 2 and not cargo.trap_stiffness:
            line = Line(cargo, (0, 1), x[:, 1].min() - region.spacing, x[:, 1].max() + region.spacing)
            return lambda x: line(x[:, 1])
        if len(holders) > 1 and cargo.springs is not None:
            return partial(_of_springs, cargo, spring_line)
        _, order = cargo.converged(x[:: 1 + len(x) // 200])
        # The order before agreed with that one, which is close enough for the larger lattices and a third cheaper.
        return partial(by_quadrature, cargo, ORDERS[ORDERS.index(order) - (region.dimensions > 1)])

    return {holders: averager(holders) for holders, states in region.states.items() if len(states)}


def by_quadrature(cargo: Cargo, order: int, x: Array) -> CargoAverages:
    """Return the averages at each row of positions `x`, in chunks whose nodes stay in the processor's cache."""
    return stacked([cargo.averages(chunk, order) for chunk in np.array_split(x, 1 + len(x) * order // 6000)])


def stacked(parts: list[CargoAverages], rows: np.ndarray | slice = slice(None)) -> CargoAverages:
    """Return the averages of all the `parts` joined end to end, or only these `rows` of them."""
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return CargoAverages(*(np.concatenate(column)[rows] for column in columns))


def _of_springs(cargo: Cargo, line: Callable[[Response, float], Line], x: Array) -> Coefficients:
    """Return the averages at positions `x` on Hookean tethers, where to each motor all the others are one spring.

    `line` gives the averages of one motor against a spring of a given stiffness, by the distance to its anchor.
    """
    assert cargo.springs is not None
    mean = cargo.mean(x)
    total = cargo.springs.sum() + cargo.trap_stiffness
    # The stiffness is rounded, so that like motors share one cached line.
    each = [
        line(response, round(total - own, 12))((x[:, k] - mean) * total / (total - own))
        for k, (response, own) in enumerate(zip(cargo.responses, cargo.springs, strict=True))
    ]
    names = ("drift", "detachment_rate", "unsigned_drift")
    columns = {name: np.hstack([getattr(at, name) for at in each]) for name in names}
    return Coefficients(mean=mean, log_partition=-cargo.energy(x, mean[:, None])[:, 0], **columns)


def _spring_line(setup: Setup, region: Lattice, response: Response, others: float) -> Line:
    """Return the averages of one motor against a trap as stiff as the `others` (pN/nm), wherever it is in `region`."""
    extensions = []
    for holders in region.states:
        cargo, x = setup.cargo(holders), region.positions(holders)
        if cargo.springs is not None:
            own = [each is response for each in cargo.responses]
            extensions.append((x - cargo.mean(x)[:, None])[:, own].ravel())
    reach = np.concatenate(extensions)
    ends = np.array([reach.min() - 2 * region.spacing, reach.max() + 2 * region.spacing])
    alone = Cargo([response], 0.0, setup.team.cargo_friction, others)
    return Line(alone, (1,), *ends * (1 + float(response.force(1.0)) / others))
