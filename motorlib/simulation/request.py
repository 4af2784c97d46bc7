"""Checking a request for a simulation, and filling in its defaults."""

import math
import secrets
from typing import NamedTuple

import numpy as np

from ..model.checks import number, whole
from ..model.setup import Setup
from .layout import LANES, SLIDES, Schedule
from .limits import MAX_MOTOR_STEPS, MAX_RUNS, MAX_SEED
from .schemes import choose_scheme, choose_step
from .survey import Survey

NEVER = 2**61  # time steps


class Request(NamedTuple):
    """A simulation that is ready to run."""

    survey: Survey
    scheme: str
    dt: float  # s
    seed: int
    schedule: Schedule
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
) -> Request:
    """Check the arguments of `simulate` and fill in their defaults, without simulating. Times are in s."""
    n_runs = whole("n_runs", n_runs, 1, MAX_RUNS)
    seed = secrets.randbits(32) if seed is None else whole("seed", seed, 0, MAX_SEED)
    survey = Survey(setup)
    scheme = choose_scheme(survey, scheme)
    window = 0.0 if peak_window is None else number("peak_window", peak_window, "s", above=0, most=1e9)
    window *= bool(setup.team.trap_stiffness)  # a constant load has no peak to look for
    frame_time = 0.0 if frame_time is None else number("frame_time", frame_time, "s", above=0, most=1e9)
    dt = choose_step(survey, scheme, dt, window or math.inf, frame_time or math.inf)

    duration, max_steps = survey.run_time, NEVER
    if max_time is None:
        setup.require_an_end(list(survey.last_detachment), "Give a max_time (s) to watch it for a fixed time")
    else:
        max_time = number("max_time", max_time, "s", above=0, most=1e9)
        duration = min(duration, max_time)
        dt, max_steps = _fit_steps(dt, max_time)
    _require_affordable(n_runs, len(setup.team.motors), duration, dt)

    schedule = Schedule(
        key=np.random.SeedSequence(seed).generate_state(1, np.uint64)[0],
        starts=_draw_starts(setup.starts, n_runs, seed),
        threads=1,
        max_steps=max_steps,
        stride=max_steps // 2,
        # Both are a shade short, so that rounding error cannot deny a run the peak or the frame at its very end.
        slide=window / (SLIDES * dt) * (1 - 1e-12),
        steps_per_frame=frame_time / dt * (1 - 1e-12),
        tracing=False,
    )
    return Request(survey, scheme, dt, seed, schedule, duration)


def _fit_steps(dt: float, max_time: float) -> tuple[float, int]:
    """Shrink the step a little where needed, so that the cap and its midpoint both fall on a step; and count them."""
    half = min(max_time / (2 * dt), NEVER / 2)
    max_steps = 2 * max(1, math.ceil(half - 1e-6))
    return float(f"{min(dt, max_time / max_steps):.15g}"), max_steps


def _require_affordable(n_runs: int, n_motors: int, duration: float, dt: float) -> None:
    work = max(n_runs, LANES) * n_motors * duration / dt
    if work > MAX_MOTOR_STEPS:
        raise ValueError(
            f"{n_runs:,} runs of about {duration:.2g} s at dt = {dt:g} s would take some {work:.1g} motor steps, "
            f"and the limit is {MAX_MOTOR_STEPS:g}. Give a shorter max_time (s), fewer runs or a larger dt"
        )


def _draw_starts(chances: dict[tuple[bool, ...], float], n_runs: int, seed: int) -> np.ndarray:
    """A starting state for each run, as a bit for each attached motor."""
    masks = np.array([sum(flag << i for i, flag in enumerate(state)) for state in chances])
    thresholds = np.cumsum(list(chances.values()))[:-1]
    return masks[np.searchsorted(thresholds, np.random.default_rng(seed).random(n_runs))]
