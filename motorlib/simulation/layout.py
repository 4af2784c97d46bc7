"""The arrays that the kernel and its driver share."""

from typing import NamedTuple

import numpy as np

from .simd import LANES

FORCE, DRIFT, HAZARD, NOISE = range(4)  # columns of the table of laws
# Rows of Lanes.block
MOBILITY, FOLLOW, KICK, SPRING, SMOOTHING, BUDGET, LIMIT, WEIGHT, LAST_NORMAL, SPENT, MOVED, TAKEN = range(12)
EULER, ORNSTEIN_UHLENBECK, LEIMKUHLER_MATTHEWS = range(3)  # how the cargo is moved; the last two are splitting
NEXT_RUN, TRACE_ROWS, FRAME_ROWS = range(3)  # entries of Lanes.progress
BUSY, FINISHED, OFF_TABLE = range(3)  # what the kernel returns
SLIDES = 10  # the window of a peak force slides by this fraction of itself
RING = 16  # slides that are remembered: over SLIDES, and a power of two, whose remainders need no division
OFF_TABLE_HAZARD = 1e30  # in a table's end cells, so that leaving it raises an event and costs no test per step
FRAME = np.dtype([("run", "i4"), ("number", "i4"), ("attached", "i8"), ("position", "f8")])
BUFFERED_FRAMES = 2**15  # that a thread can hold before the kernel must hand them over


class Model(NamedTuple):
    """A team and a scheme, as numbers."""

    table: np.ndarray  # a row for each cell of extension; drift, hazard and noise are per step
    middles: np.ndarray  # [motor, attached]: the row of the cell centred on zero extension
    half_cells: int
    cell: float  # nm
    stiffness: np.ndarray  # pN/nm; with `friction`, used by the splitting scheme alone
    friction: np.ndarray
    step_sizes: np.ndarray  # nm; zero for a motor that glides
    stepping: int  # a bit for each motor that steps
    backstepping: int  # a bit for each motor that has a backstep_rate
    backstep_centres: np.ndarray  # of each motor's count of back steps in a time step; see step_counts.py
    backstep_widths: np.ndarray
    directions: np.ndarray  # +1 for a motor that walks to the plus end, and -1 for the minus end
    draws: int  # normal numbers a time step: one for each motor, one for the cargo, and one for each backstep_rate
    landing_places: np.ndarray  # [motor, point]: extensions in nm
    landing_chances: np.ndarray  # [motor, point]: the chance of landing below each
    memory: np.ndarray  # time steps within which a detached motor has not yet forgotten where it let go
    trap_force: float
    trap_stiffness: float
    cargo_friction: float
    thermal_energy: float
    dt: float
    cargo_rule: int
    block_steps: int


class Schedule(NamedTuple):
    """Which runs to make, and when to look at them."""

    key: np.uint64
    starts: np.ndarray  # for each run, a bit for each attached motor
    threads: int
    max_steps: int
    stride: int  # steps between snapshots
    slide: float  # time steps by which the window of a peak force slides; zero for no peaks
    steps_per_frame: float  # zero for no frames
    tracing: bool  # keep every snapshot and event of one run, instead of the middle and end of each run


class Records(NamedTuple):
    """Snapshots. For an ensemble, row i is the end of run i and row n_runs + i is its state at half the time cap."""

    steps: np.ndarray
    cargo: np.ndarray
    cycles: np.ndarray
    attached: np.ndarray
    ended: np.ndarray
    peak: np.ndarray
    extension: np.ndarray


class Lanes(NamedTuple):
    """One thread's runs in progress. The last axis is the lane."""

    extension: np.ndarray
    middles: np.ndarray
    offsets: np.ndarray  # of the current row of the table, in bytes
    step_sizes: np.ndarray  # zero while a motor is detached
    released: np.ndarray  # the time step at which each motor last let go
    words: np.ndarray
    noise: np.ndarray
    block: np.ndarray  # what one block of steps reads and writes
    streams: np.ndarray
    run: np.ndarray  # -1 in an idle lane
    steps: np.ndarray
    pause: np.ndarray  # the step of the next snapshot
    cycles: np.ndarray
    attached: np.ndarray
    cargo: np.ndarray  # double precision, like `budget`: single would lose small increments over a long run
    budget: np.ndarray  # hazard left before the next event
    impulse: np.ndarray  # the load less `trap_force`, summed over the run's time steps
    impulses: np.ndarray  # a ring of its values at the last few slides of the window
    slides: np.ndarray  # how many there have been
    peak: np.ndarray
    frames: np.ndarray  # the thread's buffer of FRAME records, which all its lanes share
    progress: np.ndarray


def new_records(rows: int, n_motors: int) -> Records:
    """Empty snapshots."""
    kinds = (np.int64, np.float64, np.int64, np.int64, np.bool_, np.float64)
    return Records._make([*(np.zeros(rows, kind) for kind in kinds), np.zeros((rows, n_motors), np.float32)])


def new_lanes(model: Model, first_run: int) -> Lanes:
    """Idle lanes for a thread whose share of the runs begins at `first_run`."""
    n = len(model.middles)
    noise_rows = model.block_steps * model.draws
    counters = ("run", "steps", "pause", "cycles", "attached", "slides", "progress")
    lanes = Lanes(
        extension=_aligned(n, "f4"),
        middles=_aligned(n, "u4"),
        offsets=_aligned(n, "u4"),
        step_sizes=_aligned(n, "f4"),
        released=_aligned(n, "i8"),
        words=_aligned(4, "u4"),
        noise=_aligned(noise_rows + noise_rows % 2, "f4"),
        block=_aligned(TAKEN + 1, "f4"),
        streams=_aligned(1, "u8")[0],
        impulses=_aligned(RING, "f8"),
        frames=np.empty(BUFFERED_FRAMES, FRAME),
        **{name: _aligned(1, "f8")[0] for name in ("cargo", "budget", "impulse", "peak")},
        **{name: _aligned(1, "i8")[0] for name in counters},
    )
    lanes.run[:] = -1
    lanes.middles[:] = model.middles[:, :1]
    lanes.progress[NEXT_RUN] = first_run
    return lanes


def _aligned(rows: int, kind: str) -> np.ndarray:
    """Zeros on cache lines of their own, so that no vector straddles two and no two threads share one."""
    size = rows * LANES * np.dtype(kind).itemsize
    raw = np.zeros(size + 128, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(kind).reshape(rows, LANES)
