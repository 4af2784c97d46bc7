"""The statistics of a run that theory and simulation both report."""

from dataclasses import dataclass, field, fields
from typing import Any


def _statistic(unit: str) -> Any:
    return field(metadata={"unit": unit})


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """Means unless named otherwise. A statistic that does not exist for the team or the sample is None.

    end_force: in a stationary trap, its load where a run ends. Long-run values do not exist there.
    """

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
    end_force: float | None = None


UNITS: dict[str, str] = {spec.name: spec.metadata["unit"] for spec in fields(Statistics) if spec.metadata}
TRAP_UNITS = UNITS | {"end_force": "pN"}


def units_of(*results: Statistics) -> dict[str, str]:
    """Return the units of the statistics to show, by name. `end_force` is left out unless one of `results` has it."""
    return UNITS if all(getattr(result, "end_force", None) is None for result in results) else TRAP_UNITS
