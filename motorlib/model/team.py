"""Motors, teams of them, and the paper's two kinesins."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..display import Table, Tabular, significant
from .checks import Checked, quantity
from .laws import (
    BUILT_IN,
    ROLE_UNITS,
    THERMAL_ENERGY,
    DoubleExponential,
    Function,
    Hookean,
    Sigmoid,
    Tabulated,
    breaks_of,
    evaluate,
    is_built_in,
    law_name,
)
from .names import with_values

MAX_MOTORS = 32
MAX_TRAP_FORCE = 500.0
MAX_TRAP_STIFFNESS = 100.0
STEPPING_FIELDS = ("step_size", "backstep_rate")  # tables and descriptions leave these out unless they are set


@dataclass(frozen=True, kw_only=True)
class Motor(Checked, Tabular):
    """One motor and its tether. Its laws are of the instantaneous force, not of the mean load.

    speed: unloaded, in nm/s. A negative one walks to the minus end.
    stall_force: in pN.
    diffusivity: while attached, in nm²/s; the paper's σ²/2.
    attachment_rate: while detached, in 1/s.
    friction: while detached, in pN s/nm.
    detachment: a law from force (pN) to rate (1/s), such as Bell(1, 3).
    tether: a law from extension (nm) to force (pN), such as Hookean(0.25).
    force_velocity: a law from force over stall force to a fraction of the speed.
    step_size: in nm. With one, the motor moves in jumps of that size, and `diffusivity` must be 0. Without, it glides.
    backstep_rate: in 1/s, for a motor with a step_size. It steps back at least this often at every load, and steps
        forward correspondingly more often, so that `force_velocity` still gives its net velocity.
    """

    speed: float = quantity("nm/s")
    stall_force: float = quantity("pN", above=0)
    diffusivity: float = quantity("nm²/s", least=0)
    attachment_rate: float = quantity("1/s", least=0)
    friction: float = quantity("pN s/nm", 1e-6, above=0)
    detachment: Function
    tether: Function
    force_velocity: Function = Sigmoid()
    step_size: float | None = quantity("nm", None, least=0)
    backstep_rate: float = quantity("1/s", 0.0, least=0)
    name: str = field(default="motor", compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.name, str):
            raise TypeError(f"Motor name must be text, not {self.name!r}")
        object.__setattr__(self, "step_size", self.step_size or None)
        if self.step_size and self.diffusivity:
            raise ValueError(
                f"Motor diffusivity (nm²/s) must be 0 beside a step_size, not {self.diffusivity:g}: "
                "the steps are the motor's noise"
            )
        if self.backstep_rate and not self.step_size:
            raise ValueError(
                f"Motor backstep_rate (1/s) must be 0 for a motor that glides, not {self.backstep_rate:g}: "
                "give it a step_size (nm) too"
            )
        if isinstance(self.tether, Tabulated):
            object.__setattr__(self, "tether", self.tether.as_tether())
        for role in BUILT_IN:
            _check_law(role, getattr(self, role))

    @property
    def direction(self) -> int:
        """+1 towards the plus end, -1 towards the minus end."""
        return -1 if self.speed < 0 else 1

    def _table(self) -> Table:
        return Table(["parameter", "unit", self.name], _motor_rows([self]))


@dataclass(frozen=True)
class Team(Checked, Tabular):
    """From 1 to 32 motors on one cargo.

    trap_force: in pN. A positive one pulls to the minus end, so it hinders kinesin.
    cargo_friction: in pN s/nm; 1e-5 is a 0.5 µm radius in water.
    thermal_energy: kT, in pN nm.
    trap_stiffness: in pN/nm, of a stationary trap centred where runs begin. The load is then trap_force +
        trap_stiffness × Z, with the cargo at Z. At 0 the load is constant, as in a force clamp.
    """

    motors: tuple[Motor, ...]
    trap_force: float = quantity("pN", 0.0, least=-MAX_TRAP_FORCE, most=MAX_TRAP_FORCE)
    cargo_friction: float = quantity("pN s/nm", 1e-5, above=0)
    thermal_energy: float = quantity("pN nm", THERMAL_ENERGY, above=0)
    trap_stiffness: float = quantity("pN/nm", 0.0, least=0, most=MAX_TRAP_STIFFNESS)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.motors, tuple | list):
            raise TypeError(f"Team motors must be a tuple or list of Motor, not a {type(self.motors).__name__}")
        for motor in self.motors:
            if not isinstance(motor, Motor):
                raise TypeError(f"Team motors must each be a Motor, such as KINESIN_1, not {motor!r}")
        if not 1 <= len(self.motors) <= MAX_MOTORS:
            raise ValueError(f"Team motors must hold from 1 to {MAX_MOTORS} motors, not {len(self.motors)}")
        object.__setattr__(self, "motors", tuple(self.motors))

    @property
    def name(self) -> str:
        return team_name([motor.name for motor in self.motors])

    @property
    def opposing(self) -> bool:
        """Whether some of the motors walk towards the plus end and others towards the minus end."""
        return min(motor.speed for motor in self.motors) < 0 < max(motor.speed for motor in self.motors)

    def with_values(self, values: Mapping[str, Any]) -> "Team":
        """Return a copy of this team in which each named number has the value given, in nm, s and pN.

        A name is one of the team's own, such as "trap_force"; a number of every motor, such as "speed" or
        "tether.stiffness"; or that of some motors, such as "kinesin-2.speed" or "motor2.speed". The name of a law,
        such as "detachment", takes a list with a value for each of its numbers.
        """
        return with_values(self, values)

    def _table(self) -> Table:
        counts = Counter(map(repr, self.motors))
        kinds = list({repr(motor): motor for motor in self.motors}.values())
        names = [m.name if counts[repr(m)] == 1 else f"{counts[repr(m)]} × {m.name}" for m in kinds]
        rows = _motor_rows(kinds)
        for spec in fields(self)[1:]:
            if spec.name != "trap_stiffness" or self.trap_stiffness:
                rows.append([spec.name, spec.metadata["unit"], *[getattr(self, spec.name)] * len(kinds)])
        return Table(["parameter", "unit", *names], rows)


def team_name(names: list[str]) -> str:
    """Return a team's name from its motors' names, such as "kinesin-1/kinesin-2" or "3 × kinesin-1"."""
    return "/".join(names if len(names) <= 2 else (f"{count} × {name}" for name, count in Counter(names).items()))


def step_rates(motor: Motor, velocity: Any) -> tuple[Any, Any]:
    """Return the rates (1/s) of a motor's steps towards the plus end and the minus end, at a net `velocity` (nm/s).

    With v the velocity in its own walking direction and d its step size,

        backward = max(backstep_rate, -v / d),    forward = backward + v / d.

    A gliding motor takes no steps.
    """
    net_rate = motor.direction * velocity / (motor.step_size or np.inf)
    backward = np.maximum(motor.backstep_rate, -net_rate)
    forward = backward + net_rate
    return (forward, backward) if motor.direction > 0 else (backward, forward)


def unsigned_drift(motor: Motor, velocity: Any) -> Any:
    """Return the distance (nm) that a motor covers in a second at a net `velocity` (nm/s), counting both directions."""
    if not motor.step_size:
        return abs(velocity)
    plus, minus = step_rates(motor, velocity)
    return motor.step_size * (plus + minus)


def spreading(motor: Motor, unsigned: Any) -> Any:
    """Return an attached motor's diffusivity (nm²/s), given its `unsigned_drift` (nm/s) or the mean of that.

    Steps of size d at a total rate r give d² r / 2, which is d / 2 times the unsigned drift.
    """
    return motor.diffusivity + (motor.step_size or 0.0) * unsigned / 2


def _check_law(role: str, law: Function) -> None:
    """Raise an error unless `law` can serve in this role: "force_velocity", "detachment" or "tether"."""
    misplaced = is_built_in(law) and type(law) not in BUILT_IN[role].values()
    if misplaced or isinstance(law, type) or not callable(law):
        kinds = ", ".join(f"{kind.__name__}(...)" for kind in BUILT_IN[role].values())
        raise TypeError(f"Motor {role} must be one of {kinds} or a vectorised function, not {law!r}")
    breaks_of(law)
    if isinstance(law, Tabulated):
        _check_table(role, law)
    left, centre, right = values = evaluate(role, law, [-0.5, 0.0, 0.5])
    if not np.isfinite(values).all():
        raise ValueError(f"Motor {role} must be finite around zero, but gives {values} at -0.5, 0 and 0.5")
    if role == "detachment" and values.min() < 0:
        raise ValueError(f"Motor detachment (1/s) must not be negative, but gives {values} at -0.5, 0 and 0.5 pN")
    if role == "force_velocity" and not 0.5 < centre < 2:
        raise ValueError(f"Motor force_velocity is a fraction of the speed, so it must be 1 at no load, not {centre:g}")
    if role == "tether" and not left <= centre <= right:
        raise ValueError("Motor tether (pN) must not fall as its extension grows: a stretched tether gives F > 0")


def _check_table(role: str, law: Tabulated) -> None:
    """Raise a ValueError if a table holds a negative detachment rate, or a tether force that falls."""
    if role == "detachment" and min(law.values) < 0:
        raise ValueError(f"Motor detachment (1/s) must not be negative, but its table holds {min(law.values):g}")
    if role == "tether" and min(np.diff(law.values)) < 0:
        raise ValueError(f"Motor tether (pN) must not fall as its extension grows, but its table holds {law.values}")


def _motor_rows(motors: list[Motor]) -> list[list[Any]]:
    """Return a table's rows: one for each number of each motor, its laws' numbers included."""
    rows: dict[str, list[Any]] = {}

    def put(label: str, unit: str, column: int, value: object) -> None:
        if isinstance(value, tuple):
            value = ", ".join(map(significant, value))
        rows.setdefault(label, [label, unit, *[None] * len(motors)])[2 + column] = value

    for spec in fields(Motor):
        for column, motor in enumerate(motors):
            value = getattr(motor, spec.name)
            if "unit" in spec.metadata:
                if value or spec.name not in STEPPING_FIELDS:
                    put(spec.name, spec.metadata["unit"], column, value)
            elif spec.name in BUILT_IN and type(value) in BUILT_IN[spec.name].values():
                put(spec.name, "", column, type(value).__name__)
                table_units = dict(zip(("points", "values"), ROLE_UNITS[spec.name], strict=True))
                for inner in fields(value):
                    unit = inner.metadata.get("unit", table_units.get(inner.name, ""))
                    put(f"{spec.name}.{inner.name}", unit, column, getattr(value, inner.name))
            elif spec.name in BUILT_IN:
                put(spec.name, "", column, law_name(value))
    return list(rows.values())


# The paper's Table 1. Its force scales are kT over a length; the table rounds them, and its results do not.
KINESIN_1 = Motor(
    name="kinesin-1",
    speed=790.0,
    stall_force=7.0,
    diffusivity=2500.0,
    attachment_rate=4.0,
    detachment=DoubleExponential(9.1, 0.7, THERMAL_ENERGY / 0.3, THERMAL_ENERGY / 2.0),
    tether=Hookean(0.25),
)
KINESIN_2 = Motor(
    name="kinesin-2",
    speed=500.0,
    stall_force=7.0,
    diffusivity=750.0,
    attachment_rate=16.0,
    detachment=DoubleExponential(5.6, 2.3, THERMAL_ENERGY / 0.4, THERMAL_ENERGY / 2.1),
    tether=Hookean(0.25),
)

# Chapter 15 fits this to measured run lengths, velocities and unbinding rates, from 20 pN of assisting load to
# 25 pN of hindering. Its tether, noise and attachment rate are still the paper's, since those data do not decide them.
KINESIN_1_FITTED = replace(
    KINESIN_1,
    name="kinesin-1-fitted",
    speed=752.5,
    stall_force=6.856,
    force_velocity=Sigmoid(fastest=1.0256),
    detachment=Tabulated((-20.0, -2.5, -1.0, 2.0, 25.0), (30.44, 11.30, 0.2943, 1.559, 41.60), "log", "extend"),
)
