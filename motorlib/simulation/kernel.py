"""The scalar half of the simulator: what happens to a lane between blocks of steps.

plain.py has the model's equations and the same simulation as a plain loop. Read it first. The kernel makes 16 runs at
once, one in each lane of a vector. block.py takes all lanes through a block of time steps. This file then carries out
each lane's attachment or detachment, records what is asked for, and starts a new run in each lane that is free.

Events are timed by their integrated hazard. After each event a lane draws an exponential number of mean 1, its
`budget`, and the next event comes when the sum of all motors' switching rates, times dt, has used that up.
"""

import math
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable

from . import layout as at
from .block import step_block
from .caching import cached
from .frames import has_room_for_frames, record_block_frames, record_frame
from .generators import normal, seed_lane, uniform
from .layout import LANES, KernelOptions, Lanes, Model, Snapshots
from .peaks import begin_peak, end_peak, follow_peak

_JIT_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
# The kernel allocates nothing, and counting references to a table that threads share would make them contend.
with suppress(ImportError, AttributeError):  # the option is private, and without it the kernel is only slower
    from numba.core.cpu import CPUTargetOptions

    _ = CPUTargetOptions._nrt
    _JIT_OPTIONS["_nrt"] = False
scalar = register_jitable(**_JIT_OPTIONS)


@scalar
def _snapshot(lanes: Lanes, lane: int, snapshots: Snapshots, row: int, ended: bool) -> None:
    """Copy a lane's state to one row of `snapshots`."""
    snapshots.steps[row] = lanes.steps[lane]
    snapshots.cargo[row] = lanes.cargo[lane]
    snapshots.cycles[row] = lanes.cycles[lane]
    snapshots.attached[row] = lanes.attached[lane]
    snapshots.ended[row] = ended
    snapshots.peak[row] = lanes.peak[lane]
    for m in range(len(lanes.extension)):
        snapshots.extension[row, m] = lanes.extension[m, lane]


@scalar
def _enter_state(model: Model, lanes: Lanes, lane: int) -> None:
    """Set a lane's rows of the table and its cargo's coefficients for its attachment state, and draw its budget.

    In each time step the cargo then moves by MOBILITY × net force + FOLLOW × Σ κ dX + KICK × a normal number.
    """
    stiffness = model.trap_stiffness  # of everything that holds the cargo
    friction = model.cargo_friction  # of the cargo with the detached motors that it drags
    pull_variance = 0.0  # of Σ κ dX over the gliding motors, in one time step
    for m in range(len(model.middles)):
        attached = lanes.attached[lane] >> m & 1
        lanes.middles[m, lane] = model.middles[m, attached]
        lanes.step_sizes[m, lane] = model.step_sizes[m] * attached
        if attached:
            stiffness += model.stiffness[m]
            if not model.step_sizes[m]:
                pull_variance += (model.stiffness[m] * model.table[model.middles[m, 1], at.NOISE]) ** 2
        else:
            friction += model.friction[m]
    if model.cargo_rule == at.ORNSTEIN_UHLENBECK:
        # The exact Ornstein-Uhlenbeck step towards a centre M that itself drifts and diffuses.
        x = stiffness * model.dt / friction  # the time step over the cargo's relaxation time τ
        relaxed = -math.expm1(-x)
        mean_decay = relaxed / x  # the mean of exp(-t / τ) over the step
        mean_squared_decay = -math.expm1(-2 * x) / (2 * x)
        mobility = relaxed / stiffness
        follow = (1 - mean_decay) / stiffness
        variance = 2 * x * mean_squared_decay * model.thermal_energy / stiffness
        variance += pull_variance / stiffness**2 * max(mean_squared_decay - mean_decay**2, 0.0)
        # Samples a step apart average out more slowly than the cargo's path does. Moving each this share of the way
        # to M gives a window's mean load the variance that it should have.
        lanes.block[at.SMOOTHING, lane] = (1 - math.sqrt(math.tanh(x / 2) / (x / 2))) * model.trap_stiffness / stiffness
    else:
        mobility = model.dt / (model.cargo_friction if model.cargo_rule == at.EULER else friction)
        follow = 0.0
        variance = 2 * model.thermal_energy * mobility
    lanes.block[at.MOBILITY, lane] = mobility
    lanes.block[at.FOLLOW, lane] = follow
    lanes.block[at.KICK, lane] = math.sqrt(variance)
    lanes.budget[lane] = -math.log(uniform(lanes.streams, lane))
    # The first sample stands for half a step, which rounds event times to the nearest step instead of up.
    lanes.block[at.WEIGHT, lane] = 0.5


