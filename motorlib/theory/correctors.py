"""What averaging over the cargo misses, to first order in its friction γ, while one motor holds it.

The theory replaces each function f of the tether's extension y by its mean ⟨f⟩ against the Boltzmann density p(y).
The corrector χ(y) is the time integral of f - ⟨f⟩ that is still to come when the extension is y:

    χ'(y) = -(γ / kT) ∫^y (f - ⟨f⟩) p dy / p(y),    ⟨χ⟩ = 0.

So a cargo that is left out of equilibrium at y adds χ(y) to the time integral of f. One that has relaxed still has a
bias in its mean of f, from four causes. With v, D and d the motor's drift, diffusivity and detachment rate:

    drag        ⟨v χ'⟩                          the cargo lags behind the motor
    heating     (γ D / kT) Cov(f, energy / kT)  the motor's noise shakes the cargo
    steps       ⟨rate of steps × change of χ⟩   the cargo takes time to follow a step
    depletion   ⟨d χ⟩                           detachment thins the density where d is high

The signs of these are dropped, so that no two can cancel.
"""

from typing import NamedTuple

import numpy as np

from ..model.equilibrium import visit_rate
from ..model.laws import Array
from ..model.response import Response

_FASTEST = 1e9  # 1/s; keeps the integrals finite near a pole, where the error comes out large in any case
_DEEPEST = 40.0  # kT; how far up its well the cargo is followed
_TAIL = 15.0  # kT; above this the cargo slides down its well, and its diffusion no longer counts


class Correction(NamedTuple):
    """The first-order corrections for one function f. Each array has an entry, or a row, for each load.

    shift: the bias of ⟨f⟩ from drag and heating.
    fluctuation: the bias of ⟨f⟩ from steps and depletion.
    noise: |⟨f χ⟩|, the diffusivity of the time integral of f, which averaging drops.
    feedback: |2 D ⟨χ'⟩|, or the like for steps: the rate at which that integral covaries with the motor's own noise.
    corrector: χ, with a column for each extension.
    """

    shift: Array
    fluctuation: Array
    noise: Array
    feedback: Array
    corrector: Array

    @property
    def bias(self) -> Array:
        """The whole bias of ⟨f⟩ at each load."""
        return self.shift + self.fluctuation


class Wells:
    """The Boltzmann density of one motor's extension under each of several `loads` (pN), with a row for each load.

    friction: γ in pN s/nm, of the cargo and whatever it drags along.
    trap_stiffness: in pN/nm. A trap narrows each well, and leaves its centre where the tether carries that load.
    """

    def __init__(self, response: Response, loads: Array, friction: float, trap_stiffness: float):
        self.response, self.loads, self.friction = response, loads, friction
        kt, step = response.thermal_energy, response.motor.step_size or 0.0
        self.centres = np.where(loads == 0, 0.0, response.extension_at(loads))  # nm

        # The tether's knots crowd towards zero extension, far more than these integrals need.
        least_gap = 0.02 * np.sqrt(kt / response.stiffness(abs(loads).max() + 4 * response.motor.stall_force))
        y = response.extensions[::2]
        y = y[np.unique(np.round(y / least_gap), return_index=True)[1]]
        energy = response.depth(y, loads[:, None]) + trap_stiffness * (y - self.centres[:, None]) ** 2 / (2 * kt)
        likely = y[(energy < _DEEPEST).any(axis=0)]
        first, last = np.searchsorted(y, [min(likely[0], 0) - step, max(likely[-1], 0) + step])
        kept = slice(max(first - 1, 0), last + 1)

        self.extension = y[kept]  # nm
        self.energy = energy[:, kept]  # kT
        self.force = response.force(self.extension)
        self.drift = response.drift(self.force)
        self.diffusivity = response.diffusivity(self.force)
        self.rate = np.minimum(response.detachment_rate(self.force), _FASTEST)
        self._width = np.gradient(self.extension)
        weight = np.exp(-np.minimum(self.energy, 600)) * self._width
        self._chance = weight / weight.sum(axis=1, keepdims=True)
        self._left_of_median = np.cumsum(self._chance, axis=1) < 0.5
        self._energy_slope = np.gradient(self.energy, axis=1) / self._width
        self.variance = self.mean(self.centred(self.extension) ** 2)  # nm²

    def mean(self, f: Array) -> Array:
        """Return ⟨f⟩ under each load. `f` has a value for each extension, and may have a row for each load."""
        return (self._chance * f).sum(axis=1)

    def centred(self, f: Array) -> Array:
        """Return f - ⟨f⟩, with a row for each load."""
        return f - self.mean(f)[:, None]

    @property
    def tail_rate(self) -> Array:
        """The part of the mean detachment rate (1/s) that comes from where the cargo is too slow to keep it up.

        The theory's averages level the rate off there, so all of this part is in doubt.
        """
        net_force = self.force - self.loads[:, None]
        visits = visit_rate(net_force, self.variance[:, None], self.friction, self.response.thermal_energy)
        return self.mean(self.rate**2 / (self.rate + visits))

    def correction(self, f: Array) -> Correction:
        """Return the first-order corrections to the average of `f`, which has a value for each extension."""
        kt, y, size = self.response.thermal_energy, self.extension, self.response.motor.step_size
        centred = self.centred(f)
        source = self._chance * centred
        # Summed in from the nearer tail: from the far one, the small flux would be lost to cancellation.
        from_left = np.cumsum(source, axis=1) - source / 2
        from_right = source / 2 - np.cumsum(source[:, ::-1], axis=1)[:, ::-1]
        flux = np.where(self._left_of_median, from_left, from_right)
        slope = -flux * self._width / self._chance
        np.divide(centred, self._energy_slope, out=slope, where=self.energy > _TAIL)
        slope *= self.friction / kt
        increments = slope * self._width
        corrector = self.centred(np.cumsum(increments, axis=1) - increments / 2)

        drag = self.mean(self.drift * slope)
        heating = self.friction * self.mean(self.diffusivity) / kt * self.mean(centred * self.energy)
        depletion = self.mean(self.rate * corrector)
        steps = np.zeros(len(self.loads))
        feedback = 2 * self.response.motor.diffusivity * self.mean(slope)
        if size:
            for step, rate in zip((size, -size), self.response.stepping(self.force), strict=True):
                after = np.array([np.interp(y + step, y, row) for row in corrector])
                change = self.mean(rate * (after - corrector))
                steps += change
                feedback += step * change
        return Correction(
            shift=abs(drag) + abs(heating),
            fluctuation=abs(steps) + abs(depletion),
            noise=abs(self.mean(centred * corrector)),
            feedback=abs(feedback),
            corrector=corrector,
        )

    def transient(self, correction: Correction, extensions: Array) -> Array:
        """Return |χ| at the nearest knots to these `extensions` (nm), of which there is a row for each load."""
        knots = np.rint(np.interp(extensions, self.extension, np.arange(len(self.extension)))).astype(int)
        return abs(np.take_along_axis(correction.corrector, knots, axis=1))
