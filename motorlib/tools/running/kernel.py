"""A Jupyter kernel of this very environment, which can be stopped at once with all that it has started."""

import asyncio
import os
import tempfile
from collections.abc import Callable, Coroutine, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat.v4 import new_code_cell, new_notebook, new_output
from tqdm import tqdm

# The inline backend is what puts figures in a notebook, whichever one the user's shell asks for.
_BACKEND = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
# How long a cell's output may lag behind its end. nbclient's 4 s is too short for large figures on a busy machine.
_OUTPUT_SECONDS = 120
_ENTER = "import os; os.chdir({folder!r}); os.environ.update({variables!r})"
_RESET = """
import gc, os, warnings
os.chdir({folder!r})  # Windows cannot remove a folder that a process is in
with warnings.catch_warnings():  # forgets which warnings have been shown
    get_ipython().reset()
if {first}:  # each reset collects garbage, which takes 0.1 s if it has to search all the imported modules
    gc.freeze()
"""


class Kernel:
    """Runs one notebook, or up to `uses` of them in turn, each in an empty namespace. It starts with the first.

    It closes after its last notebook, and after any that does not reach its end, since that may have spoilt it.
    """

    def __init__(self, uses: int = 1):
        self.is_open = True
        self._uses = uses
        self._used = 0
        self._resources = ExitStack()
        self._loop = asyncio.SelectorEventLoop()  # ZeroMQ cannot use Windows's default loop
        self._manager: Any = None
        self._client: Any = None
        self._process: psutil.Process | None = None

    def run(
        self,
        notebook: Any,
        folder: Path,
        variables: Mapping[str, str],
        cancelled: Callable[[], bool],
        progress: str | None = None,
    ) -> None:
        """Fill in the outputs of `notebook`, up to its first failed cell, which always gets an error output.

        This raises only if the kernel is lost or stopped.
        """
        reusable = False
        try:
            reusable = self._wait(self._run(notebook, str(folder), _BACKEND | dict(variables), progress), cancelled)
        except (RuntimeError, asyncio.CancelledError) as error:
            raise DeadKernelError(f"{error} {self._end_of_log()}") from None
        finally:
            if not reusable:
                self.close()

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            with self._resources:
                self._wait(self._stop(), lambda: False)
            self._loop.close()

    def _wait(self, work: Coroutine[Any, Any, Any], cancelled: Callable[[], bool]) -> Any:
        """Return the result of `work`, which is cancelled on Ctrl-C or once `cancelled()` is true.

        It runs in another thread, since this one may have an event loop of its own, as in Jupyter.
        """
        task = self._loop.create_task(work)
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(self._loop.run_until_complete, task)
            try:
                while not cancelled() and not wait([running], 0.05).done:
                    pass
            finally:
                self._loop.call_soon_threadsafe(task.cancel)
        return running.result()

    async def _run(self, notebook: Any, folder: str, variables: dict[str, str], progress: str | None) -> bool:
        """Run a notebook, starting the kernel if need be. Return whether the kernel is ready for another."""
        if self._used and await self._manager.is_alive():
            await self._run_aside(_ENTER.format(folder=folder, variables=variables))
        else:
            await self._start(folder, variables)
        self._used += 1
        notebook.metadata.language_info = self._language
        try:
            await self._run_cells(notebook, progress=progress)
            if self._used < self._uses:
                await self._run_aside(_RESET.format(folder=str(self._scratch), first=self._used == 1))
                return True
        except CellExecutionError:
            pass  # it is among the outputs of its cell
        await self._manager.shutdown_kernel()  # gently, so that files which the notebook left open are written
        return False

    async def _run_cells(self, notebook: Any, progress: str | None = None, store_history: bool = True) -> None:
        client = NotebookClient(
            notebook, record_timing=False, iopub_timeout=_OUTPUT_SECONDS, raise_on_iopub_timeout=True
        )
        client.kc = self._client
        with tqdm(notebook.cells, progress, leave=False, unit="cell", disable=None if progress else True) as cells:
            for index, cell in enumerate(cells):
                try:
                    await client.async_execute_cell(cell, index, store_history=store_history)
                except CellExecutionError as error:
                    _record_error(cell, error)
                    raise

    async def _run_aside(self, code: str) -> None:
        """Run code of our own in the kernel, leaving no name in its namespace and no cell in its history."""
        await self._run_cells(new_notebook(cells=[new_code_cell(f"exec({code!r}, {{}})")]), store_history=False)

    async def _start(self, folder: str, variables: dict[str, str]) -> None:
        await self._stop()  # what is left of one that died while it was idle
        sockets = _socket_parent()
        scratch = tempfile.TemporaryDirectory(prefix="motorlib-", dir=sockets, ignore_cleanup_errors=True)
        self._scratch = Path(self._resources.enter_context(scratch))
        # What cells print is in the notebook, and this is the rest. It is in no folder of ours, because on Windows
        # kernels inherit each other's logs, and an open file keeps its folder from being removed.
        self._log = self._resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        # With no kernel directories, "python3" is this interpreter, whether or not its venv is active.
        self._manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        self._manager.connection_file = str(self._scratch / "kernel.json")
        if sockets:
            self._manager.transport, self._manager.ip = "ipc", str(self._scratch / "k")
        await self._manager.start_kernel(
            extra_arguments=["--HistoryManager.hist_file=:memory:"],
            cwd=folder,
            env=os.environ | variables,
            stdout=self._log,
            stderr=self._log,
        )
        self._process = psutil.Process(self._manager.provisioner.pid)
        self._client = self._manager.client()
        self._client.start_channels(stdin=False, hb=False)  # with stdin, a notebook would think that a person runs it
        await self._client.wait_for_ready(timeout=60)
        self._language = (await self._client.kernel_info(reply=True, timeout=60))["content"]["language_info"]

    async def _stop(self) -> None:
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        if self._manager and self._manager.has_kernel:
            self._kill_descendants()
            await self._manager.shutdown_kernel(now=True)
        if self._client:
            self._client.stop_channels()
        self._manager = self._client = None

    def _kill_descendants(self) -> None:
        """Kill what the kernel started. Jupyter kills only its process group, which a process may leave."""
        with suppress(psutil.Error):
            for process in self._process.children(recursive=True) if self._process else []:
                with suppress(psutil.Error):
                    process.kill()

    def _end_of_log(self) -> str:
        """Return the end of the output of the kernel's process, which may say why it died."""
        if self._manager is None:
            return ""
        self._log.seek(0)
        return self._log.read()[-300:].decode(errors="replace")


def _record_error(cell: Any, error: CellExecutionError) -> None:
    """Give a failed cell an error output if it has none. IPython only prints some errors, such as a misplaced magic."""
    if not any(output.get("ename") == error.ename for output in cell.outputs):
        traceback = [f"{error.ename}: {error.evalue}"]
        cell.outputs.append(new_output("error", ename=error.ename, evalue=error.evalue, traceback=traceback))


def _socket_parent() -> str | None:
    """Return a folder that can hold a kernel's sockets as files, or None. Kernels would race for TCP ports."""
    for parent in (tempfile.gettempdir(), "/tmp") if os.name == "posix" else ():
        if len(os.fsencode(parent)) < 70 and os.access(parent, os.W_OK):  # a socket's path may have about 100 bytes
            return parent
    return None
