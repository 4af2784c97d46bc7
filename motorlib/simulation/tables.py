"""A team's laws, averaged over narrow cells of tether extension, for the kernel to look up.

Every law takes this path, built in or not. A cell is a thirty-second of the cargo's thermal spread, and that spread
smooths the steps between cells, so the error is of order 1/32² / 12, or one part in 10,000.
"""

import math

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..model.laws import Array
from ..model.response import Response
from .layout import EULER, LEIMKUHLER_MATTHEWS, OFF_TABLE_HAZARD, Model
from .schemes import cargo_rule, steepest_slopes
from .step_counts import rounded_normal
from .typical import TypicalValues, boltzmann

MAX_HALF_CELLS = 2**20  # single precision still rounds to the right cell, and byte offsets fit 32 bits
MEMORY = 4.0  # forgetting times, after which a landing place is drawn afresh
SMALLEST_STEP = 1e-12  # nm; finer steps have no noise to speak of, and their count would overflow


def build_model(typical: TypicalValues, scheme: str, dt: float, widening: int = 1) -> Model:
    """Return the team as the kernel reads it, for this scheme and time step (s).

    widening: a factor on the range of extensions. A wider table has the same cells and more, so it changes no run.
    """
    team, responses = typical.setup.team, typical.setup.responses
    thermal = math.sqrt(team.thermal_energy / (typical.stiffness.max() + team.trap_stiffness))
    forces = 3 * typical.working_force * np.array([-1, 1])
    reach = max(abs(response.extension_at(forces)).max() + _step_size(response) for response in responses)
    law_scale = min(motor.stall_force / k for motor, k in zip(team.motors, typical.stiffness, strict=True))
    cell = float(f"{max(min(thermal, law_scale / 4) / 32, reach / 2**15):.3g}")
    half_cells = math.ceil(reach / cell) * widening
    if half_cells > MAX_HALF_CELLS:
        raise ValueError(
            f"a tether stretched beyond {half_cells * cell / 4:.3g} nm. Either nothing in these laws holds the "
            "motors together, or dt is unstable where the tether is stiffest: try a smaller dt"
        )

    # The table has two blocks of rows for each kind of motor: first detached, then attached.
    kinds = list(dict.fromkeys(responses))
    rule = cargo_rule(typical, scheme)
    slopes = dict(zip(responses, steepest_slopes(typical, scheme, dt), strict=True))
    edges = cell * (np.arange(-half_cells, half_cells + 2) - 0.5)
    blocks = []
    for response in kinds:
        detached_slope, attached_slope = slopes[response]
        force, _, _ = laws = _cell_averages(response, edges, dt)
        blocks.append(_detached_rows(response, _softened(force, detached_slope * cell), edges, dt, rule))
        blocks.append(_attached_rows(response, laws, attached_slope, cell, dt, team.cargo_friction))
    step_sizes = np.array([_step_size(response) for response in responses])
    backstep_rates = np.array([motor.backstep_rate for motor in team.motors]) * (step_sizes > 0)
    backstep_centres, backstep_widths = rounded_normal(backstep_rates * dt)
    block_indices = np.array([[2 * kinds.index(response), 2 * kinds.index(response) + 1] for response in responses])
    # A frozen lane idles until its block ends, so blocks are shorter where events come more often.
    events = dt * np.minimum(typical.detachment, typical.attachment).sum()
    longest = max(8, 192 // (len(team.motors) + 1))  # a block's noise has to stay in the first-level cache
    places, weights = np.swapaxes([boltzmann(response, 0.0) for response in responses], 0, 1)
    below = cumulative_trapezoid(weights, initial=0)
    return Model(
        table=np.vstack(blocks, dtype=np.float32),
        middles=block_indices * (2 * half_cells + 1) + half_cells,
        half_cells=half_cells,
        cell=cell,
        stiffness=np.round(typical.stiffness, 9).astype(np.float32),
        friction=np.array([motor.friction for motor in team.motors]),
        step_sizes=step_sizes,
        stepping=sum(1 << i for i, size in enumerate(step_sizes) if size),
        backstepping=sum(1 << i for i, rate in enumerate(backstep_rates) if rate),
        backstep_centres=backstep_centres.astype(np.float32),
        backstep_widths=backstep_widths.astype(np.float32),
        directions=np.array([motor.direction for motor in team.motors], np.float32),
        draws=len(team.motors) + 1 + int(np.count_nonzero(backstep_rates)),
        landing_places=np.ascontiguousarray(places),
        landing_chances=below / below[:, -1:],
        memory=MEMORY * typical.forgetting_time / dt,
        trap_force=team.trap_force,
        trap_stiffness=team.trap_stiffness,
        cargo_friction=team.cargo_friction,
        thermal_energy=team.thermal_energy,
        dt=dt,
        cargo_rule=rule,
        block_steps=min(longest, max(8, int(1 / math.sqrt(events + 1e-9)))),
    )


def _step_size(response: Response) -> float:
    """Return the motor's step size (nm), or zero if it glides or its steps are too fine to count."""
    size = response.motor.step_size or 0.0
    return size if size > SMALLEST_STEP else 0.0


def _cell_averages(response: Response, edges: Array, dt: float) -> Array:
    """Return three rows: an attached motor's force (pN), drift (nm) and hazard in a time step, averaged over each cell.

    The cells lie between these `edges` (nm).
    """
    # A cell that holds a break is averaged in pieces, or a jump in a law would be misplaced by half a cell.
    pieces = np.union1d(edges, response.breaks[(edges[0] < response.breaks) & (response.breaks < edges[-1])])
    force = response.force((pieces[1:] + pieces[:-1]) / 2)
    values = np.array([force, response.drift(force) * dt, response.detachment_rate(force) * dt]) * np.diff(pieces)
    return np.add.reduceat(values, np.searchsorted(pieces, edges[:-1]), axis=1) / np.diff(edges)


def _softened(force: Array, most: float) -> Array:
    """Return the force, made to rise by at most `most` (pN) a cell outwards from the middle. Steeper is unstable."""
    middle = len(force) // 2
    surplus = np.maximum(np.diff(force) - most, 0)
    return force + np.concatenate([np.cumsum(surplus[:middle][::-1])[::-1], [0], -np.cumsum(surplus[middle:])])


def _detached_rows(response: Response, force: Array, edges: Array, dt: float, rule: int) -> Array:
    """Return the rows for a detached motor, whose tether has this `force` (pN) in the cells between `edges` (nm).

    In the Euler scheme it diffuses on its tether. In the splitting scheme it does not pull on the cargo, and its
    position is drawn when it attaches. But on a slack tether it may come back before it has crossed the slack. For that
    case it is followed by the implicit Euler rule, which is rough at this step but always stable.
    """
    mobility = dt / response.motor.friction
    noise = math.sqrt(2 * response.thermal_energy * mobility)
    hazard = np.full(len(force), response.motor.attachment_rate * dt)
    if rule == EULER:
        hazard[[0, -1]] = OFF_TABLE_HAZARD
        return _rows(force, -mobility * force, hazard, noise)
    if rule == LEIMKUHLER_MATTHEWS:
        extensions = (edges[1:] + edges[:-1]) / 2
        pulled_back = np.interp(extensions, response.extensions + mobility * response.forces, response.extensions)
        return _rows(0.0, pulled_back - extensions, hazard, noise)
    return _rows(0.0, 0.0, hazard, 0.0)


def _attached_rows(response: Response, laws: Array, slope: float, cell: float, dt: float, friction: float) -> Array:
    """Return the rows for an attached motor, whose tether is made no steeper than `slope` (pN/nm).

    For a stepping motor, DRIFT and NOISE hold the centre and the width of its count of steps (see step_counts.py), and
    the sign of NOISE is their direction. `cell` is a cell's width (nm), and `friction` is the cargo's.
    """
    force, drift, hazard = laws.copy()
    softer = _softened(force, slope * cell)
    for altered in (np.flatnonzero(softer < force), np.flatnonzero(softer > force)[::-1]):
        if len(altered):
            drift[altered] = response.drift(softer[altered]) * dt
            cells_per_piconewton = dt / friction / cell
            true_pace, pace = (cells_per_piconewton * abs(each[altered]) for each in (force, softer))
            hazard[altered] = _recoil_hazard(hazard[altered], true_pace, pace)
    hazard[[0, -1]] = OFF_TABLE_HAZARD
    if size := _step_size(response):
        # The kernel draws the steps at backstep_rate separately. The others all go one way at any one force, and
        # make up the rest of the drift.
        signed_count = drift / size + response.motor.direction * response.motor.backstep_rate * dt
        centre, width = rounded_normal(abs(signed_count))
        return _rows(softer, centre, hazard, np.copysign(width, signed_count))
    return _rows(softer, drift, hazard, math.sqrt(2 * response.motor.diffusivity * dt))


def _rows(force: Array | float, drift: Array | float, hazard: Array, noise: Array | float) -> Array:
    """Return rows of the table, with the columns FORCE, DRIFT, HAZARD and NOISE."""
    return np.column_stack(np.broadcast_arrays(force, drift, hazard, noise))


def _recoil_hazard(hazard: Array, true_pace: Array, pace: Array) -> Array:
    """Return the hazard of a time step that starts in the softened part of a tether, whose cells are listed outwards.

    A motor's step can throw it there. The cargo then recoils at `pace` cells a time step, where the real tether
    would move it at `true_pace`, so it is charged what the real one would collect over the same cells.
    """
    start = np.arange(len(hazard))
    end = np.maximum(start - pace, 0)
    collected = np.cumsum(hazard / true_pace)
    share_outside = 1 - (start - end) / pace
    return np.maximum(collected - np.interp(end, start, collected) + share_outside * hazard[0], 0)
