"""A run's peak force: the mean load over a sliding window, where that is largest in size.

A mean is a difference of the load's running sum. That is read from what a block of steps leaves behind, so no lane
waits for it, and asking for peaks changes no run.

The running sum is called the impulse here. A window is SLIDES slides long, and `slide` is one slide in time steps.
"""

from .layout import RING, SLIDES, TAKEN, Lanes, Model
from .simd import inlined


@inlined
def begin_peak(lanes: Lanes, lane: int) -> None:
    """Reset a lane's running sum and its peak, for a new run."""
    lanes.impulse[lane] = 0.0
    lanes.impulses[0, lane] = 0.0
    lanes.slides[lane] = 0
    lanes.peak[lane] = 0.0


@inlined
def follow_peak(model: Model, slide: float, lanes: Lanes, lane: int) -> None:
    """Update a lane's peak with every window that ends within the last block, before its step count is updated."""
    taken = int(lanes.block[TAKEN, lane])
    slides = int((lanes.steps[lane] + taken) / slide)
    for count in range(lanes.slides[lane] + 1, slides + 1):
        into = count * slide - lanes.steps[lane]
        step = min(int(into), taken - 1)
        before, after = _impulse(model, lanes, lane, step), _impulse(model, lanes, lane, step + 1)
        impulse = lanes.impulses[count % RING, lane] = before + (into - step) * (after - before)
        if count >= SLIDES:
            _try_window(model, slide, lanes, lane, impulse - lanes.impulses[(count - SLIDES) % RING, lane])
    lanes.impulse[lane] = _impulse(model, lanes, lane, taken)
    lanes.slides[lane] = slides


@inlined
def end_peak(model: Model, slide: float, lanes: Lanes, lane: int) -> None:
    """Update a lane's peak with the window that ends with the run, since the load is often still rising then."""
    first = lanes.slides[lane] - SLIDES
    if first >= 0:
        before, after = lanes.impulses[first % RING, lane], lanes.impulses[(first + 1) % RING, lane]
        share = lanes.steps[lane] / slide - lanes.slides[lane]
        _try_window(model, slide, lanes, lane, lanes.impulse[lane] - before - share * (after - before))


@inlined
def _impulse(model: Model, lanes: Lanes, lane: int, steps: int) -> float:
    """Return the running sum of the load, this many steps into the last block."""
    cargo_row = max(steps - 1, 0) * model.draws + len(model.middles)
    return lanes.impulse[lane] + lanes.noise[cargo_row, lane] * (steps > 0)


@inlined
def _try_window(model: Model, slide: float, lanes: Lanes, lane: int, impulse: float) -> None:
    """Keep the mean load over a window with this `impulse` as the lane's peak, if it is the largest in size so far."""
    mean = model.trap_force + impulse / (SLIDES * slide)
    peak = lanes.peak[lane]
    lanes.peak[lane] = mean if abs(mean) > abs(peak) else peak  # always stored: a branch here is mispredicted often
