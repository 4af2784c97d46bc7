"""Stage 3 (Section 4.3): the rates of the coarse-grained chain, and the jumps of M when it switches."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...display import Table, Tabular
from ...model.equilibrium import LoneMotor
from ...model.laws import Array
from ..arguments import real_array, require_stage
from .homogenization import Homogenized


@dataclass(frozen=True, eq=False)
class Jump:
    """The law of a jump of M: its size (nm) at each separation of the grid, and that separation's probability."""

    size: Array
    probability: Array

    @property
    def mean(self) -> float:
        return float((self.probability * self.size).sum())

    @property
    def variance(self) -> float:
        return float((self.probability * (self.size - self.mean) ** 2).sum())

    def density(self, size: ArrayLike) -> Array:
        """Return the probability density (1/nm) of the jump at each `size` (nm)."""
        # A jump is monotonic in the separation, so this is a change of variable.
        order = np.argsort(self.size)
        x = real_array("size (nm)", size)
        widths = np.maximum(np.gradient(self.size[order]), 1e-12)
        return np.interp(x, self.size[order], self.probability[order] / widths, left=0, right=0)


@dataclass(frozen=True, eq=False)
class Branch:
    """The half of the chain in which a given motor detaches and its partner holds on."""

    detachment_rate: float  # of this motor, from the state with both attached, 1/s
    detachment_jump: Jump
    partner: LoneMotor
    attachment_rate: float  # of this motor, 1/s
    attachment_jump: Jump


@dataclass(frozen=True, eq=False)
class Chain(Tabular):
    """The coarse-grained Markov chain. `branches[i]` is the one in which motor i (from 0) detaches first."""

    both: Homogenized
    branches: tuple[Branch, Branch]

    @property
    def detachment_rate(self) -> float:
        return sum(branch.detachment_rate for branch in self.branches)

    def _table(self) -> Table:
        branches, averaged = self.branches, self.both.averaged
        # Means are rounded, because one that vanishes by symmetry comes out as rounding error.
        rows = [
            ["detaches from the pair", "1/s", *(b.detachment_rate for b in branches)],
            ["mean detachment jump", "nm", *(round(b.detachment_jump.mean, 3) for b in branches)],
            ["its variance", "nm²", *(b.detachment_jump.variance for b in branches)],
            ["reattaches", "1/s", *(b.attachment_rate for b in branches)],
            ["mean attachment jump", "nm", *(round(b.attachment_jump.mean, 3) for b in branches)],
            ["its variance", "nm²", *(b.attachment_jump.variance for b in branches)],
            ["detaches when alone", "1/s", *(lone.detachment_rate for lone in averaged.alone)],
        ]
        names = [f"motor {i + 1} ({motor.name})" for i, motor in enumerate(averaged.team.motors)]
        return Table(["", "unit", *names], rows)


def coarse_grain(both: Homogenized) -> Chain:
    """Return the three-state chain, with its rates (1/s) and its jumps (nm), from `homogenize(average(team))`."""
    require_stage(both, Homogenized, "coarse_grain(homogenize(average(team)))")
    grid = both.grid
    first, second = both.averaged.alone

    def branch(i: int, partner: LoneMotor, jump: Array) -> Branch:
        flux = both.density * grid.detachment_rate[i] * grid.spacing
        rate = float(flux.sum())
        return Branch(
            detachment_rate=rate,
            detachment_jump=Jump(jump, flux / rate if rate else both.density * grid.spacing),
            partner=partner,
            attachment_rate=both.averaged.team.motors[i].attachment_rate,
            attachment_jump=Jump(-jump, grid.attachment[i] * grid.spacing),
        )

    # M is X1 - lag(R) with both attached, and the holder's position less its mean extension with one.
    return Chain(
        both,
        (
            branch(0, second, grid.lag - grid.separation - second.extension),
            branch(1, first, grid.lag - first.extension),
        ),
    )
