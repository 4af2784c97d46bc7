"""Checking the arguments of a simulation, and filling in their defaults."""

import math
import secrets
from typing import NamedTuple

import numpy as np

from ..model.checks import number, whole
from ..model.setup import Setup
from .layout import LANES, SLIDES, KernelOptions
from .limits import MAX_MOTOR_STEPS, MAX_RUNS, MAX_SEED
from .schemes import choose_scheme, choose_step
from .typical import TypicalValues

NEVER = 2**61  # time steps


class PreparedSimulation(NamedTuple):
    """A simulation whose arguments are checked, and whose scheme, time step and seed are chosen."""

    typical: TypicalValues
    scheme: str
    dt: float  # s
    seed: int
    options: KernelOptions
    duration: float  # s; roughly how long a run will be followed


def checked_request(
    setup: Setup,
    n_runs: int,
    seed: int | None,
    scheme: str | None,
    dt: float | None,
    max_time: float | None,
    peak_window: float | None = None,
    frame_time: float | None = None,
) -> PreparedSimulation:
    """Return the simulation that these arguments of `simulate` ask for, without running it. Times are in s."""
    n_runs = whole("n_runs", n_runs, 1, MAX_RUNS)
    seed = secrets.randbits(32) if seed is None else whole("seed", seed, 0, MAX_SEED)
    typical = TypicalValues(setup)
    scheme = choose_scheme(typical, scheme)
    window = 0.0 if peak_window is None else number("peak_window", peak_window, "s", above=0, most=1e9)
    window *= bool(setup.team.trap_stiffness)  # a constant load has no peak to look for
    frame_time = 0.0 if frame_time is None else number("frame_time", frame_time, "s", above=0, most=1e9)
    dt = choose_step(typical, scheme, dt, window or math.inf, frame_time or math.inf)

    duration = typical.run_time
    max_steps = NEVER
    if max_time is None:
        setup.require_an_end(list(typical.last_detachment), "Give a max_time (s) to watch it for a fixed time")
    else:
        max_time = number("max_time", max_time, "s", above=0, most=1e9)
        duration = min(duration, max_time)
        dt, max_steps = _fit_steps(dt, max_time)
    _require_affordable(n_runs, len(setup.team.motors), duration, dt)

    options = KernelOptions(
        key=np.random.SeedSequence(seed).generate_state(1, np.uint64)[0],
        starts=_draw_starts(setup.starts, n_runs, seed),
        threads=1,
        max_steps=max_steps,
        steps_per_snapshot=max_steps // 2,
        # Both are a shade short, so that rounding error cannot deny a run the peak or the frame at its very end.
        steps_per_slide=window / (SLIDES * dt) * (1 - 1e-12),
        steps_per_frame=frame_time / dt * (1 - 1e-12),
        tracing=False,
    )
    return PreparedSimulation(typical, scheme, dt, seed, options, duration)


def _fit_steps(dt: float, max_time: float) -> tuple[float, int]:
    """Return a time step (s) of at most `dt` that divides max_time / 2, and the number of them in `max_time`."""
    half = min(max_time / (2 * dt), NEVER / 2)
    max_steps = 2 * max(1, math.ceil(half - 1e-6))
    return float(f"{min(dt, max_time / max_steps):.15g}"), max_steps


def _require_affordable(n_runs: int, n_motors: int, duration: float, dt: float) -> None:
    """Refuse runs of this `duration` (s) if they would take more than MAX_MOTOR_STEPS in all."""
    work = max(n_runs, LANES) * n_motors * duration / dt
    if work > MAX_MOTOR_STEPS:
        raise ValueError(
            f"{n_runs:,} runs of about {duration:.2g} s at dt = {dt:g} s would take some {work:.1g} motor steps, "
            f"and the limit is {MAX_MOTOR_STEPS:g}. Give a shorter max_time (s), fewer runs or a larger dt"
        )


def _draw_starts(chances: dict[tuple[bool, ...], float], n_runs: int, seed: int) -> np.ndarray:
    """Return a starting state for each run, drawn with these `chances`, as a bit for each attached motor."""
    masks = np.array([sum(flag << i for i, flag in enumerate(state)) for state in chances])
    thresholds = np.cumsum(list(chances.values()))[:-1]
    return masks[np.searchsorted(thresholds, np.random.default_rng(seed).random(n_runs))]
