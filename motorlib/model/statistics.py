"""The statistics of a run that theory and simulation both report, and how a run starts and is observed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from .checks import choice
from .team import Team

END_POINTS = ("tracking", "cargo")
Start = str | Sequence[int]
Attached = tuple[bool, ...]


def _statistic(unit: str) -> Any:
    return field(metadata={"unit": unit})


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """Means unless named otherwise. A statistic that does not exist for the team or the sample is None."""

    velocity: float = _statistic("nm/s")
    diffusivity: float = _statistic("nm²/s")
    long_run_velocity: float | None = _statistic("nm/s")
    long_run_diffusivity: float | None = _statistic("nm²/s")
    cycles: float | None = _statistic("")
    run_time: float | None = _statistic("s")
    run_length: float | None = _statistic("nm")
    run_time_variance: float | None = _statistic("s²")
    run_length_variance: float | None = _statistic("nm²")
    run_covariance: float | None = _statistic("nm s")


UNITS: dict[str, str] = {spec.name: spec.metadata["unit"] for spec in fields(Statistics)}


def starting_states(team: Team, start: Start) -> dict[Attached, float]:
    """The probability of each set of motors being attached when a run begins."""
    n = len(team.motors)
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
    rates = [motor.attachment_rate for motor in team.motors]
    if not any(rates):
        raise ValueError("start='one' picks a motor by its attachment_rate, and every one of them is zero")
    return {tuple(j == i for j in range(n)): rate / sum(rates) for i, rate in enumerate(rates) if rate > 0}


def require_an_end(team: Team, rates: Sequence[float], starts: dict[Attached, float], remedy: str) -> None:
    """Refuse a team in which a motor with a zero detachment rate can come to hold the cargo."""
    for i, (motor, rate) in enumerate(zip(team.motors, rates, strict=True)):
        if rate == 0 and (motor.attachment_rate > 0 or any(state[i] for state in starts)):
            raise ValueError(f"this team can never detach: motor {i + 1} ({motor.name}) has a zero rate. {remedy}")
