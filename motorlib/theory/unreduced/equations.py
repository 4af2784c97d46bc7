"""The unreduced generator in Galerkin form, on products of the two tethers' splines.

With y_i = X_i - Z the extensions, F_i the tethers' forces and ∂ = ∂1 + ∂2, the generator is the sum of

    the cargo               (kT ∂² - (F1 + F2 - trap force) ∂) / γ
    each attached motor     v_i ∂_i + D_i ∂_i², or its steps, and detachment at the rate d_i(F_i)
    each detached motor     (kT ∂_i² - F_i ∂_i) / γ_i, and attachment at the rate a_i.

Every coefficient is a sum of functions of one extension each, so every operator is a short sum of Kronecker products.
Displacement is earned by an attached motor: the first, whenever it is attached. What is left of a run then hardly
depends on where the cargo is, which is the direction in which the equations are stiff.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from math import comb

import numpy as np
from scipy.interpolate import CubicSpline

from ...model.laws import Array
from ...model.setup import Attached, Setup
from ..krylov import Krylov
from ..moments import QProcess
from .algebra import Operator, Terms, Triangular, apply
from .axis import Axis

_NOTHING = np.ones((1, 1))  # the second axis of a team of one


class Equations:
    """A `moments.Process`. State 0 has every motor attached, and in a pair state 1 + i has motor i alone.

    A `power` of 0 stands for rates, and one of 1 or 2 for rates times that power of the displacement that they earn.
    """

    def __init__(self, setup: Setup, axes: Sequence[Axis]):
        self._setup, self._axes = setup, axes
        pair = len(axes) == 2
        self._states: list[Attached] = [(True, True), (True, False), (False, True)] if pair else [(True,)]
        self._masses = [axes[0].mass, axes[1].mass if pair else _NOTHING]
        self._shape = (len(self._states), len(self._masses[0]), len(self._masses[1]))
        self._rates = [axis.response.detachment_rate(axis.force) for axis in axes]
        self._walks = [_walking(axis) for axis in axes]

        self.mass = self._operator({(s, s): [self._along(0, axes[0].mass)] for s in range(len(self._states))})
        self.attachments = [self._attachments(power) for power in range(3)]
        until_attachment = [self._within(power) + self._detachments(power) for power in range(3)]
        self.moves = [rest + attachment for rest, attachment in zip(until_attachment, self.attachments, strict=True)]
        self.exits = np.array([self._exits(power) for power in range(3)])
        self.start, self.offset = self._start()
        self._stays = Triangular(until_attachment[0])
        self._backward, self._forward = self._cycles(self.attachments[0])

    def solve(self, source: Array) -> Array:
        """Return what a `source` adds up to over the rest of a run: first until a reattachment, then over cycles."""
        return self._backward.solve(self._stays.solve(source))

    @cached_property
    def occupation(self) -> Array:
        return self._forward.solve(self._stays.solve(self.start, transposed=True))

    def q_process(self) -> QProcess | None:
        """Return this process conditioned on ever more cycles, or None if no run has many."""
        if len(self._axes) == 1:  # a single motor has no cycles; its long runs are simply long in time
            backward, forward = self._cycles(self.mass)
        elif any(motor.attachment_rate for motor in self._setup.team.motors):
            backward, forward = self._backward, self._forward
        else:
            return None
        survival, right = backward.leading(np.ones(len(self.start)))
        if not survival > 0:
            return None
        _, left = forward.leading(self.occupation)
        q1, q2 = (self.moves[power] + (1 / survival - 1) * self.attachments[power] for power in (1, 2))
        return QProcess(q1, q2, right, left, lambda b: backward.solve(self._stays.solve(b), 1 / survival, right))

    def _cycles(self, renewal: Operator) -> tuple[Krylov, Krylov]:
        """Return the kernel that leads from one `renewal` to the next, backward and forward in time."""
        stays, reverse, size = self._stays, renewal.transposed(), len(self.start)
        return Krylov(lambda x: stays.solve(renewal @ x), size), Krylov(lambda x: stays.solve(reverse @ x, True), size)

    def _operator(self, blocks: dict[tuple[int, int], Terms]) -> Operator:
        return Operator(blocks, self._shape)

    def _along(self, i: int, matrix: Array, other: Array | None = None) -> tuple[Array, Array]:
        """Return the term that is `matrix` along tether i, and `other` (or nothing) along its partner's."""
        other = self._masses[1 - i] if other is None else other
        return (matrix, other) if i == 0 else (other, matrix)

    def _within(self, power: int) -> Operator:
        """Return the motion in each state less the rate of leaving it, or for a `power` above 0, what it earns."""
        if power:
            earners = enumerate(attached.index(True) for attached in self._states)
            return self._operator({(s, s): [self._along(i, self._walks[i][power])] for s, i in earners})
        blocks: dict[tuple[int, int], Terms] = {}
        for s, attached in enumerate(self._states):
            blocks[s, s] = []
            for i, axis in enumerate(self._axes):
                own = self._walks[i][0] - axis.integral(self._rates[i]) if attached[i] else _detached(axis)
                blocks[s, s] += [self._along(i, own), *self._cargo(i, attached)]
        return self._operator(blocks)

    def _cargo(self, i: int, attached: Attached) -> Terms:
        """Return tether i's terms of the cargo's generator, with the damping of zigzags along that tether."""
        team, axis = self._setup.team, self._axes[i]
        kt, friction = team.thermal_energy, team.cargo_friction
        share = team.trap_force * attached[i] / sum(attached)
        own = kt * axis.second_derivative - axis.integral(axis.force - team.trap_force, axis.slopes)
        terms = [self._along(i, (own + axis.damping(lambda force: force - share)) / friction)]
        if len(self._axes) == 2:
            partner = self._axes[1 - i]
            shared = kt * partner.derivative.T + partner.integral(partner.force)
            excess = partner.integral(abs(partner.force - (team.trap_force - share)))
            terms.append(self._along(i, axis.derivative, -shared / friction))
            terms.append(self._along(i, axis.damping(np.ones_like), excess / friction))
        return terms

    def _switch(self, i: int, rate: Array | float, power: int, sign: int) -> Terms:
        """Return the terms of motor i's `rate` of switching, times a `power` of what the switch earns.

        When the first motor switches, the earner changes, which earns `sign` × (y1 - y2). The second earns nothing.
        """
        first, second = self._axes
        if power == 0:
            return [self._along(i, self._axes[i].integral(rate))]
        if i == 1:
            return []
        y1, y2 = sign * first.extension, -sign * second.extension
        return [
            (comb(power, k) * first.integral(rate * y1**k), second.integral(y2 ** (power - k)))
            for k in range(power + 1)
        ]

    def _detachments(self, power: int) -> Operator:
        """Return the moves from state 0, in which motor i detaches and leaves its partner alone in state 2 - i."""
        movers = range(len(self._states) - 1)
        return self._operator({(0, 2 - i): self._switch(i, self._rates[i], power, -1) for i in movers})

    def _attachments(self, power: int) -> Operator:
        """Return the moves back to state 0, in which motor i joins its partner, which was alone in state 2 - i."""
        motors = self._setup.team.motors
        movers = range(len(self._states) - 1)
        return self._operator({(2 - i, 0): self._switch(i, motors[i].attachment_rate, power, 1) for i in movers})

    def _exits(self, power: int) -> Array:
        """Return the last motor's rate of detaching, times a `power` of the way from it to the run's end point."""
        exits = np.zeros(self._shape)
        for i, (axis, lone) in enumerate(zip(self._axes, self._setup.alone, strict=True)):
            way = -axis.extension if self._setup.observe == "cargo" else -lone.extension
            term = self._along(i, axis.integral(self._rates[i] * way**power))
            alone = i - len(self._axes)  # the last states are those with one motor attached
            exits[alone] = apply([term], np.ones(self._shape[1:]))
        return exits.ravel()

    def _start(self) -> tuple[Array, Array]:
        """Return a Process's `start` and `offset`: the law of the first state, and the earner's lead (nm) over M there.

        As in the paper and the simulator, every motor and the cargo start at the same place.
        """
        relaxed = reduce(np.kron, [axis.at(np.zeros(1))[0] for axis in self._axes])
        ahead = [lone.extension for lone in self._setup.alone]
        if len(self._axes) == 2:
            ahead.insert(0, self._lag(np.zeros(1)).item())
        chances = [self._setup.starts.get(attached, 0.0) for attached in self._states]
        return np.kron(chances, relaxed), np.repeat(ahead, len(relaxed))

    def _lag(self, separation: Array) -> Array:
        """Return X1 - M (nm) for an attached pair at each `separation` X1 - X2."""
        return -self._setup.cargo().mean(np.column_stack([np.zeros_like(separation), -separation]))

    @cached_property
    def jump_flux(self) -> Array:
        """The rate times the size of the jumps of M (nm/s), when a motor attaches or detaches."""
        if len(self._axes) == 1:
            return np.zeros_like(self.start)
        (y1, fit_1), (y2, fit_2) = (axis.interpolation() for axis in self._axes)
        separation = y1[:, None] - y2
        # M bends where one of the tethers does, and there that tether's knots crowd: sample it where they balance.
        one, other = self._setup.responses
        load = self._setup.team.trap_force
        balanced = [y1 - other.extension_at(load - one.force(y1)), one.extension_at(load - other.force(y2)) - y2]
        samples = np.concatenate([*balanced, np.linspace(separation.min(), separation.max(), len(y1))])
        least = min(np.diff(y1).min(), np.diff(y2).min())
        samples = np.unique(np.round(samples / least)) * least
        behind_first = CubicSpline(samples, self._lag(samples))(separation)
        flux = np.zeros(self._shape)
        for i, motor in enumerate(self._setup.team.motors):
            behind_holder = behind_first - separation if i == 0 else behind_first
            jump = fit_1 @ (behind_holder - self._setup.alone[1 - i].extension) @ fit_2.T
            flux[0] += apply(self._switch(i, self._rates[i], 0, 1), jump)
            flux[2 - i] -= apply(self._switch(i, motor.attachment_rate, 0, 1), jump)
        return flux.ravel()


