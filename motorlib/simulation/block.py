"""The vector loop: a block of time steps for every lane, the same for all schemes and laws.

plain.py has the model's equations and the plain loop that this vectorises. Read it first. Here its laws are rows of a
table, its tests for an event are one hazard that runs out, and each `if` is a factor of 0 or 1.

Every variable holds one number for each lane. simd.py has the operations on them, such as fma(a, b, c) = a b + c.
"""

from typing import Any

from . import layout as at
from .generators import fill_normals
from .layout import Lanes, Model
from .simd import bits_of, floats, fma, from_bits, inlined, keep_unless_above, load, look_up, maximum, minimum, store

# Adding 1.5 * 2**23 rounds a float to a whole number and leaves that number in its low bits.
_ROUNDER, _ROUNDER_BITS = 12582912.0, 0x4B400000
_SIGN_BIT = 0x80000000


@inlined
def _locate(model: Model, lanes: Lanes, m: int, extension: Any) -> None:
    """Store in `lanes.offsets` where each lane finds motor m's laws in the table, given its `extension` (nm)."""
    reach = model.half_cells * model.cell
    cell = bits_of(fma(minimum(maximum(extension, -reach), reach), 1 / model.cell, _ROUNDER)) - _ROUNDER_BITS
    store(lanes.offsets, m, (cell + load(lanes.middles, m)) << 4)  # times ROW_BYTES


@inlined
def _count(draw: Any) -> Any:
    """The whole number of steps that a normal `draw` stands for: max(0, round(draw)). See step_counts.py."""
    return (maximum(draw, 0.0) + _ROUNDER) - _ROUNDER


@inlined
def _whole_steps(draw: Any, amplitude: Any, size: Any) -> Any:
    """A stepping motor's displacement (nm): a count of steps of this `size`, in the direction of `amplitude`.

    `size` is zero in a lane whose motor is detached, and there the draw is the displacement itself.
    """
    step = from_bits(bits_of(size) | (bits_of(amplitude) & _SIGN_BIT))
    return fma(_count(draw), step, keep_unless_above(draw, size, 0.0))


@inlined
def _back_steps(model: Model, lanes: Lanes, m: int, normal: Any) -> Any:
    """The displacement (nm) from the steps that motor `m` takes at its backstep_rate. It is zero while detached."""
    count = _count(fma(model.backstep_widths[m], normal, model.backstep_centres[m]))
    return count * load(lanes.step_sizes, m) * -model.directions[m]


@inlined
def step_block(model: Model, lanes: Lanes) -> None:
    """Advance every lane by a block. Constant arguments let the compiler drop what a team does not use."""
    averaged = model.cargo_rule == at.LEIMKUHLER_MATTHEWS
    if model.stepping:
        _time_steps(model, lanes, model.stepping, averaged)
    elif averaged:
        _time_steps(model, lanes, 0, True)
    else:
        _time_steps(model, lanes, 0, False)


@inlined
def _time_steps(model: Model, lanes: Lanes, stepping: int, averaged: bool) -> None:
    """Take all lanes through one block of time steps, and leave SPENT, MOVED and TAKEN in `lanes.block`.

    A lane stops where its budget of hazard runs out, or at its step limit, and waits for the end of the block.

    stepping: a bit for each motor that steps.
    averaged: whether the cargo's noise is the mean of two successive normal numbers, after Leimkuhler and Matthews.
    """
    extension, noise, block = lanes.extension, lanes.noise, lanes.block
    n = len(model.middles)  # the number of motors
    for m in range(n):
        _locate(model, lanes, m, load(extension, m))
    weight = load(block, at.WEIGHT)
    live = floats(1.0)  # 1 in a lane that is still going, and 0 in one that has stopped
    last_normal = load(block, at.LAST_NORMAL)
    spent, moved, taken = floats(0.0), floats(0.0), floats(0.0)
    impulse = floats(0.0)  # the trap's load less trap_force, summed over the block's time steps
    filled = 0  # rows of noise
    for step in range(model.block_steps):
        # This time step's rows of noise are one for each motor, one for the cargo, and one for each backstep_rate.
        first = step * model.draws
        backstep_row = first + n + 1
        # A step mostly waits on its own table look-ups, so later steps' noise is made in the gaps.
        filled = fill_normals(lanes.words, noise, filled, first + 3 * model.draws)
        net_force = floats(-model.trap_force)
        hazard = floats(0.0)
        pull = floats(0.0)  # Σ κ dX, the force that the motors add within this time step
        for m in range(n):
            force, drift, rate, amplitude = look_up(model.table, lanes.offsets, m)
            dx = fma(amplitude, load(noise, first + m), drift)
            if stepping >> m & 1:
                dx = _whole_steps(dx, amplitude, load(lanes.step_sizes, m))
                if model.backstepping >> m & 1:
                    dx = dx + _back_steps(model, lanes, m, load(noise, backstep_row))
                    backstep_row += 1
            store(noise, first + m, dx)  # kept in place of its noise until the cargo's move is known
            net_force = net_force + force
            hazard = hazard + rate
            pull = fma(model.stiffness[m], dx, pull)

        normal = load(noise, first + n)
        if model.trap_stiffness:
            spring = fma(model.trap_stiffness, moved, load(block, at.SPRING))
            net_force = net_force - spring
            # The row of noise that has just been read keeps the block's running sum, for peaks.py.
            impulse = impulse + fma(load(block, at.SMOOTHING), net_force, spring)
            store(noise, first + n, impulse)

        live = keep_unless_above(live, step + 1, load(block, at.LIMIT))
        spent = fma(live * weight, hazard, spent)
        live = keep_unless_above(live, spent, load(block, at.BUDGET))
        weight = floats(1.0)

        if averaged:
            mean_normal = (normal + last_normal) * 0.5
            last_normal = fma(live, normal - last_normal, last_normal)
            normal = mean_normal
        dz = fma(load(block, at.FOLLOW), pull, load(block, at.KICK) * normal)
        dz = fma(load(block, at.MOBILITY), net_force, dz)
        moved = fma(live, dz, moved)
        taken = taken + live
        for m in range(n):
            stretched = fma(live, load(noise, first + m) - dz, load(extension, m))
            store(extension, m, stretched)
            _locate(model, lanes, m, stretched)
        store(noise, first, moved)  # this row of noise is spent, and keeps the cargo's path for frames.py
    store(block, at.LAST_NORMAL, last_normal)
    store(block, at.SPENT, spent)
    store(block, at.MOVED, moved)
    store(block, at.TAKEN, taken)
