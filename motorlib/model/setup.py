"""How a run is set up and observed: the one record that every theory, the simulator and a fit begin from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .checks import choice
from .equilibrium import Cargo, CargoAverages, LoneMotor, lone_averages, lone_motor
from .response import Response, responses
from .team import Team

END_POINTS = ("tracking", "cargo")
Start = str | Sequence[int]
Attached = tuple[bool, ...]


@dataclass(frozen=True, eq=False)
class Setup:
    """A team with the two options that define a run. `predict`, `simulate` and `fit` each make one of their arguments.

    It also keeps what all methods need and is costly to work out, such as each motor's `Response`.

    start: which motors are attached when a run begins: "all", "one" (picked by attachment rate), or a flag for each.
    observe: where a run's length ends: at the "tracking" variable M, or at the "cargo".
    """

    team: Team
    start: Start = "all"
    observe: str = "tracking"

    def __post_init__(self) -> None:
        if not isinstance(self.team, Team):
            kind = type(self.team).__name__
            raise TypeError(f"team must be a Team, such as Team(motors=(KINESIN_1, KINESIN_2)), not {kind}")
        choice("observe", self.observe, END_POINTS)
        _ = self.starts  # so that a bad start is refused here

    @cached_property
    def starts(self) -> dict[Attached, float]:
        """The probability of each set of motors being attached when a run begins."""
        start = self.start
        n = len(self.team.motors)
        if not isinstance(start, str):
            flags = list(start) if isinstance(start, Sequence | np.ndarray) else []
            if len(flags) != n or any(flag not in (0, 1) for flag in flags) or not any(flags):
                raise ValueError(
                    f"start must be 'all', 'one', or a 1 (attached) or 0 (detached) for each of the {n} motors "
                    f"with at least one 1, not {start!r}"
                )
            return {tuple(map(bool, flags)): 1.0}
        if choice("start", start, ("all", "one")) == "all" or n == 1:
            return {(True,) * n: 1.0}
        rates = [motor.attachment_rate for motor in self.team.motors]
        if not any(rates):
            raise ValueError("start='one' picks a motor by its attachment_rate, and every one of them is zero")
        return {tuple(j == i for j in range(n)): rate / sum(rates) for i, rate in enumerate(rates) if rate > 0}

    @cached_property
    def responses(self) -> tuple[Response, ...]:
        """Each motor's laws, as functions of its tether's extension and force."""
        return responses(self.team)

    def cargo(self, attached: Iterable[int] | None = None) -> Cargo:
        """Return the cargo as it is held by the motors with these indices, or by all of them."""
        holding = self.responses if attached is None else [self.responses[i] for i in attached]
        return Cargo(holding, self.team.trap_force, self.team.cargo_friction, self.team.trap_stiffness)

    @cached_property
    def lone_averages(self) -> tuple[CargoAverages, ...]:
        """The averages over the cargo's position, for each motor when it is the only one attached."""
        self.require_constant_load("a lone motor's average")
        load, friction = self.team.trap_force, self.team.cargo_friction
        found = {response: lone_averages(response, load, friction) for response in dict.fromkeys(self.responses)}
        return tuple(found[response] for response in self.responses)

    @cached_property
    def alone(self) -> tuple[LoneMotor, ...]:
        """Each motor's velocity, diffusivity and detachment rate when it is the only one attached."""
        load, friction = self.team.trap_force, self.team.cargo_friction
        return tuple(
            lone_motor(r, load, friction, at) for r, at in zip(self.responses, self.lone_averages, strict=True)
        )

    @cached_property
    def clamped(self) -> "Setup":
        """This setup in a force clamp: the trap has no stiffness, so that the load stays at trap_force."""
        return replace(self, team=replace(self.team, trap_stiffness=0.0)) if self.team.trap_stiffness else self

    def require_constant_load(self, subject: str) -> None:
        """Raise a ValueError if the team is in a stationary trap. `subject` names what cannot take one."""
        if self.team.trap_stiffness:
            raise ValueError(
                f"{subject} is for a constant load, and this team has a trap_stiffness of "
                f"{self.team.trap_stiffness:g} pN/nm. In a stationary trap use method='finite_rate', or simulate"
            )

    def require_an_end(self, rates: Sequence[float], remedy: str) -> None:
        """Refuse a team in which a motor whose detachment rate is zero can come to hold the cargo.

        rates: each motor's detachment rate (1/s) when it is the last one attached.
        remedy: a sentence that ends the message.
        """
        for i, (motor, rate) in enumerate(zip(self.team.motors, rates, strict=True)):
            if rate == 0 and (motor.attachment_rate > 0 or any(state[i] for state in self.starts)):
                raise ValueError(f"this team can never detach: motor {i + 1} ({motor.name}) has a zero rate. {remedy}")
