"""Presets as they were released before they were corrected. A sweep that was begun with one keeps its numbers."""

from dataclasses import replace
from typing import Any

from ...model.laws import Hookean, Sigmoid, Tabulated
from ...model.team import Motor
from ...workbook.inputs.parsing import PRESETS, describe, parse_motors
from ...workbook.inputs.quantities import parse_list

FORMER = {
    "kinesin-1-fitted": Motor(
        name="kinesin-1-fitted",
        speed=766.0,
        stall_force=6.806,
        diffusivity=2500.0,
        attachment_rate=4.0,
        detachment=Tabulated((-20.0, -3.0, -1.0, 2.0), (28.46, 13.70, 0.3204, 1.883), "log"),
        tether=Hookean(0.25),
        force_velocity=Sigmoid(fastest=1.032),
    ),
}


def former_team(motors: Any) -> list[dict[str, Any]]:
    """Return descriptions of the motors that this request gave with the former presets, or none if it was invalid."""
    try:
        request = [_former_motor(item) if isinstance(item, Motor) else item for item in parse_list(motors)]
        return [describe(motor) for motor in parse_motors(request, PRESETS | FORMER)]
    except (TypeError, ValueError):
        return []


def _former_motor(motor: Motor) -> Motor:
    """Return the former preset with the changes that `motor` has from today's, or `motor` if it is not from one."""
    for name, former in FORMER.items():
        today = PRESETS[name]
        if motor.name == name or motor.detachment == today.detachment:
            changes = {field: value for field, value in vars(motor).items() if value != getattr(today, field)}
            return replace(former, **changes)
    return motor
