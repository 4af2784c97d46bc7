"""Executing the chapters, for HTML pages or to refresh their stored outputs."""

import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import nbformat
from tqdm import tqdm

from ...workbook.chapters import (
    DESCRIBED,
    FOR_PAGES,
    NEW_DEFAULTS,
    chapters_in,
    described_parameters,
    is_shipped,
    is_unedited,
    parameters_cell,
    shipped_notebooks,
)
from ...workbook.inputs.cells import assignments, literal_values
from ...workbook.inputs.parameters import DEFAULTS, note_on_changes, parse_settings
from ...workbook.inputs.parsing import parse_keys
from ...workbook.parallel import thread_limits
from ..files import write_atomically
from ..running.cores import share_cores
from ..running.execution import Executed, declared_parameters, read_notebook
from ..running.pool import Execute, side_by_side
from .contents import as_markdown
from .pages import write_pages

# Started first, and then the rest from the back, so that no core is left to finish a long chapter alone.
_LONGEST = ("07", "08", "12", "16")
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
    """Create the folder for the pages, which must not be that of the notebooks."""
    if out.resolve() == folder.resolve():
        raise ValueError(f"--out must not be the workbook's own folder, {folder}: its notebooks would be overwritten")
    out.mkdir(parents=True, exist_ok=True)


def _checked_parameters(parameters: dict[str, Any], notebooks: Iterable[Any]) -> dict[str, Any]:
    """Return the shared parameters parsed, and the chapters' own as given. A name that is neither is refused."""
    declared = [name for notebook in notebooks for name in declared_parameters(notebook)]
    given = parse_keys("parameter", parameters, list(dict.fromkeys([*DEFAULTS, *declared])))
    shared = {name: value for name, value in given.items() if name in DEFAULTS}
    parsed = DEFAULTS | parse_settings(shared).as_parameters()
    return given | {name: parsed[name] for name in shared}


def _execute_each(paths: list[Path], parameters: dict[str, Any], jobs: int | None, out: Path | None) -> list[str]:
    """Run the notebooks and return their failures.

    Each is written to `out` as it ends. If `out` is None, each that ends well is written over its own file.
    """
    notebooks = {path: read_notebook(path) for path in paths}
    parameters = _checked_parameters(parameters, notebooks.values())
    if jobs is None and not all(is_shipped(path.name) for path in paths):
        jobs = 1  # a user's own chapter may read what an earlier one wrote
    width, threads = share_cores(jobs, len(paths))
    if width > 1:
        paths = sorted(paths, key=lambda path: (path.name.startswith(_LONGEST), path.name), reverse=True)
    # A new kernel spends seconds on imports. Only the workbook's own code is known to leave nothing behind in a module.
    uses = len(paths) if out and all(map(is_unedited, paths)) else 1

    def run(execute: Execute, path: Path) -> tuple[Executed, float]:
        """Return the executed notebook and the seconds that it took."""
        began = time.perf_counter()
        notebook = notebooks[path]
        declared = declared_parameters(notebook)
        given = {name: parameters[name] for name in declared if name in parameters}
        environment = thread_limits(threads) if width > 1 else {}
        if out:
            environment[FOR_PAGES] = "1"
        elif _record_defaults(path.name, notebook):
            environment[NEW_DEFAULTS] = "1"
        executed = execute(notebook, given, folder=path.parent.absolute(), environment=environment, progress=path.stem)
        if parameters.get("trap_stiffness") and "trap_stiffness" not in given:  # no error: one file serves all chapters
            tqdm.write(f"{path.stem} {_NO_TRAP}", sys.stderr)
            _put_under_title(executed.notebook, f"This chapter {_NO_TRAP}")
        described = assignments(described_parameters(notebook))
        if out and (note := note_on_changes(described, literal_values(declared) | given)):
            _put_under_title(executed.notebook, note)
        return executed, time.perf_counter() - began

    failures = []
    with side_by_side(run, paths, width, uses) as ended:
        for count, (path, future) in enumerate(ended, 1):
            executed, seconds = future.result()
            outcome = "FAILED" if executed.error else "done"
            tqdm.write(f"[{count}/{len(paths)}] {path.stem}: {outcome} in {seconds:.0f} s")
            sys.stdout.flush()
            if executed.error:
                failures.append(f"{path.name}: {executed.error}")
            if out or not executed.error:
                write_atomically(out / path.name if out else path, nbformat.writes(executed.notebook) + "\n")
    return sorted(failures)


def _record_defaults(name: str, notebook: Any) -> bool:
    """If a chapter's parameters are the workbook's own, copy them into its metadata. Return whether they are.

    That copy shows later whether a reader has edited them, even in a checkout, where the reader's file is our own.
    """
    cell = parameters_cell(notebook)
    shipped = shipped_notebooks() / name
    if not (cell and shipped in chapters_in(shipped.parent)):
        return False
    if cell.source != parameters_cell(read_notebook(shipped)).source:
        return False
    cell.metadata[DESCRIBED] = cell.source
    return True


def _put_under_title(notebook: Any, note: str) -> None:
    """Insert a note in bold under the notebook's title, or at its top if it has none."""
    quotation = f"> **{as_markdown(note)}**"
    first = notebook.cells[0] if notebook.cells else None
    if first and first.cell_type == "markdown" and first.source.startswith("# "):
        title, _, rest = first.source.partition("\n")
        first.source = f"{title}\n\n{quotation}\n\n{rest}"
    else:
        notebook.cells.insert(0, nbformat.v4.new_markdown_cell(quotation))
