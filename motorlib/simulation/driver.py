"""`simulate` and `sample_path`: run the kernel on threads, and turn its snapshots into results."""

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
from .layout import KernelOptions, Lanes, Model, Snapshots, new_lanes, new_snapshots
from .limits import MAX_SAMPLES, MAX_THREADS
from .request import NEVER, PreparedSimulation, checked_request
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
    options = request.options._replace(threads=min(threads, math.ceil(n_runs / layout.LANES)))
    snapshots, frame_batches = _with_wide_enough_table(request, lambda model: _ensemble(model, options))

    beginnings = new_snapshots(n_runs, len(team.motors))._replace(attached=options.starts)
    ends = Snapshots._make(column[:n_runs] for column in snapshots)
    middles = Snapshots._make(column[n_runs:] for column in snapshots)
    origin = _tracking(setup, beginnings)
    length = _tracking(setup, ends) - origin
    # A run that ends within half a step of its start gets the middle of that interval, not a time of zero.
    time = np.maximum(ends.steps, 0.25) * request.dt
    optional: dict[str, Any] = {}
    if max_time is not None:
        time[~ends.ended] = optional["max_time"] = float(max_time)
        optional["settling_time"] = float(f"{request.typical.settling_time:.2g}")
        optional["halfway_length"] = np.where(middles.steps, _tracking(setup, middles) - origin, length)
        optional["halfway_cycles"] = np.where(middles.steps, middles.cycles, ends.cycles)
    if team.trap_stiffness:
        optional |= {"end_force": setup.cargo().load(ends.cargo), "trap_stiffness": team.trap_stiffness}
    if peak_window is not None:
        peaks = ends.peak if team.trap_stiffness else team.trap_force
        optional |= {"peak_force": np.where(time < peak_window, np.nan, peaks), "peak_window": float(peak_window)}
    if frame_time is not None:
        optional["frame_time"] = float(frame_time)
        optional["frames"] = frame_columns(
            frame_batches, ends.steps, options.steps_per_frame, float(frame_time), len(team.motors)
        )
    return Runs(
        time=time,
        length=length,
        cargo_length=ends.cargo - origin,
        cycles=ends.cycles,
        cut_off=~ends.ended,
        scheme=request.scheme,
        dt=request.dt,
        seed=request.seed,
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
    dt = request.dt
    options = request.options._replace(steps_per_snapshot=max(1, round(min(interval / dt, NEVER))), tracing=True)
    if max_time is not None and options.max_steps / options.steps_per_snapshot > MAX_SAMPLES:
        raise _too_many_samples()
    snapshots = _with_wide_enough_table(request, lambda model: _trace(model, options, request.duration / dt))

    attached = _flags(snapshots.attached, len(team.motors))
    # Splitting knows where a motor is only while it is attached, and at the instant when it detaches.
    followed = attached | np.vstack([attached[:1], attached[:-1]]) | (request.scheme == "euler")
    extension = np.where(followed, snapshots.extension, 0)
    attached[snapshots.ended] = False
    is_event = np.append(False, np.diff(attached, axis=0).any(axis=1))
    return SamplePath(
        time=snapshots.steps * dt,
        cargo=snapshots.cargo,
        tracking=_tracking(setup, snapshots),
        motors=snapshots.cargo[:, None] + extension,
        attached=attached,
        evenly_spaced=~is_event & (snapshots.steps % options.steps_per_snapshot == 0),
        cut_off=not snapshots.ended[-1],
        seed=request.seed,
    )


def _with_wide_enough_table(request: PreparedSimulation, work: Callable[[Model], Result | None]) -> Result:
    """Return the result of `work`, which is repeated with a wider table of laws for as long as it returns None.

    `work` returns None if a tether outgrew the table.
    """
    if inspect.isfunction(advance):
        raise RuntimeError("the simulator runs only as compiled code: unset NUMBA_DISABLE_JIT, and start Python again")
    widening = 1
    while (result := work(build_model(request.typical, request.scheme, request.dt, widening))) is None:
        widening *= 4
    return result


def _blocks_per_call(model: Model) -> int:
    """Return how many blocks the kernel makes in some tens of milliseconds, after which Ctrl-C gets its turn."""
    return 1_500_000 // (model.block_steps * model.draws + 50)


def _ensemble(model: Model, options: KernelOptions) -> tuple[Snapshots, list[np.ndarray]] | None:
    """Return the snapshots of all the runs and their frames in batches, or None if a tether outgrew the table."""
    frame_batches: list[np.ndarray] = []
    snapshots = new_snapshots(len(options.starts) * (1 if options.max_steps == NEVER else 2), len(model.middles))
    stop = threading.Event()
    shares = [new_lanes(model, thread) for thread in range(options.threads)]

    def work(lanes: Lanes) -> int:
        status = layout.BUSY
        while status == layout.BUSY and not stop.is_set():
            status = advance(model, options, lanes, snapshots, _blocks_per_call(model))
            collect_frames(lanes, frame_batches)
        if status == layout.OFF_TABLE:
            stop.set()
        return status

    # Compiling here rather than in a worker leaves it open to Ctrl-C.
    advance(model, options, shares[0], snapshots, 0)
    with ThreadPoolExecutor(options.threads) as pool, progress("simulating") as report:
        try:
            futures = [pool.submit(work, lanes) for lanes in shares]
            while wait(futures, POLL).not_done:
                report(sum(_runs_done(lanes, options) for lanes in shares), len(options.starts))
        finally:
            stop.set()
    return None if layout.OFF_TABLE in [future.result() for future in futures] else (snapshots, frame_batches)


def _runs_done(lanes: Lanes, options: KernelOptions) -> float:
    """Return how many runs a thread has made, for the progress bar.

    A run in progress counts for its share of max_time. Without one, its age says little of what is left.
    """
    begun = lanes.progress[layout.NEXT_RUN] // options.threads
    running = lanes.run >= 0
    return float(begun - running.sum() + (lanes.steps[running] / options.max_steps).sum())


def _trace(model: Model, options: KernelOptions, usual_steps: float) -> Snapshots | None:
    """Return every snapshot and event of one run, or None if a tether outgrew the table.

    usual_steps: the time steps in a typical run, for the progress bar.
    """
    model = model._replace(block_steps=min(model.block_steps, options.steps_per_snapshot))
    n_motors = len(model.middles)
    blocks = _blocks_per_call(model)
    lanes = new_lanes(model, 0)
    buffer = new_snapshots(blocks, n_motors)  # each block gives at most one
    parts = [new_snapshots(1, n_motors)._replace(attached=options.starts)]
    samples = 0
    status = layout.BUSY
    with progress("following one run") as report:
        while status == layout.BUSY:
            lanes.progress[layout.TRACE_ROWS] = 0
            status = advance(model, options, lanes, buffer, blocks)
            rows = lanes.progress[layout.TRACE_ROWS]
            samples += rows
            if samples > MAX_SAMPLES:
                raise _too_many_samples()
            if rows:
                parts.append(Snapshots._make(column[:rows].copy() for column in buffer))
            # However old a run is, it has about a usual run still to go.
            steps = lanes.steps[0]
            report(steps, min(steps + usual_steps, options.max_steps))
    if status == layout.OFF_TABLE:
        return None
    return Snapshots._make(map(np.concatenate, zip(*parts, strict=True)))


def _too_many_samples() -> ValueError:
    return ValueError(f"a path may have {MAX_SAMPLES:,} samples: give a longer interval (s) or a shorter max_time (s)")


def _flags(masks: np.ndarray, n_motors: int) -> np.ndarray:
    """Return a row of flags, one for each motor, from each mask of bits."""
    return (masks[:, None] >> np.arange(n_motors) & 1).astype(bool)


def _tracking(setup: Setup, snapshots: Snapshots) -> Array:
    """Return the tracking variable M (nm) for each snapshot: the cargo's mean position given the attached motors."""
    # Without a trap only the extensions matter, and measuring from the cargo keeps their digits.
    trapped = bool(setup.team.trap_stiffness)
    tracking = np.zeros_like(snapshots.cargo)
    # Snapshots with the same motors attached are taken together.
    order = np.argsort(snapshots.attached, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(snapshots.attached[order])) + 1):
        holding = np.flatnonzero(_flags(snapshots.attached[rows[:1]], len(setup.team.motors)))
        if len(holding):  # a run that ended early leaves its halfway row empty
            positions = snapshots.extension[np.ix_(rows, holding)] + trapped * snapshots.cargo[rows, None]
            tracking[rows] = setup.cargo(holding).mean(positions if positions.any() else positions[:1])
    return tracking if trapped else snapshots.cargo + tracking
