"""The arrays that the kernel and its driver share."""

from typing import NamedTuple

import numpy as np

LANES = 16  # runs that the kernel makes at once

FORCE, DRIFT, HAZARD, NOISE = range(4)  # columns of the table of laws
ROW_BYTES = 16  # of a row of that table

# Rows of Lanes.block. A block of time steps reads these:
MOBILITY = 0  # nm/pN; the cargo's move in a time step for each pN of net force
FOLLOW = 1  # nm/pN; its move for each pN that the motors add within that time step
KICK = 2  # nm; the standard deviation of its random move
SPRING = 3  # pN; the trap's stiffness times the cargo's position when the block begins
SMOOTHING = 4  # the share of the net force that is added to the trap's load, for peak forces
BUDGET = 5  # the integrated hazard that is left before the next event
LIMIT = 6  # the time steps that are left before the next snapshot
WEIGHT = 7  # of the first time step's hazard: a half just after an event, and otherwise one
LAST_NORMAL = 8  # the cargo's previous normal number, for Leimkuhler and Matthews' rule
# and it writes these:
SPENT = 9  # the hazard that was used up
MOVED = 10  # nm; the cargo's displacement
TAKEN = 11  # the time steps that the lane took before it stopped

EULER, ORNSTEIN_UHLENBECK, LEIMKUHLER_MATTHEWS = range(3)  # how the cargo is moved; the last two are splitting
NEXT_RUN, TRACE_ROWS, FRAME_ROWS = range(3)  # entries of Lanes.progress
BUSY, FINISHED, OFF_TABLE = range(3)  # what the kernel returns
SLIDES = 10  # the window of a peak force slides by this fraction of itself
RING = 16  # slides that are remembered: over SLIDES, and a power of two, whose remainders need no division
OFF_TABLE_HAZARD = 1e30  # in a table's end cells, so that leaving it raises an event and costs no test per step
FRAME = np.dtype([("run", "i4"), ("number", "i4"), ("attached", "u4"), ("position", "f8")])
BUFFERED_FRAMES = 2**15  # that a thread can hold before the kernel must hand them over


class Model(NamedTuple):
    """A team and a scheme, as the numbers and tables that the kernel reads. Its arrays are indexed by motor first."""

    table: np.ndarray  # a row for each cell of extension; drift, hazard and noise are per step
    middles: np.ndarray  # [motor, attached]: the row of the cell centred on zero extension
    half_cells: int  # the cells on either side of that one
    cell: float  # nm; the width of a cell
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
    block_steps: int  # time steps in a block


class KernelOptions(NamedTuple):
    """Which runs the kernel is to make, when it cuts them off, and what it records of them."""

    key: np.uint64  # from the seed
    starts: np.ndarray  # for each run, a bit for each attached motor
    threads: int  # thread k makes the runs k, k + threads, k + 2 threads and so on
    max_steps: int  # a run is cut off after this many time steps
    steps_per_snapshot: int
    steps_per_slide: float  # by which the window of a peak force slides; zero for no peaks
    steps_per_frame: float  # zero for no frames
    tracing: bool  # keep every snapshot and event of one run, instead of the middle and end of each run


class Snapshots(NamedTuple):
    """States of runs, one to a row. The fields mean what they do in `Lanes`, and `ended` marks a last detachment.

    For `simulate`, row i is the end of run i, and row n_runs + i is its state at half of max_time.
    """

    steps: np.ndarray
    cargo: np.ndarray
    cycles: np.ndarray
    attached: np.ndarray
    ended: np.ndarray
    peak: np.ndarray
    extension: np.ndarray


class Lanes(NamedTuple):
    """One thread's runs in progress. The last axis is the lane."""

    extension: np.ndarray  # nm; X - Z of each motor
    middles: np.ndarray  # each motor's entry of Model.middles, for its present state
    offsets: np.ndarray  # of the current row of the table, in bytes
    step_sizes: np.ndarray  # zero while a motor is detached
    released: np.ndarray  # the time step at which each motor last let go
    words: np.ndarray  # the state of the generator of `noise`
    noise: np.ndarray  # a block's normal numbers, in Model.draws rows for each time step
    block: np.ndarray  # what one block of steps reads and writes
    streams: np.ndarray  # the state of the generator for events
    run: np.ndarray  # the run's index, or -1 in an idle lane
    steps: np.ndarray  # time steps since the run began
    pause: np.ndarray  # the step of the next snapshot
    cycles: np.ndarray  # one more than the number of reattachments
    attached: np.ndarray  # a bit for each attached motor
    cargo: np.ndarray  # nm; double precision, like `budget`: single would lose small increments over a long run
    budget: np.ndarray  # hazard left before the next event
    impulse: np.ndarray  # the load less `trap_force`, summed over the run's time steps
    impulses: np.ndarray  # a ring of its values at the last few slides of the window
    slides: np.ndarray  # how many there have been
    peak: np.ndarray  # pN; the peak force so far
    frames: np.ndarray  # the thread's buffer of FRAME records, which all its lanes share
    progress: np.ndarray  # the thread's counters: NEXT_RUN, TRACE_ROWS and FRAME_ROWS


def new_snapshots(rows: int, n_motors: int) -> Snapshots:
    """Return this many rows of snapshots, filled with zeros."""
    return Snapshots(
        steps=np.zeros(rows, np.int64),
        cargo=np.zeros(rows),
        cycles=np.zeros(rows, np.int64),
        attached=np.zeros(rows, np.int64),
        ended=np.zeros(rows, np.bool_),
        peak=np.zeros(rows),
        extension=np.zeros((rows, n_motors), np.float32),
    )


def new_lanes(model: Model, first_run: int) -> Lanes:
    """Return idle lanes for a thread whose share of the runs begins at `first_run`."""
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
    """Return rows of `LANES` zeros on cache lines of their own, which no vector straddles and no two threads share."""
    size = rows * LANES * np.dtype(kind).itemsize
    raw = np.zeros(size + 128, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(kind).reshape(rows, LANES)
