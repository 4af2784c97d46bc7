"""Two attached motors as functions of their separation R = X1 - X2, over the range of R that matters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline

from ...model.checks import ConvergenceError
from ...model.equilibrium import ORDERS, TOLERANCE, CargoAverages, leeway
from ...model.laws import Array, Hookean
from ...model.response import AT_ONCE
from ...model.setup import Setup

DEPTH = 25.0  # the range ends where every weight has fallen by exp(-DEPTH)
LEAST_DEPTH = 12.0
MAX_GRID = 200_000
_SCOUTS = np.sinh(np.linspace(-9.0, 9.0, 145))  # in thermal lengths
_SCOUT_FORCES = np.geomspace(1, 1000, 40)  # pN; these resolve the approach to a tether's pole
_DECAYS = np.geomspace(1e-6, 1e3, 400)  # 1/nm

T = TypeVar("T")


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
    unsigned_drift: Array  # nm/s; the mean of |drift|, accurate for stepping motors only
    damping: float  # 1/s; a rate of hopping that stands in for too small a diffusivity, at an error of order spacing²

    @property
    def spacing(self) -> float:
        return float(self.separation[1] - self.separation[0])


class Pair:
    """Cargo averages of a pair, taken once and interpolated, so that refining a grid costs no quadrature.

    With `settled`, the range covers the stationary density of R. Without, it covers the separations reached
    before a motor lets go, which stay bounded even where no stationary density exists.
    """

    def __init__(self, setup: Setup, settled: bool):
        team = setup.team
        if len(team.motors) != 2:
            raise ValueError(f"the separation is defined for a team of two motors, not {len(team.motors)}")
        self.diffusivity = sum(motor.diffusivity for motor in team.motors)
        self._steps = np.array([motor.step_size or 0.0 for motor in team.motors])
        self._cargo = setup.cargo()
        self._thermal_length = np.sqrt(min(lone.cargo_variance for lone in setup.alone))
        self._range = self._scout(settled)
        self._spline, self._rate_unit = self._interpolate()
        self._spacing, self._damping = self._first_spacing(settled)

    def _first_spacing(self, settled: bool) -> tuple[float, float]:
        """Fine enough for the thermal width, and to keep the cell Péclet number of order one if that is affordable."""
        width = self._range[1] - self._range[0]
        steepest = abs(self._gliding(self._spline(self._spline.x)[:, :2])).max()
        coarsest = min(self._thermal_length / 2, width / 64)
        finest = 16 * width / MAX_GRID
        if not settled:  # backward equations have smooth solutions, however narrow the density is
            finest = max(finest, coarsest / 4)
        resolving = self.diffusivity / steepest if steepest else coarsest
        spacing = max(min(coarsest, resolving), finest)
        if self._steps.any():  # the longest step then lands on the grid
            spacing = (
                self._steps.max() / np.ceil(self._steps.max() / spacing) if self._steps.max() > spacing else spacing
            )
        return spacing, steepest / self._thermal_length if resolving < finest else 0.0

    def _gliding(self, drift: Array) -> Array:
        """The part of R's drift that is not made in steps, from a column for each motor."""
        return drift @ np.where(self._steps > 0, 0, [1, -1])

    def refine(self, solve: Callable[[PairGrid], T], settled: Callable[[list[T]], bool]) -> list[T]:
        """Solve on grids that halve their spacing, until the solutions so far are `settled`."""
        first, last = np.ceil(self._range[0] / self._spacing), np.floor(self._range[1] / self._spacing)
        solutions: list[T] = []
        while (last - first) * (split := 2 ** len(solutions)) <= MAX_GRID:
            solutions.append(solve(self._grid(np.arange(first * split, last * split + 1) * self._spacing / split)))
            if settled(solutions):
                return solutions
        raise ConvergenceError(
            f"the theory did not converge on {MAX_GRID:,} separations from {self._range[0]:.0f} to "
            f"{self._range[1]:.0f} nm: the motors' diffusivity is too small or a law too steep. Use simulate"
        )

    def _grid(self, r: Array) -> PairGrid:
        columns = self._spline(r).T
        log_density = self._log_attachment(r, columns[5])
        attachment = np.exp(log_density)
        return PairGrid(
            separation=r,
            drift=columns[:2],
            detachment_rate=self._rate_unit * np.sinh(np.clip(columns[2:4], 0, np.arcsinh(AT_ONCE / self._rate_unit))),
            attachment=attachment / (attachment.sum(axis=1, keepdims=True) * (r[1] - r[0])),
            lag=columns[4],
            lag_slope=self._spline(r, 1)[:, 4],
            lag_curvature=self._spline(r, 2)[:, 4],
            unsigned_drift=np.maximum(columns[6:], abs(columns[:2])),
            damping=self._damping,
        )

    def _log_attachment(self, r: Array, log_partition: Array) -> Array:
        """The convolution that gives a landing place is the pair's partition function, taken from the holder."""
        rows = np.array([log_partition - self._cargo.trap_force * r / self._cargo.thermal_energy, log_partition])
        return rows - rows.max(axis=1, keepdims=True)

    def _scout(self, settled: bool) -> tuple[float, float]:
        r, (first, second) = self._thermal_length * _SCOUTS, self._cargo.responses
        if not all(isinstance(each.motor.tether, Hookean) for each in (first, second)):
            forces = np.concatenate([-_SCOUT_FORCES, _SCOUT_FORCES])
            r = np.union1d(r, first.extension_at(forces) - second.extension_at(-forces))
        at = self._cargo.averages(_positions(r), ORDERS[0])
        landing = np.flatnonzero((self._log_attachment(r, at.log_partition) > -DEPTH).any(axis=0) | (r == 0))
        inner = max(landing[0] - 1, 0), min(landing[-1] + 1, len(r) - 1)
        drift, rate = at.drift[:, 0] - at.drift[:, 1], at.detachment_rate.sum(axis=1)
        ends = []
        for side, start in zip((-1, 1), inner, strict=True):
            if settled:
                log_density = cumulative_trapezoid(drift, r, initial=0) / max(self.diffusivity, 1e-9)
                outward = np.arange(len(r))[int(np.argmax(log_density)) :: side]
                end = outward[self._stationary_end(log_density[outward], rate[outward])]
                ends.append(side * max(side * r[end], side * r[start]))
            else:
                end = self._transient_end(r[start::side], self._decay(at, side)[start::side])
                ends.append(end + side * self._steps.max())
        return ends[0], ends[1]

    def _stationary_end(self, log_density: Array, rate: Array) -> int:
        """Walking out from the peak, the first point where neither p_R nor rate * p_R matters."""
        weight = log_density + np.log(np.maximum.accumulate(rate) + 1e-300)
        drop = np.where(rate < 1e-6 * AT_ONCE, np.maximum.accumulate(weight) - weight, 0)
        if drop.max() > DEPTH:
            return int(np.argmax(drop > DEPTH))
        if drop.max() > LEAST_DEPTH:
            return int(np.argmax(drop))
        if log_density[0] - log_density[-1] < DEPTH:
            cause = "nothing pulls the two motors back together, so their separation has no stationary density"
        else:
            cause = (
                "the detachment rate outgrows the separation's density, or nearly does, so its average never settles"
            )
        raise NoStationaryAverage(f"slow switching has no finite answer here: {cause}. Use method='finite_rate'")

    def _decay(self, at: CargoAverages, side: int) -> Array:
        """The rate (1/nm) at which the chance of getting further out before a detachment falls: a WKB estimate.

        It is the λ at which the motion makes exp(λ R) grow as fast as detachment removes it.
        """
        growth = self.diffusivity * _DECAYS**2 + side * self._gliding(at.drift)[:, None] * _DECAYS
        for i in np.flatnonzero(self._steps):
            outward, size = side * (-1) ** i * at.drift[:, [i]], self._steps[i]
            for way in (-1, 1):
                rate = np.maximum(at.unsigned_drift[:, [i]] + way * outward, 0) / (2 * size)
                growth = growth + rate * np.expm1(np.minimum(way * size * _DECAYS, 100))
        slower = (growth <= at.detachment_rate.sum(axis=1, keepdims=True)).sum(axis=1)
        return np.append(0.0, _DECAYS)[slower]

    def _transient_end(self, r: Array, decay: Array) -> float:
        """Walking out, the first point that the pair has no chance of reaching."""
        drop = np.concatenate([[0], np.cumsum(np.minimum(decay[1:], decay[:-1]) * abs(np.diff(r)))])
        if drop[-1] < DEPTH:
            raise ConvergenceError(f"the motors drift over {abs(r[-1]):.0f} nm apart before detaching; use simulate")
        return float(r[np.argmax(drop >= DEPTH)])

    def _interpolate(self) -> tuple[CubicSpline, float]:
        """Halve each interval until the spline predicts its midpoint."""
        r = np.linspace(*self._range, 49)
        at, order = self._cargo.converged(_positions(r))
        # Rates span many decades but may be zero; arcsinh is a logarithm that allows for that.
        rate_unit = 1e-3 * at.detachment_rate.sum(axis=1).min() or 1e-3

        def columns(at: CargoAverages) -> Array:
            rates = np.arcsinh(at.detachment_rate / rate_unit)
            unsigned = at.unsigned_drift * (self._steps > 0)
            return np.column_stack([at.drift, rates, -at.mean, at.log_partition, unsigned])

        values = columns(at)
        speed = abs(at.drift).max() or 1.0
        # One more halving is kept after each test, which gains a further factor of 16.
        allowed = 10 * TOLERANCE * np.array([speed, speed, 1, 1, self._thermal_length, 1, speed, speed])
        trial = (r[1:] + r[:-1]) / 2
        for _ in range(12):
            at = self._cargo.averages(_positions(trial), order)
            found = columns(at)
            error = abs(CubicSpline(r, values)(trial) - found)
            error[:, 2:4] /= leeway(at.detachment_rate)
            missed = trial[(error > allowed).any(axis=1)]
            r, kept = np.unique(np.concatenate([r, trial]), return_index=True)
            values = np.vstack([values, found])[kept]
            if not len(missed):
                return CubicSpline(r, values), rate_unit
            k = np.searchsorted(r, missed)
            trial = np.concatenate([r[k - 1] + missed, r[k + 1] + missed]) / 2
        raise ConvergenceError("the cargo averages are not smooth in the separation; check the laws' breaks")


def _positions(r: Array) -> Array:
    return np.column_stack([np.zeros_like(r), -r])
