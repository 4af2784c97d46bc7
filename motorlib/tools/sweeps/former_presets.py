"""Presets as they were released before they were corrected. A sweep that was begun with one keeps its numbers."""

from typing import Any

from ...model.laws import Hookean, Sigmoid, Tabulated
from ...model.team import Motor
from ...workbook.inputs.parsing import PRESETS, describe

FORMER = [
    Motor(
        name="kinesin-1-fitted",
        speed=766.0,
        stall_force=6.806,
        diffusivity=2500.0,
        attachment_rate=4.0,
        detachment=Tabulated((-20.0, -3.0, -1.0, 2.0), (28.46, 13.70, 0.3204, 1.883), "log"),
        tether=Hookean(0.25),
        force_velocity=Sigmoid(fastest=1.032),
    ),
]


def corrected(motor: dict[str, Any]) -> tuple[str | None, dict[str, Any]]:
    """The former preset that a stored motor was made from, if any, and what the same overrides give today."""
    for former in FORMER:
        found, old, new = (_fields(each) for each in (motor, describe(former), describe(PRESETS[former.name])))
        inherited = [key for key in old | new if found.get(key, ...) == old.get(key, ...) != new.get(key, ...)]
        # One field alone may match by chance, as `beyond: null` does in most tables.
        if len(inherited) > 1 or found == old:
            kept = {key: value for key, value in found.items() if key not in inherited}
            return former.name, _description(kept | {key: new[key] for key in inherited if key in new})
    return None, motor


def _fields(motor: dict[str, Any]) -> dict[tuple[str, ...], Any]:
    """Each value of a description, under its key, or under its law's role and its key there."""
    fields: dict[tuple[str, ...], Any] = {}
    for name, value in motor.items():
        fields |= {(name, key): each for key, each in value.items()} if isinstance(value, dict) else {(name,): value}
    return fields


def _description(fields: dict[tuple[str, ...], Any]) -> dict[str, Any]:
    motor: dict[str, Any] = {}
    for (name, *key), value in fields.items():
        motor[name] = motor.get(name, {}) | {key[0]: value} if key else value
    return motor
