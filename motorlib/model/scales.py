"""The paper's units and nondimensional groups (Section 3.1, Table 2)."""

import math
from dataclasses import dataclass

from ..display import Table, Tabular
from .laws import Bell, DoubleExponential, ExponentialLinear, Hookean, Slack, Stiffening
from .response import Response
from .setup import Setup
from .team import THERMAL_ENERGY, Motor, Team, spreading, unsigned_drift

SYMBOLS = {
    "epsilon": "ε",
    "s": "s",
    "trap_force": "load",
    "rho_hat": "ρ hat",
    "rho": "ρ",
    "gamma": "Γ",
    "kappa": "κ tilde",
    "u": "u",
    "attachment_rate": "a tilde",
    "detachment_rate": "d tilde",
}


@dataclass(frozen=True)
class Groups:
    """One motor's column of Table 2. Detachment scales are those for hindering load."""

    epsilon: float
    s: float
    trap_force: float
    rho_hat: float
    rho: float
    gamma: float
    kappa: float
    u: float | None  # None for a law with no force scale
    attachment_rate: float
    detachment_rate: float


@dataclass(frozen=True)
class Scales(Tabular):
    """Divide a quantity in nm, s and pN by the matching unit here to get the paper's nondimensional one."""

    team: Team

    def __post_init__(self) -> None:
        Setup(self.team).require_constant_load("the paper's table of nondimensional groups")
        if not all(motor.speed for motor in self.team.motors):
            raise ValueError("the paper's nondimensional groups divide by each motor's speed, which must not be zero")

    @property
    def stiffness(self) -> float:
        """The tethers' mean stiffness, in pN/nm."""
        return sum(taut_stiffness(m, self.team.thermal_energy) for m in self.team.motors) / len(self.team.motors)

    @property
    def length(self) -> float:
        """The thermal length, in nm."""
        return math.sqrt(2 * self.team.thermal_energy / self.stiffness)

    @property
    def force(self) -> float:
        """The thermal force, in pN."""
        return self.stiffness * self.length

    @property
    def time(self) -> float:
        """The cargo's time (s), in which Table 2's rates are measured."""
        return self.team.cargo_friction / self.stiffness

    @property
    def velocity(self) -> float:
        """The motors' mean unloaded speed, in nm/s."""
        return sum(abs(motor.speed) for motor in self.team.motors) / len(self.team.motors)

    @property
    def slow_time(self) -> float:
        """The attached motors' time (s), in which Sections 4 and 5 measure rates, velocities and diffusivities."""
        return self.length / self.velocity

    @property
    def diffusivity(self) -> float:
        """The unit of diffusivity, in nm²/s: the thermal length times the motors' mean speed."""
        return self.length * self.velocity

    @property
    def groups(self) -> tuple[Groups, ...]:
        """Each motor's nondimensional groups."""
        return tuple(map(self._groups, self.team.motors))

    def _groups(self, motor: Motor) -> Groups:
        """Return one motor's nondimensional groups."""
        law = motor.detachment
        stiffness = taut_stiffness(motor, self.team.thermal_energy)
        thermal_force = stiffness * self.length
        diffusivity = spreading(motor, unsigned_drift(motor, motor.speed))
        scale = law.force if isinstance(law, Bell | ExponentialLinear) else None
        scale = law.hindering_force if isinstance(law, DoubleExponential) else scale
        return Groups(
            epsilon=abs(motor.speed) * self.time / self.length,
            s=thermal_force / motor.stall_force,
            trap_force=self.team.trap_force / self.force,
            rho_hat=2 * diffusivity / (abs(motor.speed) * self.length),
            rho=2 * diffusivity / self.diffusivity,
            gamma=motor.friction / self.team.cargo_friction,
            kappa=stiffness / self.stiffness,
            u=None if scale is None else thermal_force / scale,
            attachment_rate=motor.attachment_rate * self.time,
            detachment_rate=float(law(1e-12)) * self.time,  # the limit from the hindering side
        )

    def _table(self) -> Table:
        groups = self.groups
        rows = [[symbol, name, *(getattr(column, name) for column in groups)] for name, symbol in SYMBOLS.items()]
        return Table(["group", "attribute", *(motor.name for motor in self.team.motors)], rows)


def taut_stiffness(motor: Motor, thermal_energy: float = THERMAL_ENERGY) -> float:
    """Return the slope (pN/nm) of the motor's tether when taut. It serves as Appendix A's reference stiffness."""
    if isinstance(motor.tether, Hookean | Slack | Stiffening):
        return motor.tether.stiffness
    return Response(motor, thermal_energy).stiffness(motor.stall_force)
