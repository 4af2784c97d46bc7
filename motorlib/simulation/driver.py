"""`simulate` and `sample_path`: check the request, run the kernel on threads, and turn its records into runs."""

import math
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, TypeVar

import numba
import numpy as np

from ..model.checks import number, whole
from ..model.equilibrium import Cargo
from ..model.laws import Array
from ..model.statistics import Start, require_an_end, starting_states
from ..model.team import Team
from . import layout
from .kernel import advance
from .layout import Model, Records, Schedule, new_lanes, new_records
from .limits import MAX_MOTOR_STEPS, MAX_RUNS, MAX_SAMPLES, MAX_SEED, MAX_THREADS
from .runs import Runs, SamplePath
from .schemes import Survey, choose_scheme, choose_step, survey
from .tables import build_model

_NEVER = 2**61

T = TypeVar("T")


class _OffTable(Exception):
    """A tether outgrew the table of laws."""


def simulate(
    team: Team,
    n_runs: int = 2000,
    seed: int | None = None,
    scheme: str | None = None,
    dt: float | None = None,
    threads: int | None = None,
    *,
    start: Start = "all",
    max_time: float | None = None,
) -> Runs:
    """Independent runs of the unreduced model, each until no motor is attached or until `max_time` (s).

    seed: run i depends on this and on i alone. None draws one, which the result keeps.
    scheme: "euler" or "splitting"; by default splitting wherever it applies.
    dt: the step in s; by default one that is accurate for the team.
    threads: by default, every core that this process may use, or NUMBA_NUM_THREADS if that is set.
    start: "all" motors attached, "one" (picked by attachment rate), or a flag for each motor, such as (1, 0).
    """
    threads = numba.config.NUMBA_NUM_THREADS if threads is None else whole("threads", threads, 1, MAX_THREADS)
    scales, scheme, dt, seed, schedule = prepare(team, n_runs, seed, scheme, dt, start, max_time)
    schedule = schedule._replace(threads=min(threads, math.ceil(n_runs / layout.LANES)))
    records = _with_wide_enough_table(scales, scheme, dt, lambda model: _ensemble(model, schedule))

    origin = _tracking(scales, np.zeros((n_runs, len(team.motors)), np.float32), schedule.starts)
    ends = Records._make(column[:n_runs] for column in records)
    # A run that ends within half a step of its start gets the middle of that interval, not a time of zero.
    time = np.maximum(ends.steps, 0.25) * dt
    length = ends.cargo + _tracking(scales, ends.extension, ends.attached) - origin
    halfway: dict[str, Any] = {}
    if max_time is not None:
        time[~ends.ended] = max_time
        late = np.flatnonzero(records.steps[n_runs:])
        middles = Records._make(column[n_runs + late] for column in records)
        lengths, cycles = length.copy(), ends.cycles.copy()
        lengths[late] = middles.cargo + _tracking(scales, middles.extension, middles.attached) - origin[late]
        cycles[late] = middles.cycles
        halfway = {"halfway_length": lengths, "halfway_cycles": cycles, "max_time": float(max_time)}
    return Runs(
        time=time,
        length=length,
        cargo_length=ends.cargo - origin,
        cycles=ends.cycles,
        cut_off=~ends.ended,
        scheme=scheme,
        dt=dt,
        seed=seed,
        **halfway,
    )


def sample_path(
    team: Team,
    seed: int | None = None,
    scheme: str | None = "euler",
    dt: float | None = None,
    *,
    interval: float = 1e-4,
    start: Start = "all",
    max_time: float | None = None,
) -> SamplePath:
    """One run, sampled every `interval` (s) and at each event. Splitting shows a detached motor at the cargo."""
    interval = number("interval", interval, "s", above=0)
    scales, scheme, dt, seed, schedule = prepare(team, 1, seed, scheme, dt, start, max_time)
    schedule = schedule._replace(stride=max(1, round(min(interval / dt, _NEVER))), tracing=True)
    if max_time is not None and schedule.max_steps / schedule.stride > MAX_SAMPLES:
        raise _too_many_samples()
    records = _with_wide_enough_table(scales, scheme, dt, lambda model: _trace(model, schedule))

    attached = _flags(records.attached, len(team.motors))
    followed = attached | np.vstack([attached[:1], attached[:-1]]) | (scheme == "euler")
    extension = np.where(followed, records.extension, 0)
    attached[records.ended] = False
    return SamplePath(
        time=records.steps * dt,
        cargo=records.cargo,
        tracking=records.cargo + _tracking(scales, records.extension, records.attached),
        motors=records.cargo[:, None] + extension,
        attached=attached,
        cut_off=not records.ended[-1],
        seed=seed,
    )


