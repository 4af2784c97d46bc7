"""One point of a sweep, from inside its notebook: the files that keep the results."""

import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ...model.statistics import TRAP_UNITS, Statistics, units_of
from ...simulation.runs import Runs
from ...workbook.drawing.tables import as_row
from ...workbook.inputs.parameters import Settings
from ..files import user_path, write_atomically

FORMAT = 1
FORMAT_WITH_VARY = 2  # of sweep.json alone, and only where something is varied
RESULT = "result.json"
RUNS = "runs.npz"
NOTEBOOK = "notebook.ipynb"
FRAMES_PREFIX = "frames."  # in runs.npz, before the name of each column of `Runs.frames`
# Passed in the environment rather than as a parameter, so that no scratch path is kept in the executed notebook.
FOLDER_VARIABLE = "MOTORLIB_POINT_FOLDER"


def save_point(
    given: Settings, results: Mapping[str, Statistics], runs: Runs | None = None, *, folder: Path | str | None = None
) -> None:
    """Save one point of a sweep: its settings, its `results` by the name of their method, and any raw runs.

    Outside a sweep nothing is written unless `folder` is given.
    """
    if results and all(result.velocity is None for result in results.values()):
        raise ValueError(" ".join(getattr([*results.values()][-1], "warnings", ["no method has a result"])))
    folder = os.environ.get(FOLDER_VARIABLE) or folder
    if not folder:
        return
    target = user_path(str(folder))  # papermill delivers a folder named 2024 as a number
    simulation = None if runs is None else _save_runs(runs, target / RUNS)
    names = TRAP_UNITS if given.team.trap_stiffness else units_of(*results.values())
    by_method = {str(method): as_row(result, names) for method, result in results.items()}
    json.dumps(by_method, allow_nan=False)  # a user's own parameter may be infinite, but a result may not
    text = json_with_format(FORMAT, parameters=given.as_parameters(), results=by_method, runs=simulation)
    write_atomically(target / RESULT, text)


def _save_runs(runs: Runs, path: Path) -> dict[str, Any]:
    """Write the arrays of `runs` to a file, and return its other fields, such as the scheme and the seed."""
    fields = {name: value for name, value in vars(runs).items() if value is not None}
    arrays: dict[str, Any] = {FRAMES_PREFIX + name: column for name, column in fields.pop("frames", {}).items()}
    arrays |= {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    write_atomically(path, buffer.getvalue())
    return {name: value for name, value in fields.items() if name not in arrays}


def json_with_format(format_number: int, /, **content: Any) -> str:
    """Return `content` as JSON, headed by the number of its format and the package's version."""
    return json.dumps({"format": format_number, "version": __version__, **content}, indent=1) + "\n"