@scalar
def _hazard(model: Model, lanes: Lanes, lane: int, m: int) -> float:
    """Return motor m's rate of attaching or detaching, times dt, at its present extension in this lane."""
    return model.table[lanes.offsets[m, lane] // at.ROW_BYTES, at.HAZARD]


@scalar
def _choose_motor(model: Model, lanes: Lanes, lane: int) -> int:
    """Return the index of the motor that switches, drawn in proportion to its rate, or -1 if one has left the table."""
    total = 0.0
    for m in range(len(model.middles)):
        total += _hazard(model, lanes, lane, m)
    if total > at.OFF_TABLE_HAZARD / 2:
        return -1
    left = total * uniform(lanes.streams, lane)
    chosen = -1
    for m in range(len(model.middles)):
        rate = _hazard(model, lanes, lane, m)
        if left > 0 and rate > 0:
            chosen = m
            left -= rate
    return chosen


@scalar
def _landing_place(model: Model, lanes: Lanes, lane: int, m: int) -> float:
    """Return the extension (nm) at which motor m attaches, in the splitting scheme.

    It is drawn from the Boltzmann density of the motor's tether, unless the motor has only just let go.
    """
    if model.cargo_rule == at.ORNSTEIN_UHLENBECK:
        return math.sqrt(model.thermal_energy / model.stiffness[m]) * normal(lanes.streams, lane)
    if lanes.steps[lane] - lanes.released[m, lane] < model.memory[m]:
        # The vector loop has followed it roughly, and its tether's pull is still to come.
        return lanes.extension[m, lane] + model.table[lanes.offsets[m, lane] // at.ROW_BYTES, at.DRIFT]
    places, chances = model.landing_places, model.landing_chances
    chance = uniform(lanes.streams, lane)
    high = np.searchsorted(chances[m], chance)
    low = high - 1
    share = (chance - chances[m, low]) / (chances[m, high] - chances[m, low])
    return places[m, low] + share * (places[m, high] - places[m, low])


@scalar
def _handle_stop(
    model: Model, options: KernelOptions, lanes: Lanes, lane: int, snapshots: Snapshots, switched: bool
) -> bool:
    """Deal with a lane that has stopped, for an event if `switched` and otherwise for a snapshot.

    Returns False if a tether has left the table of laws, and True otherwise.
    """
    ended = False
    if switched:
        m = _choose_motor(model, lanes, lane)
        if m < 0:
            return False
        # A finished run keeps its last motor marked as attached, since M is read from it.
        ended = lanes.attached[lane] == 1 << m
        if not ended:
            lanes.attached[lane] ^= 1 << m
            if lanes.attached[lane] >> m & 1:
                lanes.cycles[lane] += 1
                if model.cargo_rule != at.EULER:
                    lanes.extension[m, lane] = _landing_place(model, lanes, lane, m)
            else:
                lanes.released[m, lane] = lanes.steps[lane]
            _enter_state(model, lanes, lane)

    over = ended or lanes.steps[lane] == options.max_steps
    if over and options.steps_per_slide:
        end_peak(model, options.steps_per_slide, lanes, lane)
    if not switched:
        lanes.pause[lane] = min(lanes.pause[lane] + options.steps_per_snapshot, options.max_steps)
    if options.tracing:
        _snapshot(lanes, lane, snapshots, lanes.progress[at.TRACE_ROWS], ended)
        lanes.progress[at.TRACE_ROWS] += 1
    elif over or not switched:
        _snapshot(lanes, lane, snapshots, lanes.run[lane] + (0 if over else len(options.starts)), ended)
    if over:
        lanes.run[lane] = -1
    return True


@scalar
def _begin_run(model: Model, options: KernelOptions, lanes: Lanes, lane: int) -> None:
    """Start the thread's next run in this lane. As in the paper, every motor and the cargo start at zero."""
    run = lanes.run[lane] = lanes.progress[at.NEXT_RUN]
    lanes.progress[at.NEXT_RUN] += options.threads
    seed_lane(lanes.streams, lanes.words, lane, options.key, run)
    lanes.steps[lane] = 0
    lanes.cycles[lane] = 1
    lanes.cargo[lane] = 0.0
    lanes.attached[lane] = options.starts[run]
    lanes.pause[lane] = min(options.steps_per_snapshot, options.max_steps)
    for m in range(len(model.middles)):
        lanes.extension[m, lane] = 0.0
        lanes.released[m, lane] = 0
    if model.cargo_rule == at.LEIMKUHLER_MATTHEWS:
        lanes.block[at.LAST_NORMAL, lane] = normal(lanes.streams, lane)
    begin_peak(lanes, lane)
    if options.steps_per_frame:
        record_frame(lanes, lane, 0, 0.0)
    _enter_state(model, lanes, lane)


def _compile() -> Callable[..., int]:
    """Return the kernel's entry point, `advance`, as a jitted function that is cached on disk."""
    compiled_in = ("simd", "generators", "layout", "block", "peaks", "frames")
    sources = [Path(__file__).with_name(f"{name}.py") for name in compiled_in]
    stamp = zlib.crc32(b"".join(source.read_bytes() for source in sources))

    def advance(model: Model, options: KernelOptions, lanes: Lanes, snapshots: Snapshots, blocks: int) -> int:
        """Advance one thread's runs by at most `blocks` blocks, and return BUSY, FINISHED or OFF_TABLE.

        It returns early if its buffer of frames is nearly full. Short calls leave the caller able to stop.
        """
        _ = stamp  # numba keys its cache on this file and on closure variables, and would miss edits to the others
        for _ in range(blocks):
            if not has_room_for_frames(model, lanes):
                break
            busy = False
            for lane in range(LANES):
                if lanes.run[lane] < 0 and lanes.progress[at.NEXT_RUN] < len(options.starts):
                    _begin_run(model, options, lanes, lane)
                running = lanes.run[lane] >= 0
                busy |= running
                lanes.block[at.LIMIT, lane] = lanes.pause[lane] - lanes.steps[lane] if running else 0
                lanes.block[at.BUDGET, lane] = max(lanes.budget[lane], 0.0)
                lanes.block[at.SPRING, lane] = model.trap_stiffness * lanes.cargo[lane]
            if not busy:
                return at.FINISHED
            step_block(model, lanes)
            for lane in range(LANES if options.steps_per_slide else 0):
                follow_peak(model, options.steps_per_slide, lanes, lane)
            for lane in range(LANES if options.steps_per_frame else 0):
                record_block_frames(model, options.steps_per_frame, lanes, lane)
            for lane in range(LANES):
                if lanes.run[lane] < 0:
                    continue
                spent = lanes.block[at.SPENT, lane]
                lanes.cargo[lane] += lanes.block[at.MOVED, lane]
                lanes.steps[lane] += int(lanes.block[at.TAKEN, lane])
                lanes.budget[lane] -= spent
                lanes.block[at.WEIGHT, lane] = 1.0
                switched = spent > lanes.block[at.BUDGET, lane]
                stopped = switched or lanes.steps[lane] == lanes.pause[lane]
                if stopped and not _handle_stop(model, options, lanes, lane, snapshots, switched):
                    return at.OFF_TABLE
        return at.BUSY

    return cached(njit(nogil=True, **_JIT_OPTIONS)(advance))


advance = _compile()
