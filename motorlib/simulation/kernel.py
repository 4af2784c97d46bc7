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

from . import layout as at
from .block import step_block
from .caching import cached
from .frames import has_room_for_frames, record_block_frames, record_frame
from .generators import normal, seed_lane, uniform
from .layout import Lanes, Model, Records, Schedule
from .peaks import begin_peak, end_peak, follow_peak
from .simd import LANES

_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
# The kernel allocates nothing, and counting references to a table that threads share would make them contend.
with suppress(ImportError, AttributeError):  # the option is private, and without it the kernel is only slower
    from numba.core.cpu import CPUTargetOptions

    _ = CPUTargetOptions._nrt
    _OPTIONS["_nrt"] = False
scalar = njit(**_OPTIONS)


@scalar
def _snapshot(lanes: Lanes, lane: int, records: Records, row: int, ended: bool) -> None:
    records.steps[row], records.cargo[row] = lanes.steps[lane], lanes.cargo[lane]
    records.cycles[row], records.attached[row] = lanes.cycles[lane], lanes.attached[lane]
    records.ended[row], records.peak[row] = ended, lanes.peak[lane]
    for m in range(len(lanes.extension)):
        records.extension[row, m] = lanes.extension[m, lane]


@scalar
def _enter_state(model: Model, lanes: Lanes, lane: int) -> None:
    """Point a lane at the laws of its attachment state, and wind its clock."""
    stiffness, friction, spread = model.trap_stiffness, model.cargo_friction, 0.0
    for m in range(len(model.middles)):
        attached = lanes.attached[lane] >> m & 1
        lanes.middles[m, lane] = model.middles[m, attached]
        lanes.step_sizes[m, lane] = model.step_sizes[m] * attached
        if attached:
            stiffness += model.stiffness[m]
            if not model.step_sizes[m]:
                spread += (model.stiffness[m] * model.table[model.middles[m, 1], at.NOISE]) ** 2
        else:
            friction += model.friction[m]
    if model.cargo_rule == at.ORNSTEIN_UHLENBECK:
        # The exact Ornstein-Uhlenbeck step towards a centre M that itself drifts and diffuses.
        x = stiffness * model.dt / friction
        relaxed, mean_decay, mean_decay_2 = -math.expm1(-x), -math.expm1(-x) / x, -math.expm1(-2 * x) / (2 * x)
        mobility, follow = relaxed / stiffness, (1 - mean_decay) / stiffness
        variance = 2 * x * mean_decay_2 * model.thermal_energy / stiffness
        variance += spread / stiffness**2 * max(mean_decay_2 - mean_decay**2, 0.0)
        # Samples a step apart average out more slowly than the cargo's path does. Moving each this share of the way
        # to M gives a window's mean load the variance that it should have.
        lanes.block[at.SMOOTHING, lane] = (1 - math.sqrt(math.tanh(x / 2) / (x / 2))) * model.trap_stiffness / stiffness
    else:
        mobility, follow = model.dt / (model.cargo_friction if model.cargo_rule == at.EULER else friction), 0.0
        variance = 2 * model.thermal_energy * mobility
    lanes.block[at.MOBILITY, lane], lanes.block[at.FOLLOW, lane] = mobility, follow
    lanes.block[at.KICK, lane] = math.sqrt(variance)
    lanes.budget[lane] = -math.log(uniform(lanes.streams, lane))
    # The first sample stands for half a step, which rounds event times to the nearest step instead of up.
    lanes.block[at.WEIGHT, lane] = 0.5


@scalar
def _hazard(model: Model, lanes: Lanes, lane: int, m: int) -> float:
    return model.table[lanes.offsets[m, lane] >> 4, at.HAZARD]


@scalar
def _choose_motor(model: Model, lanes: Lanes, lane: int) -> int:
    """The motor that switches, in proportion to its rate; -1 if one has left the table."""
    total, chosen = 0.0, -1
    for m in range(len(model.middles)):
        total += _hazard(model, lanes, lane, m)
    if total > at.OFF_TABLE_HAZARD / 2:
        return -1
    left = total * uniform(lanes.streams, lane)
    for m in range(len(model.middles)):
        rate = _hazard(model, lanes, lane, m)
        if left > 0 and rate > 0:
            chosen, left = m, left - rate
    return chosen


@scalar
def _landing_place(model: Model, lanes: Lanes, lane: int, m: int) -> float:
    """An extension drawn from the Boltzmann density of the motor's tether, unless it has only just let go."""
    if model.cargo_rule == at.ORNSTEIN_UHLENBECK:
        return math.sqrt(model.thermal_energy / model.stiffness[m]) * normal(lanes.streams, lane)
    if lanes.steps[lane] - lanes.released[m, lane] < model.memory[m]:
        # The vector loop has followed it roughly, and its tether's pull is still to come.
        return lanes.extension[m, lane] + model.table[lanes.offsets[m, lane] >> 4, at.DRIFT]
    places, chances, chance = model.landing_places, model.landing_chances, uniform(lanes.streams, lane)
    high = np.searchsorted(chances[m], chance)
    low = high - 1
    share = (chance - chances[m, low]) / (chances[m, high] - chances[m, low])
    return places[m, low] + share * (places[m, high] - places[m, low])


