"""Frames: each run as a camera would record it, at the times 0, frame_time, 2 frame_time and so on.

A frame holds the cargo's position at the time step nearest to its time. The vector loop leaves the cargo's path through
each block of steps in its spent rows of noise, and frames are read from there afterwards. So no lane waits for a frame,
and asking for frames changes no run.
"""

import numpy as np

from .layout import FRAME, FRAME_ROWS, LANES, TAKEN, Lanes, Model
from .limits import MAX_FRAMES
from .simd import inlined


@inlined
def has_room_for_frames(model: Model, lanes: Lanes) -> bool:
    """Return whether the thread's buffer could take all frames of one more block, and the first ones of new runs."""
    return lanes.progress[FRAME_ROWS] + LANES * (model.block_steps + 2) <= len(lanes.frames)


@inlined
def record_frame(lanes: Lanes, lane: int, number: int, position: float) -> None:
    """Add a frame of the lane's run to the thread's buffer. `number` counts the run's frames from 0."""
    frame = lanes.frames[lanes.progress[FRAME_ROWS]]
    frame["run"] = lanes.run[lane]
    frame["number"] = number
    frame["attached"] = lanes.attached[lane]
    frame["position"] = position
    lanes.progress[FRAME_ROWS] += 1


@inlined
def record_block_frames(model: Model, steps_per_frame: float, lanes: Lanes, lane: int) -> None:
    """Record the frames that fall within the last block, before the lane's step count and cargo are updated."""
    began, taken = lanes.steps[lane], int(lanes.block[TAKEN, lane])
    for number in range(int(began / steps_per_frame) + 1, int((began + taken) / steps_per_frame) + 1):
        steps_into_block = min(int(number * steps_per_frame - began + 0.5), taken)
        moved = lanes.noise[(steps_into_block - 1) * model.draws, lane] if steps_into_block > 0 else 0.0
        record_frame(lanes, lane, number, lanes.cargo[lane] + moved)


def collect_frames(lanes: Lanes, batches: list[np.ndarray]) -> None:
    """Move the frames in a thread's buffer to `batches`, which all threads share. Raises if there are too many."""
    if count := lanes.progress[FRAME_ROWS]:
        batches.append(np.frombuffer(lanes.frames[:count].tobytes(), FRAME))  # far faster than copying by field
        lanes.progress[FRAME_ROWS] = 0
        if sum(map(len, batches)) > MAX_FRAMES:
            raise ValueError(
                f"a simulation may have {MAX_FRAMES:,} frames in all, and these runs have more: "
                "give a longer frame_time (s), a shorter max_time (s) or fewer runs"
            )


def frame_columns(
    batches: list[np.ndarray], last_steps: np.ndarray, steps_per_frame: float, frame_time: float, n_motors: int
) -> dict[str, np.ndarray]:
    """Return the columns of `Runs.frames`, in order of run and then of time. It empties `batches`, to free memory.

    last_steps: the time step at which each run ended.
    """
    counts = (last_steps / steps_per_frame).astype(np.int64) + 1
    first_rows = np.cumsum(counts) - counts
    time = np.empty(counts.sum())
    position = np.empty(len(time))
    attached = np.empty(len(time), np.uint32)
    while batches:
        batch = batches.pop()
        rows = first_rows.take(batch["run"]) + batch["number"]
        time[rows] = batch["number"] * frame_time
        position[rows] = batch["position"]
        attached[rows] = batch["attached"]
    flags = {f"attached_{m + 1}": (attached & (1 << m)).astype(bool) for m in range(n_motors)}
    return {"track": np.repeat(np.arange(len(counts)), counts), "time": time, "position": position, **flags}
