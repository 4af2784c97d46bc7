"""`simulate` and `sample_path`: run the kernel on threads, and turn its records into runs."""

import inspect
import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

import numba
import numpy as np

from ..model.checks import number, whole
from ..model.laws import Array
from ..model.setup import Setup, Start
from ..model.team import Team
from ..progress import progress
from . import layout
from .frames import collect_frames, frame_columns
from .kernel import advance
from .layout import Lanes, Model, Records, Schedule, new_lanes, new_records
from .limits import MAX_SAMPLES, MAX_THREADS
from .request import NEVER, Request, checked_request
from .runs import Runs, SamplePath
from .tables import build_model

POLL = 0.2  # s between looks at the threads
Result = TypeVar("Result")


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
    peak_window: float | None = None,
    frame_time: float | None = None,
) -> Runs:
    """Independent runs of the unreduced model, each until no motor is attached or until `max_time` (s).

    seed: run i depends on this and on i alone. None draws one, which the result keeps.
    scheme: "euler" or "splitting"; by default splitting, which is much faster, wherever it is accurate.
    dt: the step in s; by default one that is accurate for the team.
    threads: by default, every core that this process may use, or NUMBA_NUM_THREADS if that is set.
    start: "all" motors attached, "one" (picked by attachment rate), or a flag for each motor, such as (1, 0).
    peak_window: in s; with one, each run gets a `peak_force`, from the mean load over a sliding window this long.
    frame_time: in s; with one, the result has `frames`: every run as a camera would record it, at 0, frame_time and
        so on while the run lasts. There may be 10 million in all. Asking for frames changes no run, unless frame_time
        is shorter than the default `dt`, which is then shortened to match.
    """
    threads = numba.config.NUMBA_NUM_THREADS if threads is None else whole("threads", threads, 1, MAX_THREADS)
    setup = Setup(team, start)
    request = checked_request(setup, n_runs, seed, scheme, dt, max_time, peak_window, frame_time)
    _, scheme, dt, seed, schedule, _ = request
    schedule = schedule._replace(threads=min(threads, math.ceil(n_runs / layout.LANES)))
    records, frame_batches = _with_wide_enough_table(request, lambda model: _ensemble(model, schedule))

    origin = _tracking(setup, new_records(n_runs, len(team.motors))._replace(attached=schedule.starts))
    ends, middles = (Records._make(column[rows] for column in records) for rows in (np.s_[:n_runs], np.s_[n_runs:]))
    # A run that ends within half a step of its start gets the middle of that interval, not a time of zero.
    time, length = np.maximum(ends.steps, 0.25) * dt, _tracking(setup, ends) - origin
    optional: dict[str, Any] = {}
    if max_time is not None:
        time[~ends.ended] = optional["max_time"] = float(max_time)
        optional["settling_time"] = float(f"{request.survey.settling_time:.2g}")
        optional["halfway_length"] = np.where(middles.steps, _tracking(setup, middles) - origin, length)
        optional["halfway_cycles"] = np.where(middles.steps, middles.cycles, ends.cycles)
    if team.trap_stiffness:
        optional |= {"end_force": setup.cargo().load(ends.cargo), "trap_stiffness": team.trap_stiffness}
    if peak_window is not None:
        peaks = ends.peak if team.trap_stiffness else team.trap_force
        optional |= {"peak_force": np.where(time < peak_window, np.nan, peaks), "peak_window": float(peak_window)}
    if frame_time is not None:
        optional["frame_time"] = float(frame_time)
        optional["frames"] = frame_columns(frame_batches, float(frame_time), len(team.motors))
    return Runs(
        time=time,
        length=length,
        cargo_length=ends.cargo - origin,
        cycles=ends.cycles,
        cut_off=~ends.ended,
        scheme=scheme,
        dt=dt,
        seed=seed,
        **optional,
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
    """One run, sampled every `interval` (s) and at each attachment and detachment.

    The result's `evenly_spaced` tells the two kinds of sample apart. The interval is rounded to whole time steps.

    The other arguments are those of `simulate`, with `dt` and `max_time` in s. Euler is the default here, since
    splitting does not follow a detached motor, and shows it at the cargo.
    """
    interval = number("interval", interval, "s", above=0)
    setup = Setup(team, start)
    request = checked_request(setup, 1, seed, scheme, dt, max_time)
    _, scheme, dt, seed, schedule, duration = request
    schedule = schedule._replace(stride=max(1, round(min(interval / dt, NEVER))), tracing=True)
    if max_time is not None and schedule.max_steps / schedule.stride > MAX_SAMPLES:
        raise _too_many_samples()
    records = _with_wide_enough_table(request, lambda model: _trace(model, schedule, duration / dt))

    attached = _flags(records.attached, len(team.motors))
    followed = attached | np.vstack([attached[:1], attached[:-1]]) | (scheme == "euler")
    extension = np.where(followed, records.extension, 0)
    attached[records.ended] = False
    is_event = np.append(False, np.diff(attached, axis=0).any(axis=1))
    return SamplePath(
        time=records.steps * dt,
        cargo=records.cargo,
        tracking=_tracking(setup, records),
        motors=records.cargo[:, None] + extension,
        attached=attached,
        evenly_spaced=~is_event & (records.steps % schedule.stride == 0),
        cut_off=not records.ended[-1],
        seed=seed,
    )


def _with_wide_enough_table(request: Request, work: Callable[[Model], Result | None]) -> Result:
    """The result of `work`, which is repeated with a wider table of laws for as long as it returns None.

    `work` returns None if a tether outgrew the table.
    """
    if inspect.isfunction(advance):
        raise RuntimeError("the simulator runs only as compiled code: unset NUMBA_DISABLE_JIT, and start Python again")
    widening = 1
    while (result := work(build_model(request.survey, request.scheme, request.dt, widening))) is None:
        widening *= 4
    return result


def _blocks_per_call(model: Model) -> int:
    """Some tens of milliseconds, after which Ctrl-C gets its turn."""
    return 1_500_000 // (model.block_steps * model.draws + 50)


def _ensemble(model: Model, schedule: Schedule) -> tuple[Records, list[np.ndarray]] | None:
    """The snapshots of all the scheduled runs, and their frames in batches. None if a tether outgrew the table."""
    frame_batches: list[np.ndarray] = []
    records = new_records(len(schedule.starts) * (1 if schedule.max_steps == NEVER else 2), len(model.middles))
    stop = threading.Event()
    shares = [new_lanes(model, thread) for thread in range(schedule.threads)]

    def work(lanes: Lanes) -> int:
        status = layout.BUSY
        while status == layout.BUSY and not stop.is_set():
            status = advance(model, schedule, lanes, records, _blocks_per_call(model))
            collect_frames(lanes, frame_batches)
        if status == layout.OFF_TABLE:
            stop.set()
        return status

    # Compiling here rather than in a worker leaves it open to Ctrl-C.
    advance(model, schedule, shares[0], records, 0)
    with ThreadPoolExecutor(schedule.threads) as pool, progress("simulating") as report:
        try:
            futures = [pool.submit(work, lanes) for lanes in shares]
            while wait(futures, POLL).not_done:
                report(sum(_runs_done(lanes, schedule) for lanes in shares), len(schedule.starts))
        finally:
            stop.set()
    return None if layout.OFF_TABLE in [future.result() for future in futures] else (records, frame_batches)


def _runs_done(lanes: Lanes, schedule: Schedule) -> float:
    """A run in progress counts for its share of max_time. Without one, its age says little of what is left."""
    begun, running = lanes.progress[layout.NEXT_RUN] // schedule.threads, lanes.run >= 0
    return float(begun - running.sum() + (lanes.steps[running] / schedule.max_steps).sum())


def _trace(model: Model, schedule: Schedule, usual_steps: float) -> Records | None:
    model = model._replace(block_steps=min(model.block_steps, schedule.stride))
    n, blocks, lanes = len(model.middles), _blocks_per_call(model), new_lanes(model, 0)
    parts, buffer, status = [new_records(1, n)], new_records(blocks, n), layout.BUSY
    parts[0].attached[0], samples = schedule.starts[0], 0
    with progress("following one run") as report:
        while status == layout.BUSY:
            lanes.progress[layout.TRACE_ROWS] = 0
            status = advance(model, schedule, lanes, buffer, blocks)
            rows, steps = lanes.progress[layout.TRACE_ROWS], lanes.steps[0]
            samples += rows
            if samples > MAX_SAMPLES:
                raise _too_many_samples()
            if rows:
                parts.append(Records._make(column[:rows].copy() for column in buffer))
            # However old a run is, it has about a usual run still to go.
            report(steps, min(steps + usual_steps, schedule.max_steps))
    if status == layout.OFF_TABLE:
        return None
    return Records._make(map(np.concatenate, zip(*parts, strict=True)))


def _too_many_samples() -> ValueError:
    return ValueError(f"a path may have {MAX_SAMPLES:,} samples: give a longer interval (s) or a shorter max_time (s)")


def _flags(masks: np.ndarray, n_motors: int) -> np.ndarray:
    return (masks[:, None] >> np.arange(n_motors) & 1).astype(bool)


def _tracking(setup: Setup, records: Records) -> Array:
    """M for each snapshot: the cargo's mean position given the attached motors."""
    # Without a trap only the extensions matter, and measuring from the cargo keeps their digits.
    trapped, tracking = bool(setup.team.trap_stiffness), np.zeros_like(records.cargo)
    order = np.argsort(records.attached, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(records.attached[order])) + 1):
        holding = np.flatnonzero(_flags(records.attached[rows[:1]], len(setup.team.motors)))
        if len(holding):  # a run that ended early leaves its halfway row empty
            positions = records.extension[np.ix_(rows, holding)] + trapped * records.cargo[rows, None]
            tracking[rows] = setup.cargo(holding).mean(positions if positions.any() else positions[:1])
    return tracking if trapped else records.cargo + tracking
