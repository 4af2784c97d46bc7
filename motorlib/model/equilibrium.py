"""Quasi-stationary laws of the fast variables: averages against the cargo's Boltzmann density (Section 3.2).

The cargo relaxes far faster than attached motors move. With those at x_i, and U_i the energy of motor i's tether, its
position z therefore has the density

    p(z) = exp(-E(z) / kT) / partition,    E(z) = Σ U_i(x_i - z) + trap_force z + trap_stiffness z² / 2.

The tracking variable M is the mean of z. Each motor's averaged drift and detachment rate are the means of its laws at
the force U_i'(x_i - z). All are found by Gauss-Legendre quadrature.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from .checks import ConvergenceError, number
from .laws import Array, Constant, Hookean
from .response import Response, responses
from .team import THERMAL_ENERGY, Motor, Team, spreading, unsigned_drift

TOLERANCE = 1e-5
ORDERS = (16, 24, 36, 54, 81, 128, 200, 320)


@dataclass(frozen=True)
class Coefficients:
    """What is left of the model once the cargo is averaged out.

    The first axis runs over configurations, the second over attached motors.
    """

    mean: Array  # nm; the tracking variable M
    log_partition: Array  # the cargo's density is exp(-energy / kT - log_partition)
    drift: Array  # nm/s
    detachment_rate: Array  # 1/s
    unsigned_drift: Array  # nm/s; for a stepping motor, its mean rate of steps in both directions times their size


@dataclass(frozen=True)
class CargoAverages(Coefficients):
    """The averaged model's coefficients, with the cargo's spread about M in general and when each motor detaches."""

    variance: Array  # nm²
    release_mean: Array  # nm; Z - M at the instant this motor lets go
    release_variance: Array  # nm²


@dataclass(frozen=True)
class Cargo:
    """A cargo held by some attached motors, whose positions are given as rows of an array.

    `trap_force` may be a column, with a load for each row.
    """

    responses: Sequence[Response]
    trap_force: float | Array
    friction: float
    trap_stiffness: float = 0.0

    def load(self, z: float | Array) -> Any:
        """Return the trap's force (pN) on a cargo at `z` (nm)."""
        return self.trap_force + self.trap_stiffness * z

    @property
    def thermal_energy(self) -> float:
        return self.responses[0].thermal_energy

    @cached_property
    def springs(self) -> Array | None:
        """The tethers' stiffnesses (pN/nm) if all are Hookean, so that the cargo's density is Gaussian."""
        stiffness = [each.motor.tether.stiffness for each in self.responses if isinstance(each.motor.tether, Hookean)]
        return np.array(stiffness) if len(stiffness) == len(self.responses) else None

    def energy(self, positions: Array, z: Array) -> Array:
        """Return E(z) / kT, the energy of tethers and trap, with a row of `z` for each row of `positions`."""
        stored = sum(each.energy(positions[:, [i]] - z) for i, each in enumerate(self.responses))
        return (stored + self.load(z / 2) * z) / self.thermal_energy

    def mean(self, positions: Array) -> Array:
        """Return the tracking variable M (nm), the cargo's mean position, for each row of `positions`."""
        if self.springs is not None:
            pull = (positions * self.springs).sum(axis=1) - np.ravel(self.trap_force)
            return pull / (self.springs.sum() + self.trap_stiffness)
        if len(self.responses) == 1 and not self.trap_stiffness:
            return positions[:, 0] + self.converged(np.zeros((1, 1)))[0].mean
        chunks = np.array_split(positions, 1 + len(positions) // 1000)
        nodes = (self._quadrature(chunk, ORDERS[1]) for chunk in chunks)
        return np.concatenate([(z * weight).sum(axis=1) for z, weight, _ in nodes])

    def averages(self, positions: Array, order: int) -> CargoAverages:
        """Return the averages over the cargo for each row of `positions`, by a quadrature of this order."""
        z, weight, log_partition = self._quadrature(positions, order)
        mean = (weight * z).sum(axis=1)
        offset = z - mean[:, None]
        variance = (weight * offset**2).sum(axis=1)
        forces = [response.force(positions[:, [i]] - z) for i, response in enumerate(self.responses)]
        visits = visit_rate(sum(forces) - self.load(z), variance[:, None], self.friction, self.thermal_energy)
        columns = []
        for i, (response, force) in enumerate(zip(self.responses, forces, strict=True)):
            drift = response.drift(force)
            usual_force = response.force(positions[:, [i]] - mean[:, None])
            # The cargo's density when this motor detaches is the stationary one, weighted by the detachment rate.
            tilted = weight * supplied_rate(response, force, usual_force, visits)
            rate = tilted.sum(axis=1)
            tilted /= np.where(rate > 0, rate, 1)[:, None]
            lag = (tilted * offset).sum(axis=1)
            spread = (tilted * (offset - lag[:, None]) ** 2).sum(axis=1)
            unsigned = weight * unsigned_drift(response.motor, drift)
            columns.append([(weight * drift).sum(axis=1), rate, unsigned.sum(axis=1), lag, spread])
        drifts, rates, unsigned, lags, spreads = np.transpose(columns, (1, 2, 0))
        return CargoAverages(mean, log_partition, drifts, rates, unsigned, variance, lags, spreads)

    def converged(self, positions: Array) -> tuple[CargoAverages, int]:
        """Return the averages at the first order of quadrature that agrees with the next lower one, and that order."""
        coarse = self.averages(positions, ORDERS[0])
        for order in ORDERS[1:]:
            fine = self.averages(positions, order)
            rates = fine.detachment_rate
            # A rate is also allowed an absolute error, since one that is all but zero never settles in relative terms.
            rate_scale = rates * rate_tolerance_factor(rates) + 1e-3 * max(rates.sum(axis=1).min(), 1e-3)
            speeds = np.array([abs(response.motor.speed) for response in self.responses])
            if (
                (abs(fine.mean - coarse.mean) <= TOLERANCE * np.sqrt(fine.variance)).all()
                and (abs(fine.drift - coarse.drift) <= TOLERANCE * (speeds + abs(fine.drift))).all()
                and (abs(rates - coarse.detachment_rate) <= TOLERANCE * rate_scale).all()
            ):
                return fine, order
            coarse = fine
        raise ConvergenceError(
            "the average over the cargo did not converge: a law changes too sharply within the thermal spread of the "
            "force. Check that each tether's stiffness is in pN/nm. If a function of your own has a jump or a kink, "
            "say where: Law(function, breaks=(...))"
        )

    def _quadrature(self, positions: Array, order: int) -> tuple[Array, Array, Array]:
        """Return the nodes z, their weights under the density p(z), and log(partition), for each row of `positions`.

        The nodes are Gauss and Legendre's, in panels that end wherever a law is not smooth.
        """
        mode = self._force_balance(positions)
        # The window widens with the order, so that comparing two orders tests the window too.
        window = self.window(positions, mode, depth=12.0 + order)
        breaks = [positions[:, [i]] - response.panel_edges for i, response in enumerate(self.responses)]
        edges = np.sort(np.clip(np.hstack([window, mode, *breaks]), window[:, :1], window[:, 1:]), axis=1)
        edges = edges[:, np.append(True, np.diff(edges, axis=1).any(axis=0))]  # most breaks lie outside the window
        nodes, weights = _legendre(order)
        widths = np.diff(edges, axis=1)[:, :, None]
        z = (edges[:, :-1, None] + widths * nodes).reshape(len(positions), -1)
        energy = self.energy(positions, z)
        lowest = energy.min(axis=1, keepdims=True)
        weight = (widths * weights).reshape(z.shape) * np.exp(lowest - energy)
        total = weight.sum(axis=1, keepdims=True)
        return z, weight / total, (np.log(total) - lowest)[:, 0]

    def _force_balance(self, positions: Array) -> Array:
        """Return a column of the cargo positions (nm) at which the forces balance, which is the mode of p(z)."""
        if self.springs is not None:
            return self.mean(positions)[:, None]
        # Each tether carries its even share of the load at one cargo position; the balance lies between those.
        share = self.trap_force / len(self.responses)
        shares = positions - np.hstack([response.extension_at(share) for response in self.responses])
        low, high = shares.min(axis=1), shares.max(axis=1)
        if self.trap_stiffness:  # one more spring, which carries no share
            low, high = np.minimum(low, 0), np.maximum(high, 0)
        for _ in range(22 if (low < high).any() else 0):
            z = (low + high) / 2
            pull = sum(np.interp(positions[:, i] - z, r.extensions, r.forces) for i, r in enumerate(self.responses))
            low, high = np.where(pull > self.load(z[:, None])[:, 0], (z, high), (low, z))
        return ((low + high) / 2)[:, None]

    def window(self, positions: Array, mode: Array, depth: float) -> Array:
        """Return the two cargo positions (nm), either side of the `mode`, where the energy is `depth` kT higher.

        They are found by bisection on log2 of the distance from the mode.
        """
        sides = np.array([-1.0, 1.0])
        if self.springs is not None:
            return mode + sides * np.sqrt(2 * depth * self.thermal_energy / (self.springs.sum() + self.trap_stiffness))
        level = self.energy(positions, mode) + depth
        exponent = np.full((len(positions), 2), 22.0)
        for step in 16.0 / 2.0 ** np.arange(11):
            exponent -= step * (self.energy(positions, mode + sides * 2 ** (exponent - step)) > level)
        return mode + sides * 2**exponent


@dataclass(frozen=True)
class LoneMotor:
    """The cargo-averaged behaviour of one attached motor that carries a whole, constant load."""

    velocity: Any  # V_i, nm/s
    diffusivity: Any  # D_i, nm²/s
    detachment_rate: Any  # 1/s
    extension: Any  # mean of X - Z, nm
    cargo_variance: Any  # nm²
    release_mean: Any  # mean of Z - M when the motor lets go, nm
    release_variance: Any  # nm²


def lone_averages(response: Response, load: float | Array, friction: float) -> CargoAverages:
    """Return the averages over a cargo of this `friction` that one motor holds, with a row for each `load` (pN)."""
    loads = np.reshape(load, (-1, 1))
    for beyond in loads[(loads <= response.forces[0]) | (loads >= response.forces[-1])]:
        raise ValueError(f"{response.motor.name}: its tether cannot carry a trap force of {beyond:g} pN")
    return Cargo([response], loads, friction).converged(np.zeros(loads.shape))[0]


def lone_motor(response: Response, load: float | Array, friction: float, at: CargoAverages | None = None) -> LoneMotor:
    """Return the averaged behaviour of one motor that carries the whole `load` (pN), on a cargo of this `friction`.

    Its fields are numbers, or arrays if `load` is one. `at` is the result of `lone_averages`, if that is at hand.
    """
    at = at or lone_averages(response, load, friction)
    diffusivity = spreading(response.motor, at.unsigned_drift)
    columns = (at.drift, diffusivity, at.detachment_rate, -at.mean, at.variance, at.release_mean, at.release_variance)
    return LoneMotor(*(column.ravel() if np.ndim(load) else column.item() for column in columns))


def constant_rate(motor: Motor, thermal_energy: float = THERMAL_ENERGY) -> Motor:
    """Return the paper's constant-rate motor, which detaches at the rate that `motor` has alone and unloaded.

    thermal_energy: in pN nm. It matters, since that rate is an average over the thermal force.
    """
    if not isinstance(motor, Motor):
        raise TypeError(f"constant_rate takes a Motor, not {type(motor).__name__}")
    thermal_energy = number("thermal_energy", thermal_energy, "pN nm", above=0)
    if isinstance(motor.detachment, Constant):
        return motor
    (response,) = responses(Team((motor,), thermal_energy=thermal_energy))
    rate = lone_motor(response, 0.0, Team.cargo_friction).detachment_rate
    # Rounded far below the quadrature's accuracy, so that every platform gets the same motor.
    return replace(motor, detachment=Constant(float(f"{rate:.9g}")))


def rate_tolerance_factor(rates: Array) -> Array:
    """Return the factor, 1 or more, by which the tolerance on each row of detachment rates (1/s) is loosened.

    Where they add up to far above 1e8, all that they say is that the fastest motor detaches at once.
    """
    return 1 + rates.sum(axis=1, keepdims=True) / 1e8


def visit_rate(pull: float | Array, variance: float | Array, friction: float, thermal_energy: float) -> Array:
    """Return how often (1/s) the cargo can make a fresh visit to where the net force on it is `pull` (pN).

    In the body of its density, of `variance` (nm²), that is its rate of relaxing. In a tail it is the rate of killing
    that halves the exponent with which a diffusion's density falls against a drift: drift² / (4 diffusivity).
    """
    return (thermal_energy / variance + np.square(pull) / (4 * thermal_energy)) / friction


def supplied_rate(response: Response, force: Array, usual_force: Array, visits: Array) -> Array:
    """Return the detachment rate (1/s) at each force, levelled off where the cargo's rate of `visits` limits it.

    Near a tether's pole an exponential rate outgrows Boltzmann's factor, and its plain average is infinite. The
    ceiling is at least 1,000 times the rate at the usual force, so that an average that exists is left as it is.
    """
    rate = response.detachment_rate(force)
    squared = np.square(rate / (visits + 1e3 * response.detachment_rate(usual_force)))
    return rate / np.sqrt(np.sqrt(1 + squared * squared))


@cache
def _legendre(order: int) -> tuple[Array, Array]:
    """Return the nodes and weights of Gauss-Legendre quadrature on the interval from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2
