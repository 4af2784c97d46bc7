"""Running many notebooks side by side, in kernels that are kept from one notebook to the next."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from .execution import Executed, execute
from .kernel import Kernel

IDLE_SECONDS = 3.0  # then a kernel is closed, since a Dask worker is not told when a sweep ends or is killed

Execute = Callable[..., Executed]  # takes the arguments of `execute`, but for the kernel
Ended = Iterator[tuple[Any, Any]]  # each item with its finished future, in the order in which they end


class KernelPool:
    """Kernels that each run up to `uses` notebooks. Threads may share it: a dict gives up an entry only once."""

    def __init__(self, uses: int):
        self._uses = uses
        self._idle: dict[Kernel, threading.Timer] = {}  # each with the timer that will close it

    def execute(self, *arguments: Any, **options: Any) -> Executed:
        """Return what `execute` does with these arguments, in an idle kernel or else in a new one."""
        try:
            kernel, timer = self._idle.popitem()
            timer.cancel()
        except KeyError:
            kernel = Kernel(self._uses)
        try:
            return execute(*arguments, **options, kernel=kernel)
        finally:
            if kernel.is_open:
                self._idle[kernel] = timer = threading.Timer(IDLE_SECONDS, self._close_if_idle, [kernel])
                timer.daemon = True  # a kernel ends with its parent anyway
                timer.start()

    def close(self) -> None:
        with ThreadPoolExecutor() as closing:
            closing.map(self._close_if_idle, list(self._idle))

    def _close_if_idle(self, kernel: Kernel) -> None:
        if timer := self._idle.pop(kernel, None):
            timer.cancel()
            kernel.close()


@contextmanager
def side_by_side(job: Callable[[Execute, Any], Any], items: Iterable[Any], width: int, uses: int) -> Iterator[Ended]:
    """Call `job(execute, item)` for `width` items at a time, and yield an iterator over the calls as they end.

    The `execute` that a job is given runs up to `uses` notebooks in a kernel. Leaving the block stops every kernel.
    """
    kernels = KernelPool(uses)
    stop = threading.Event()
    threads = ThreadPoolExecutor(width)
    run = partial(job, partial(kernels.execute, cancelled=stop.is_set))
    try:
        # With a second item waiting for each kernel, none is idle while a result is being written.
        yield as_they_end(partial(threads.submit, run), items, lambda: 2 * width)
    finally:
        stop.set()
        threads.shutdown(cancel_futures=True)
        kernels.close()


def as_they_end(submit: Callable[[Any], Any], items: Iterable[Any], room: Callable[[], int]) -> Ended:
    """Yield each item with its future as it ends. Only `room()` are submitted at a time, so that few are in memory.

    It polls, because local and Dask futures share no way of waiting, and on Windows Ctrl-C cannot interrupt a wait.
    """
    waiting = deque(items)
    running: dict[Any, Any] = {}  # each one's future
    while waiting or running:
        try:
            for _ in range(min(len(waiting), room() - len(running)) if waiting else 0):
                running[waiting[0]] = submit(waiting[0])
                waiting.popleft()
        except Exception as error:  # a lost scheduler, which Dask reports in several ways
            failed: Future[Any] = Future()
            failed.set_exception(error)
            running |= dict.fromkeys(waiting, failed)
            waiting.clear()
        for _ in range(100):  # after two seconds there may be more room, since workers may have joined
            if ended := [item for item, future in running.items() if future.done()]:
                break
            time.sleep(0.02)
        for item in ended:
            yield item, running.pop(item)