def prepare(
    team: Team,
    n_runs: int,
    seed: int | None,
    scheme: str | None,
    dt: float | None,
    start: Start,
    max_time: float | None,
) -> tuple[Survey, str, float, int, Schedule]:
    """Check a request and fill in its defaults, without simulating."""
    n_runs = whole("n_runs", n_runs, 1, MAX_RUNS)
    seed = secrets.randbits(32) if seed is None else whole("seed", seed, 0, MAX_SEED)
    scales = survey(team)
    starts = starting_states(team, start)
    scheme = choose_scheme(scales, scheme)
    dt = choose_step(scales, scheme, dt)

    duration, max_steps = _rough_run_time(scales), _NEVER
    if max_time is None:
        require_an_end(team, list(scales.last_detachment), starts, "Give a max_time (s) to watch it for a fixed time")
    else:
        max_time = number("max_time", max_time, "s", above=0, most=1e9)
        # The step shrinks a little where it must, so that the cap and its midpoint both fall on a step.
        max_steps = 2 * max(1, math.ceil(min(max_time / (2 * dt), _NEVER / 2) - 1e-6))
        duration, dt = min(duration, max_time), float(f"{min(dt, max_time / max_steps):.15g}")
    work = max(n_runs, layout.LANES) * len(team.motors) * duration / dt
    if work > MAX_MOTOR_STEPS:
        raise ValueError(
            f"{n_runs:,} runs of about {duration:.2g} s at dt = {dt:g} s would take some {work:.1g} motor steps, "
            f"and the limit is {MAX_MOTOR_STEPS:g}. Give a shorter max_time (s), fewer runs or a larger dt"
        )

    masks = np.array([sum(flag << i for i, flag in enumerate(state)) for state in starts])
    chosen = np.searchsorted(np.cumsum(list(starts.values()))[:-1], np.random.default_rng(seed).random(n_runs))
    key = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    return scales, scheme, dt, seed, Schedule(key, masks[chosen], 1, max_steps, max_steps // 2, False)


def _rough_run_time(scales: Survey) -> float:
    """The mean run time if motors switched independently, each at its rate under a share of the load."""
    attach, detach = scales.attachment, np.where(scales.detachment > 0, scales.detachment, scales.last_detachment)
    if not detach.any() or (attach[detach == 0] > 0).any():
        return math.inf
    attach, detach = attach[detach > 0], detach[detach > 0]
    with np.errstate(over="ignore"):
        busy = (np.prod(1 + attach / detach) - 1) / attach.sum() if attach.any() else 0.0
    return float(max(busy, 1 / detach.min()))


def _with_wide_enough_table(scales: Survey, scheme: str, dt: float, work: Callable[[Model], T]) -> T:
    widening = 1
    while True:
        try:
            return work(build_model(scales, scheme, dt, widening))
        except _OffTable:
            widening *= 4


def _blocks_per_call(model: Model) -> int:
    """Some tens of milliseconds, after which Ctrl-C gets its turn."""
    return 1_500_000 // (model.block_steps * (len(model.middles) + 1) + 50)


def _ensemble(model: Model, schedule: Schedule) -> Records:
    records = new_records(len(schedule.starts) * (1 if schedule.max_steps == _NEVER else 2), len(model.middles))
    stop = threading.Event()

    def work(first_run: int) -> None:
        lanes, status = new_lanes(model, first_run), layout.BUSY
        while status == layout.BUSY and not stop.is_set():
            status = advance(model, schedule, lanes, records, _blocks_per_call(model))
        if status == layout.OFF_TABLE:
            raise _OffTable

    # Compiling here rather than in a worker leaves it open to Ctrl-C.
    advance(model, schedule, new_lanes(model, 0), records, 0)
    with ThreadPoolExecutor(schedule.threads) as pool:
        try:
            futures = [pool.submit(work, thread) for thread in range(schedule.threads)]
            while (waited := wait(futures, 0.2, FIRST_EXCEPTION)).not_done and not any(
                f.exception() for f in waited.done
            ):
                pass
        finally:
            stop.set()
    for future in futures:
        future.result()
    return records


def _trace(model: Model, schedule: Schedule) -> Records:
    model = model._replace(block_steps=min(model.block_steps, schedule.stride))
    n, blocks, lanes = len(model.middles), _blocks_per_call(model), new_lanes(model, 0)
    parts, buffer, status = [new_records(1, n)], new_records(blocks, n), layout.BUSY
    parts[0].attached[0], samples = schedule.starts[0], 0
    while status == layout.BUSY:
        lanes.progress[layout.TRACE_ROWS] = 0
        status = advance(model, schedule, lanes, buffer, blocks)
        if rows := lanes.progress[layout.TRACE_ROWS]:
            parts.append(Records._make(column[:rows].copy() for column in buffer))
        if (samples := samples + rows) > MAX_SAMPLES:
            raise _too_many_samples()
    if status == layout.OFF_TABLE:
        raise _OffTable
    return Records._make(map(np.concatenate, zip(*parts, strict=True)))


def _too_many_samples() -> ValueError:
    return ValueError(f"a path may have {MAX_SAMPLES:,} samples: give a longer interval (s) or a shorter max_time (s)")


def _flags(masks: np.ndarray, n_motors: int) -> np.ndarray:
    return (masks[:, None] >> np.arange(n_motors) & 1).astype(bool)


def _tracking(scales: Survey, extension: np.ndarray, masks: np.ndarray) -> Array:
    """M - Z for each snapshot: the cargo's mean position given the attached motors, relative to its actual one."""
    team, offset = scales.team, np.empty(len(masks))
    order = np.argsort(masks, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(masks[order])) + 1) if len(masks) else []:
        holding = np.flatnonzero(_flags(masks[rows[:1]], len(team.motors)))
        cargo = Cargo([scales.responses[i] for i in holding], team.trap_force, team.thermal_energy)
        positions = extension[np.ix_(rows, holding)].astype(float)
        offset[rows] = cargo.mean(positions if positions.any() else positions[:1])
    return offset