@scalar
def _settle(model: Model, schedule: Schedule, lanes: Lanes, lane: int, records: Records, switched: bool) -> bool:
    """Carry out a lane's event, or take its snapshot. False if the lane left the table."""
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

    over = ended or lanes.steps[lane] == schedule.max_steps
    if over and schedule.slide:
        end_peak(model, schedule.slide, lanes, lane)
    if not switched:
        lanes.pause[lane] = min(lanes.pause[lane] + schedule.stride, schedule.max_steps)
    if schedule.tracing:
        _snapshot(lanes, lane, records, lanes.progress[at.TRACE_ROWS], ended)
        lanes.progress[at.TRACE_ROWS] += 1
    elif over or not switched:
        _snapshot(lanes, lane, records, lanes.run[lane] + (0 if over else len(schedule.starts)), ended)
    if over:
        lanes.run[lane] = -1
    return True


@scalar
def _begin_run(model: Model, schedule: Schedule, lanes: Lanes, lane: int) -> None:
    """As in the paper, every motor and the cargo start at zero."""
    run = lanes.run[lane] = lanes.progress[at.NEXT_RUN]
    lanes.progress[at.NEXT_RUN] += schedule.threads
    seed_lane(lanes.streams, lanes.words, lane, schedule.key, run)
    lanes.steps[lane], lanes.cycles[lane], lanes.cargo[lane] = 0, 1, 0.0
    lanes.attached[lane], lanes.pause[lane] = schedule.starts[run], min(schedule.stride, schedule.max_steps)
    for m in range(len(model.middles)):
        lanes.extension[m, lane], lanes.released[m, lane] = 0.0, 0
    if model.cargo_rule == at.LEIMKUHLER_MATTHEWS:
        lanes.block[at.LAST_NORMAL, lane] = normal(lanes.streams, lane)
    begin_peak(lanes, lane)
    if schedule.steps_per_frame:
        record_frame(lanes, lane, 0, 0.0)
    _enter_state(model, lanes, lane)


def _compile() -> Callable[..., int]:
    compiled_in = ("simd", "generators", "layout", "block", "peaks", "frames")
    sources = [Path(__file__).with_name(f"{name}.py") for name in compiled_in]
    stamp = zlib.crc32(b"".join(source.read_bytes() for source in sources))

    def advance(model: Model, schedule: Schedule, lanes: Lanes, records: Records, blocks: int) -> int:
        """Work for at most `blocks` blocks, so that the caller stays able to stop."""
        _ = stamp  # numba keys its cache on this file and on closure variables, and would miss edits to the others
        for _ in range(blocks):
            if not has_room_for_frames(model, lanes):
                break
            busy = False
            for lane in range(LANES):
                if lanes.run[lane] < 0 and lanes.progress[at.NEXT_RUN] < len(schedule.starts):
                    _begin_run(model, schedule, lanes, lane)
                running = lanes.run[lane] >= 0
                busy |= running
                lanes.block[at.LIMIT, lane] = lanes.pause[lane] - lanes.steps[lane] if running else 0
                lanes.block[at.BUDGET, lane] = max(lanes.budget[lane], 0.0)
                lanes.block[at.SPRING, lane] = model.trap_stiffness * lanes.cargo[lane]
            if not busy:
                return at.FINISHED
            step_block(model, lanes)
            for lane in range(LANES if schedule.slide else 0):
                follow_peak(model, schedule.slide, lanes, lane)
            for lane in range(LANES if schedule.steps_per_frame else 0):
                record_block_frames(model, schedule.steps_per_frame, lanes, lane)
            for lane in range(LANES):
                if lanes.run[lane] < 0:
                    continue
                taken, spent = lanes.block[at.TAKEN, lane], lanes.block[at.SPENT, lane]
                lanes.cargo[lane] += lanes.block[at.MOVED, lane]
                lanes.steps[lane] += int(taken)
                lanes.budget[lane] -= spent
                lanes.block[at.WEIGHT, lane] = 1.0
                switched = spent > lanes.block[at.BUDGET, lane]
                stopped = switched or lanes.steps[lane] == lanes.pause[lane]
                if stopped and not _settle(model, schedule, lanes, lane, records, switched):
                    return at.OFF_TABLE
        return at.BUSY

    return cached(njit(nogil=True, **_OPTIONS)(advance))


advance = _compile()