def _walking(axis: Axis) -> list[Array]:
    """Return three matrices: an attached motor's generator, and its rates times its displacement and the square."""
    motor = axis.response.motor
    if motor.step_size:
        matrices = [np.zeros_like(axis.mass) for _ in range(3)]
        for step, rate in zip((motor.step_size, -motor.step_size), axis.response.stepping(axis.force), strict=True):
            arrivals = axis.integral(rate, axis.at(axis.extension + step))
            matrices = [matrix + step**power * arrivals for power, matrix in enumerate(matrices)]
            matrices[0] -= axis.integral(rate)
        return matrices
    drift, noise = axis.response.drift(axis.force), motor.diffusivity
    return [
        axis.integral(drift, axis.slopes) + noise * axis.second_derivative + axis.damping(axis.response.drift),
        axis.integral(drift) + 2 * noise * axis.derivative,
        2 * noise * axis.mass,
    ]


def _detached(axis: Axis) -> Array:
    """Return the matrix of a detached motor's generator, less its rate of attaching."""
    motor, kt = axis.response.motor, axis.response.thermal_energy
    relaxing = kt * axis.second_derivative - axis.integral(axis.force, axis.slopes) + axis.damping(np.positive)
    return relaxing / motor.friction - motor.attachment_rate * axis.mass
