"""Stage 1 (Section 3.2): average out the cargo and the detached motors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...model.checks import whole
from ...model.equilibrium import Cargo, CargoAverages, LoneMotor
from ...model.laws import Array
from ...model.response import Response
from ...model.setup import Setup
from ...model.team import Team
from ..arguments import real_array

Positions = Sequence[ArrayLike | None]


@dataclass(frozen=True, eq=False)
class Averaged:
    """A team of any size with its fast variables at equilibrium.

    `positions` holds each motor's place in nm, or None where it is detached.
    """

    _setup: Setup

    @property
    def team(self) -> Team:
        return self._setup.team

    @property
    def responses(self) -> tuple[Response, ...]:
        return self._setup.responses

    @property
    def alone(self) -> tuple[LoneMotor, ...]:
        """Each motor when it is the only one attached."""
        return self._setup.alone

    def at(self, positions: Positions) -> CargoAverages:
        """Return the cargo's mean and variance, and the attached motors' drifts and rates, at these positions.

        A position may be a one-dimensional array. Each field of the result then has a first axis that runs along it.
        """
        cargo, x = self._holding(positions, arrays=True)
        found, _ = cargo.converged(x)
        if any(np.ndim(position) for position in positions if position is not None):
            return found
        return CargoAverages(*(column[0] for column in vars(found).values()))

    def cargo_density(self, positions: Positions, z: ArrayLike) -> Array:
        """Return the density (1/nm) of the cargo at `z` (nm)."""
        return _density(*self._holding(positions), real_array("z (nm)", z))

    def detached_density(self, motor: int, extension: ArrayLike) -> Array:
        """Return the density of X - Z for a detached motor, counted from 0."""
        return _density(self._free(motor), np.zeros((1, 1)), -real_array("extension (nm)", extension))

    def attachment_density(self, motor: int, positions: Positions, x: ArrayLike) -> Array:
        """Return the density (1/nm) at `x` (nm) of the place where a detached motor lands, counting motors from 0."""
        cargo, held = self._holding(positions)
        free = self._free(motor)
        x = real_array("x (nm)", x)
        if positions[motor] is not None:
            raise ValueError(f"positions[{motor}] must be None: only a detached motor can attach")
        # That is its density about the cargo convolved with the cargo's, which is a ratio of partition functions.
        joined = replace(cargo, responses=[*cargo.responses, *free.responses])
        both = joined.converged(np.column_stack([np.repeat(held, x.size, axis=0), x.ravel()]))[0]
        apart = cargo.converged(held)[0].log_partition + free.converged(np.zeros((1, 1)))[0].log_partition
        return np.exp(both.log_partition - apart).reshape(x.shape)

    def _holding(self, positions: Positions, arrays: bool = False) -> tuple[Cargo, Array]:
        """Return the cargo on the attached motors, and their positions (nm) with a row for each configuration.

        There is one configuration, unless `arrays` of positions are allowed and given.
        """
        listed = list(positions) if np.iterable(positions) else []
        given = {i: real_array("positions (nm)", x) for i, x in enumerate(listed) if x is not None}
        valid = all(x.ndim <= int(arrays) and x.size and np.isfinite(x).all() for x in given.values())
        if len(listed) != len(self.responses) or not given or not valid:
            raise ValueError(
                f"positions must hold a finite number (nm) or None for each of the {len(self.responses)} motors, "
                f"with at least one number, not {positions!r}"
            )
        if len({len(x) for x in given.values() if x.ndim}) > 1:
            raise ValueError("positions (nm) that are arrays must all have the same length")
        return self._setup.cargo(given), np.column_stack(np.broadcast_arrays(*given.values()))

    def _free(self, motor: int) -> Cargo:
        # A detached motor about the cargo is an unloaded cargo about that motor, seen from the other end.
        return Cargo([self.responses[whole("motor", motor, 0, len(self.responses) - 1)]], 0.0, self.team.cargo_friction)


def average(team: Team) -> Averaged:
    """Average out the cargo and the detached motors of a team of any size: the first stage of the paper's theory."""
    averaged = Averaged(Setup(team))
    _ = averaged.responses  # so that a law that fails is refused here
    return averaged


def _density(cargo: Cargo, positions: Array, z: Array) -> Array:
    log_partition = cargo.converged(positions)[0].log_partition
    return np.exp(-cargo.energy(positions, z.reshape(1, -1)) - log_partition).reshape(z.shape)
