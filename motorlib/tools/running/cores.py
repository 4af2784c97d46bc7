"""Sharing this machine out among kernels that run side by side."""

import sys
from contextlib import suppress

# A running kernel takes about 30 of this process's file descriptors, and the rest of the process needs some too.
_DESCRIPTORS_EACH, _DESCRIPTORS_SPARE = 40, 64


def share_cores(jobs: int | None, tasks: int) -> tuple[int, int]:
    """Return how many kernels to run at a time, and how many threads each may use. `jobs` is the user's wish."""
    import numba

    cores = numba.config.NUMBA_NUM_THREADS
    wanted = max(1, min(jobs or cores, tasks))
    width = fit_to_descriptors(wanted)
    if width < wanted:
        print(f"Running {width} at a time, not {wanted}: too few files may be open (see ulimit -n).", file=sys.stderr)
    return width, max(1, cores // width)


def fit_to_descriptors(width: int) -> int:
    """Raise the limit on open files, which is 256 on macOS, for `width` kernels. Returns how many it then allows."""
    if sys.platform == "win32":
        return width
    import resource

    needed = _DESCRIPTORS_SPARE + _DESCRIPTORS_EACH * width
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= needed:
        return width
    with suppress(ValueError, OSError):  # macOS has a ceiling below the hard limit that it reports
        wanted = needed if hard == resource.RLIM_INFINITY else min(needed, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
        soft = wanted
    return max(1, (soft - _DESCRIPTORS_SPARE) // _DESCRIPTORS_EACH)
