"""Running one notebook with papermill's parameters."""

import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from papermill.execute import raise_for_execution_errors, remove_error_markers
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

from ...workbook.chapters import parameters_cell
from ...workbook.inputs.cells import assignments
from .kernel import Kernel

MAX_BYTES = 100_000_000
_WIDGET = "application/vnd.jupyter.widget-view+json"


class Executed(NamedTuple):
    """A notebook with its outputs as far as it ran, and one line that names its error if it failed."""

    notebook: Any
    error: str | None


def read_notebook(path: Path) -> Any:
    """Return the notebook in a file, or raise ValueError if the file is too large or is not a notebook."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path}: a notebook may be at most {MAX_BYTES:,} bytes")
    try:
        return nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:  # the second is for JSON such as []
        raise ValueError(f"{path} is not a Jupyter notebook ({str(error)[:80]})") from None


def declared_parameters(notebook: Any) -> dict[str, Any]:
    """Return the names that a notebook's parameters cell sets, each with the syntax tree of its default."""
    cell = parameters_cell(notebook)
    return assignments(cell.source) if cell else {}


def execute(
    notebook: Any,
    parameters: Mapping[str, Any],
    *,
    folder: Path | None = None,
    environment: Mapping[str, str] | None = None,
    cancelled: Callable[[], bool] = lambda: False,
    progress: str | None = None,
    kernel: Kernel | None = None,
) -> Executed:
    """Run a copy of `notebook` in `folder`, or in an empty one. A failure is returned, with the copy as far as it got.

    These are the steps of papermill's `execute_notebook`. That cannot keep a kernel's client from one notebook to the
    next, and it changes the working directory of every thread.
    """
    notebook = remove_error_markers(load_notebook_node(notebook))
    if parameters:
        notebook = parameterize_notebook(notebook, dict(parameters), kernel_name="python3", language="python")
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    failure = None
    with tempfile.TemporaryDirectory(prefix="motorlib-", ignore_cleanup_errors=True) as empty:
        try:
            (kernel or Kernel()).run(notebook, folder or Path(empty), environment or {}, cancelled, progress)
            raise_for_execution_errors(notebook, None)
        except Exception as error:
            name = getattr(error, "ename", type(error).__name__)  # a cell's error carries that of the kernel
            text = getattr(error, "evalue", error)
            failure = re.sub(r"\s+", " ", f"{name}: {text}").strip()
    return Executed(_portable(notebook), failure)


def _portable(notebook: Any) -> Any:
    """Return the notebook without its widget state and timings, which mean nothing once the kernel is gone."""
    for key in ("widgets", "papermill"):
        notebook.metadata.pop(key, None)
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(_WIDGET, None)
    return notebook
