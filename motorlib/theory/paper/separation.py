"""Two attached motors as functions of their separation R = X1 - X2, over the range of R that matters."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ...model.checks import ConvergenceError
from ...model.equilibrium import ORDERS
from ...model.laws import Array
from ...model.response import AT_ONCE
from ...model.setup import Setup
from ..line import Line

DEPTH = 25.0  # the range ends where every weight has fallen by exp(-DEPTH)
LEAST_DEPTH = 12.0
MAX_GRID = 200_000
_SCOUTS = np.sinh(np.linspace(-9.0, 9.0, 145))  # in thermal lengths
_SCOUT_FORCES = np.geomspace(1, 1000, 40)  # pN; these resolve the approach to a tether's pole
_APART = (0, -1)  # the motors' positions at R = 1


class NoStationaryAverage(ConvergenceError):
    """The averages of the slow-switching theory do not exist for this team."""


@dataclass(frozen=True, eq=False)
class PairGrid:
    """The averaged pair on an even grid that holds R = 0. Arrays of two rows have a row for each motor."""

    separation: Array  # nm
    drift: Array  # G^(i), nm/s
    detachment_rate: Array  # 1/s
    attachment: Array  # density of R just after this motor attaches, 1/nm
    lag: Array  # X1 - M, nm
    lag_slope: Array  # the weight of X2 in a small displacement of M
    lag_curvature: Array  # 1/nm; zero for Hookean tethers

    @property
    def spacing(self) -> float:
        return float(self.separation[1] - self.separation[0])


class Pair:
    """Cargo averages of a pair, over the range of its stationary density and of the places where a motor lands."""

    def __init__(self, setup: Setup):
        team = setup.team
        if len(team.motors) != 2:
            raise ValueError(f"the separation is defined for a team of two motors, not {len(team.motors)}")
        self._diffusivity = sum(motor.diffusivity for motor in team.motors)
        self._cargo = setup.cargo()
        self._thermal_length = np.sqrt(min(lone.cargo_variance for lone in setup.alone))
        self._range = self._scout()
        self._line = Line(self._cargo, _APART, *self._range)

    def grids(self) -> Iterator[PairGrid]:
        """Yield ever finer grids, each with half the spacing of the last. After the finest, raise ConvergenceError."""
        spacing = self._first_spacing()
        first, last = np.ceil(self._range[0] / spacing), np.floor(self._range[1] / spacing)
        while last - first <= MAX_GRID:
            yield self._grid(np.arange(first, last + 1) * spacing)
            first, last, spacing = 2 * first, 2 * last, spacing / 2
        raise ConvergenceError(
            f"the theory did not converge on {MAX_GRID:,} separations from {self._range[0]:.0f} to "
            f"{self._range[1]:.0f} nm: the motors' diffusivity is too small or a law too steep. Use simulate"
        )

    def _first_spacing(self) -> float:
        """Return a spacing (nm) that resolves the thermal length, with a cell Péclet number near 1 if affordable."""
        width = self._range[1] - self._range[0]
        steepest = abs(np.diff(self._line(np.linspace(*self._range, 97)).drift)).max()
        coarsest = min(self._thermal_length / 2, width / 64)
        return max(min(coarsest, self._diffusivity / steepest if steepest else coarsest), 16 * width / MAX_GRID)

    def _grid(self, r: Array) -> PairGrid:
        at = self._line(r)
        attachment = np.exp(self._log_attachment(r, at.log_partition))
        return PairGrid(
            separation=r,
            drift=at.drift.T,
            detachment_rate=at.detachment_rate.T,
            attachment=attachment / (attachment.sum(axis=1, keepdims=True) * (r[1] - r[0])),
            lag=-at.mean,
            lag_slope=-self._line.mean_slope(r, 1),
            lag_curvature=-self._line.mean_slope(r, 2),
        )

    def _log_attachment(self, r: Array, log_partition: Array) -> Array:
        """Return a row for each motor with the log density, up to a constant, of the separation `r` when it lands.

        That density is the pair's partition function, in the frame of the motor that holds on.
        """
        rows = np.array([log_partition - self._cargo.trap_force * r / self._cargo.thermal_energy, log_partition])
        return rows - rows.max(axis=1, keepdims=True)

    def _scout(self) -> tuple[float, float]:
        """Return the range of R (nm) that holds its stationary density and every likely landing."""
        first, second = self._cargo.responses
        r = self._thermal_length * _SCOUTS
        if self._cargo.springs is None:
            forces = np.concatenate([-_SCOUT_FORCES, _SCOUT_FORCES])
            r = np.union1d(r, first.extension_at(forces) - second.extension_at(-forces))
        at = self._cargo.averages(np.outer(r, _APART), ORDERS[0])
        landing = np.flatnonzero((self._log_attachment(r, at.log_partition) > -DEPTH).any(axis=0) | (r == 0))
        inner = max(landing[0] - 1, 0), min(landing[-1] + 1, len(r) - 1)
        drift, rate = at.drift[:, 0] - at.drift[:, 1], at.detachment_rate.sum(axis=1)
        log_density = cumulative_trapezoid(drift, r, initial=0) / max(self._diffusivity, 1e-9)
        ends = []
        for side, start in zip((-1, 1), inner, strict=True):
            outward = np.arange(len(r))[int(np.argmax(log_density)) :: side]
            end = outward[_stationary_end(log_density[outward], rate[outward])]
            ends.append(side * max(side * r[end], side * r[start]))
        return ends[0], ends[1]


def _stationary_end(log_density: Array, rate: Array) -> int:
    """Return the first index at which neither p_R nor rate * p_R matters, for arrays that begin at the peak."""
    weight = log_density + np.log(np.maximum.accumulate(rate) + 1e-300)
    drop = np.where(rate < 1e-6 * AT_ONCE, np.maximum.accumulate(weight) - weight, 0)
    if drop.max() > DEPTH:
        return int(np.argmax(drop > DEPTH))
    if drop.max() > LEAST_DEPTH:
        return int(np.argmax(drop))
    if log_density[0] - log_density[-1] < DEPTH:
        cause = "nothing pulls the two motors back together, so their separation has no stationary density"
    else:
        cause = "the detachment rate outgrows the separation's density, or nearly does, so its average never settles"
    raise NoStationaryAverage(f"slow switching has no finite answer here: {cause}. Use method='finite_rate'")
