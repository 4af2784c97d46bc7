"""Executing the chapters, for HTML pages or to refresh their stored outputs."""

import sys
import threading
import time
from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import nbformat
from tqdm import tqdm

from ...workbook.chapters import FOR_PAGES, chapters_in, is_shipped
from ...workbook.inputs.parameters import DEFAULTS, note_on_changes, parse_settings
from ...workbook.inputs.parsing import parse_keys
from ..files import write_atomically
from ..running.cores import share_cores, thread_limits
from ..running.execution import Executed, declared_parameters, execute, read_notebook
from .contents import as_markdown
from .pages import write_pages

# Started first, and then the rest from the back, so that no core is left to finish a long chapter alone.
_LONGEST = ("07", "12", "13", "15")
_NO_TRAP = "does not use the trap_stiffness that you gave: its results are for a constant load."


def build(folder: Path, out: Path, parameters: dict[str, Any], jobs: int | None = None) -> list[str]:
    """Write each executed chapter and its page to `out`, and return the failures."""
    _make_out(folder, out)
    paths = chapters_in(folder)
    failures = _execute_each(paths, parameters, jobs, out)
    write_pages({path.stem: read_notebook(out / path.name) for path in paths}, out, folder)
    return failures


def build_from_stored(folder: Path, out: Path) -> None:
    """Write the pages from the outputs that the chapters hold."""
    _make_out(folder, out)
    write_pages({path.stem: read_notebook(path) for path in chapters_in(folder)}, out, folder)


def refresh(folder: Path, jobs: int | None = None) -> list[str]:
    """Store fresh outputs in every notebook that runs to its end, and return the failures."""
    return _execute_each(sorted(folder.glob("*.ipynb")), {}, jobs, None)


def _make_out(folder: Path, out: Path) -> None:
    if out.resolve() == folder.resolve():
        raise ValueError(f"--out must not be the workbook's own folder, {folder}: its notebooks would be overwritten")
    out.mkdir(parents=True, exist_ok=True)


def _put_under_title(notebook: Any, note: str) -> None:
    quotation = f"> **{as_markdown(note)}**"
    prose = [cell for cell in notebook.cells[:1] if cell.cell_type == "markdown" and cell.source.startswith("# ")]
    if prose:
        title, _, rest = prose[0].source.partition("\n")
        prose[0].source = f"{title}\n\n{quotation}\n\n{rest}"
    else:
        notebook.cells.insert(0, nbformat.v4.new_markdown_cell(quotation))


def _checked_parameters(parameters: dict[str, Any], notebooks: Iterable[Any]) -> dict[str, Any]:
    """Return the shared parameters parsed, and the chapters' own as given. A name that is neither is refused."""
    declared = [name for notebook in notebooks for name in declared_parameters(notebook)]
    given = parse_keys("parameter", parameters, list(dict.fromkeys([*DEFAULTS, *declared])))
    shared = {name: value for name, value in given.items() if name in DEFAULTS}
    parsed = DEFAULTS | parse_settings(shared).as_parameters()
    return given | {name: parsed[name] for name in shared}


def _execute_each(paths: list[Path], parameters: dict[str, Any], jobs: int | None, out: Path | None) -> list[str]:
    """Write each notebook to `out` as it ends, or without one over its source if it ends well. Returns the failures."""
    notebooks = {path: read_notebook(path) for path in paths}
    parameters = _checked_parameters(parameters, notebooks.values())
    if jobs is None and not all(is_shipped(path.name) for path in paths):
        jobs = 1  # a user's own chapter may read what an earlier one wrote
    width, threads = share_cores(jobs, len(paths))
    if width > 1:
        paths = sorted(paths, key=lambda path: (path.name.startswith(_LONGEST), path.name), reverse=True)
    variables = (thread_limits(threads) if width > 1 else {}) | ({FOR_PAGES: "1"} if out else {})
    stop, failures = threading.Event(), []

    def run(path: Path) -> tuple[Executed, float]:
        began = time.perf_counter()
        declared = declared_parameters(notebooks[path])
        given = {name: parameters[name] for name in declared if name in parameters}
        result = execute(
            notebooks[path], given, folder=path.parent, environment=variables, cancelled=stop.is_set, progress=path.stem
        )
        if (
            parameters.get("trap_stiffness") and "trap_stiffness" not in given
        ):  # no error: one file serves every chapter
            tqdm.write(f"{path.stem} {_NO_TRAP}", sys.stderr)
            _put_under_title(result.notebook, f"This chapter {_NO_TRAP}")
        if note := note_on_changes(declared, given):
            _put_under_title(result.notebook, note)
        return result, time.perf_counter() - began

    pool = ThreadPoolExecutor(width)
    try:
        futures = {pool.submit(run, path): path for path in paths}
        for count in range(1, len(paths) + 1):
            while not (ended := wait(futures, 0.2, FIRST_COMPLETED).done):
                pass  # on Windows, Ctrl-C cannot interrupt a wait that has no time limit
            future = ended.pop()
            path, ((notebook, error), seconds) = futures.pop(future), future.result()
            tqdm.write(f"[{count}/{len(paths)}] {path.stem}: {'FAILED' if error else 'done'} in {seconds:.0f} s")
            sys.stdout.flush()
            if error:
                failures.append(f"{path.name}: {error}")
            if out or not error:
                write_atomically(out / path.name if out else path, nbformat.writes(notebook) + "\n")
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    return sorted(failures)
