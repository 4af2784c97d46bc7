"""A team's laws, averaged over narrow cells of tether extension, for the kernel to look up.

Every law takes this path, built in or not. A cell is a thirty-second of the cargo's thermal spread, and that spread
smooths the steps between cells, so the error is of order 1/32² / 12, or one part in 10,000.
"""

import math

import numpy as np

from ..model.response import Response
from .layout import HAZARD, OFF_TABLE_HAZARD, Model
from .schemes import Survey

MAX_HALF_CELLS = 2**20  # single precision still rounds to the right cell, and byte offsets fit 32 bits


def build_model(scales: Survey, scheme: str, dt: float, widening: int = 1) -> Model:
    """A wider table has the same cells and more of them, so widening changes no run."""
    team = scales.team
    thermal = math.sqrt(team.thermal_energy / scales.stiffness.max())
    forces = 3 * scales.working_force * np.array([-1, 1])
    reach = max(abs(motor.extension_at(forces)).max() for motor in scales.responses)
    law_scale = min(motor.stall_force / k for motor, k in zip(team.motors, scales.stiffness, strict=True))
    cell = float(f"{max(min(thermal, law_scale / 4) / 32, reach / 2**15):.3g}")
    half_cells = math.ceil(reach / cell) * widening
    if half_cells > MAX_HALF_CELLS:
        raise ValueError(
            f"a tether stretched beyond {half_cells * cell / 4:.3g} nm. Either nothing in these laws holds the "
            "motors together, or dt is unstable where the tether is stiffest: try a smaller dt"
        )

    kinds = list(dict.fromkeys(scales.responses))
    splitting = scheme == "splitting"
    table = np.vstack([_rows(motor, team.thermal_energy, dt, splitting, cell, half_cells) for motor in kinds])
    parts = np.array([[2 * kinds.index(motor), 2 * kinds.index(motor) + 1] for motor in scales.responses])
    # A frozen lane idles until its block ends, so blocks are shorter where events come more often.
    events = dt * np.minimum(scales.detachment, scales.attachment).sum()
    longest = max(8, 192 // (len(team.motors) + 1))  # a block's noise has to stay in the first-level cache
    return Model(
        table=table,
        middles=parts * (2 * half_cells + 1) + half_cells,
        half_cells=half_cells,
        cell=cell,
        stiffness=np.round(scales.stiffness, 9).astype(np.float32),
        friction=np.array([motor.friction for motor in team.motors]),
        trap_force=team.trap_force,
        cargo_friction=team.cargo_friction,
        thermal_energy=team.thermal_energy,
        dt=dt,
        splitting=splitting,
        block_steps=min(longest, max(8, int(1 / math.sqrt(events + 1e-9)))),
    )


def _rows(motor: Response, kt: float, dt: float, splitting: bool, cell: float, half_cells: int) -> np.ndarray:
    """A motor's detached rows, then its attached rows."""
    edges = cell * (np.arange(-half_cells, half_cells + 2) - 0.5)
    # A cell that holds a break is averaged in pieces, or a jump in a law would be misplaced by half a cell.
    pieces = np.union1d(edges, motor.breaks[(edges[0] < motor.breaks) & (motor.breaks < edges[-1])])
    force = motor.force((pieces[1:] + pieces[:-1]) / 2)
    values = np.array([force, motor.drift(force) * dt, motor.detachment_rate(force) * dt]) * np.diff(pieces)
    force, drift, hazard = np.add.reduceat(values, np.searchsorted(pieces, edges[:-1]), axis=1) / np.diff(edges)

    ones, mobility = np.ones_like(force), dt / motor.motor.friction
    attached = np.column_stack([force, drift, hazard, ones * math.sqrt(2 * motor.motor.diffusivity * dt)])
    detached = np.column_stack([force, -mobility * force, ones, ones * math.sqrt(2 * kt * mobility)])
    if splitting:
        detached[:] = 0  # not followed; its position is drawn when it attaches
    detached[:, HAZARD] = motor.motor.attachment_rate * dt
    for rows in [attached] if splitting else [attached, detached]:
        rows[[0, -1], HAZARD] = OFF_TABLE_HAZARD
    return np.vstack([detached, attached]).astype(np.float32)
