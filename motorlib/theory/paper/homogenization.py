"""Stage 2 (Section 4.2, Appendix B): average out the separation R = X1 - X2 of two attached motors.

With G1 and G2 the motors' averaged drifts, D1 and D2 their diffusivities, and G_+ the drift of the tracking variable M,

    p_R(r) ∝ exp(∫^r (G1 - G2) dr / (D1 + D2)),    V_12 = ⟨G1⟩,
    χ'(r) = -∫^r (G_+ - ⟨G_+⟩) p_R dr / ((D1 + D2) p_R(r)),
    D_12 = (D1 + D2) ⟨χ'²⟩ + 2 ⟨((1 - w) D1 - w D2) χ'⟩ + ⟨(1 - w)² D1 + w² D2⟩,

where ⟨ ⟩ is the average against p_R, and w(r) is the weight of X2 in a small displacement of M.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import cumulative_simpson

from ...display import Table, Tabular
from ...model.equilibrium import TOLERANCE
from ...model.laws import Array
from ..arguments import require_stage
from .averaging import Averaged
from .separation import Pair, PairGrid


@dataclass(frozen=True, eq=False)
class Homogenized(Tabular):
    """Both motors attached for a long time. Arrays are on `grid.separation`."""

    averaged: Averaged
    grid: PairGrid
    density: Array  # p_R, 1/nm
    tracking_drift: Array  # G_+, nm/s
    corrector: Array  # χ, nm
    velocity: float  # V_12, nm/s
    cell_term: float  # the three terms of D_12, nm²/s
    cross_term: float
    noise_term: float

    @property
    def diffusivity(self) -> float:
        return self.cell_term + self.cross_term + self.noise_term

    def mean(self, values: Array) -> Array:
        """Return the average against p_R of a function on the grid, or of each row."""
        return (values * self.density).sum(axis=-1) * self.grid.spacing

    def _table(self) -> Table:
        rows = [["V_12", self.velocity, "nm/s"], ["D_12", self.diffusivity, "nm²/s"]]
        # Rounded, because a term that vanishes by symmetry comes out as rounding error.
        rows += [[name, round(getattr(self, name), 3), "nm²/s"] for name in ("cell_term", "cross_term", "noise_term")]
        return Table(["quantity", "value", "unit"], rows)


def homogenize(averaged: Averaged) -> Homogenized:
    """Return the velocity and diffusivity of two gliding motors that stay attached, from `average(team)`."""
    require_stage(averaged, Averaged, "homogenize(average(team))")
    averaged._setup.require_constant_load("slow switching")
    for motor in averaged.team.motors:
        if motor.step_size:
            raise ValueError(
                f"slow switching homogenizes gliding motors, and {motor.name} has a step_size. "
                "Use method='finite_rate', which takes steps"
            )
    solutions = (_solve(averaged, grid) for grid in Pair(averaged._setup).grids())
    return next(fine for coarse, fine in pairwise(solutions) if _agree(coarse, fine))


def _solve(averaged: Averaged, grid: PairGrid) -> Homogenized:
    """Return the solution of the equations at the head of this file on one `grid`."""
    d1, d2 = (motor.diffusivity for motor in averaged.team.motors)
    g1, g2 = grid.drift
    w = grid.lag_slope
    h = grid.spacing

    def integral(values: Array) -> Array:
        return cumulative_simpson(values, dx=h, initial=0)

    # Without noise R sits at one point. A density one cell wide has that limit as the grid is refined.
    spread = max(d1 + d2, h * abs(np.diff(g1 - g2)).max())
    log_density = integral(g1 - g2) / spread
    density = np.exp(log_density - log_density.max())
    density /= density.sum() * h

    def mean(values: Array) -> float:
        return float((values * density).sum() * h)

    # M = X1 - lag(R), so Itô's formula adds a term where the tethers are not Hookean.
    tracking_drift = (1 - w) * g1 + w * g2 - (d1 + d2) * grid.lag_curvature
    source = (tracking_drift - mean(tracking_drift)) * density
    # Integrate in from the nearer tail: from the far one, the small flux would be lost to cancellation.
    flux = np.where(np.arange(len(source)) < np.argmax(density), integral(source), -integral(source[::-1])[::-1])
    slope = -np.divide(flux, spread * density, out=np.zeros_like(flux), where=density > 1e-250)
    corrector = integral(slope)
    return Homogenized(
        averaged=averaged,
        grid=grid,
        density=density,
        tracking_drift=tracking_drift,
        corrector=corrector - mean(corrector),
        velocity=mean(g1),  # R stays bounded, so M keeps pace with either motor
        cell_term=(d1 + d2) * mean(slope**2),
        cross_term=2 * mean(((1 - w) * d1 - w * d2) * slope),
        noise_term=mean((1 - w) ** 2 * d1 + w**2 * d2),
    )


def _agree(coarse: Homogenized, fine: Homogenized) -> bool:
    """Return whether two grids give the same velocity, diffusivity and mean detachment rates."""
    before, after = (np.array([s.velocity, s.diffusivity, *s.mean(s.grid.detachment_rate)]) for s in (coarse, fine))
    speed = abs(fine.grid.drift).max()
    scale = abs(after) + [speed, 1e-3 * fine.noise_term + speed * fine.grid.spacing / 100, 0, 0]
    return bool((abs(after - before) <= 3 * TOLERANCE * scale).all())
