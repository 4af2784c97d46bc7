"""`motorlib fit`: check the request, run fit.ipynb, and write its page."""

import argparse
import shutil
import sys
import tempfile
import textwrap
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd
from papermill.translators import PythonTranslator
from sphinx.errors import SphinxError

from ...display import legible
from ...inference.problem import checked_problem
from ...model.team import Motor
from ...workbook.chapters import shipped_notebooks
from ...workbook.inputs.parameters import DEFAULTS, Settings, parse_settings
from ...workbook.inputs.parsing import parse_keys, parse_motors, parse_name
from ...workbook.inputs.quantities import parse_number
from ..book.contents import notebook_file
from ..book.pages import COMPANIONS, write_pages
from ..measurements.reading import read_measurements
from ..parameter_file import read_parameters
from ..running.execution import declared_parameters, execute, read_notebook
from .report import PARAMETERS, refuse_existing, saved_files, staged

PAGE = "index.html"
_ROOM = 20_000_000  # bytes; a report takes 6 MB, and more while it is built


def run(options: argparse.Namespace, reading_options: list[str]) -> int:
    """Fit the tables, write the report, and return the command's exit status.

    options: those of the whole fit and of the last table. `options.earlier` has those of the tables before each --and.
    reading_options: the names of the options that go to `read_measurements` as they are.
    """
    out = options.out
    groups = [*options.earlier, options]
    if out.exists() and not out.is_dir():
        raise ValueError(f"--out must be a folder, and {out} is a file")
    if not options.overwrite:
        saved = saved_files(sum(len(group.data) for group in groups))
        refuse_existing(out, (PAGE, notebook_file("index"), *saved, *COMPANIONS), "--overwrite")
    notebook = read_notebook(shipped_notebooks() / "fit.ipynb")
    parameters = _checked_parameters(groups, reading_options, declared_parameters(notebook))

    try:
        with staged(out) as stage:
            _require_room(out)
            print(f"Fitting {' '.join(parameters['free'])}", flush=True)
            progress = "fit" if sys.stderr.isatty() else None
            result = execute(notebook, parameters | {"output": str(stage)}, progress=progress)
            if result.error:
                raise ChildProcessError(result.error)
            _write_report(result.notebook, parameters, stage)
    except ChildProcessError as error:  # the request was valid, and the fit itself failed
        print(f"motorlib: {error}", file=sys.stderr)
        return 1
    print(legible(_tagged(result.notebook, "result").outputs[-1].data["text/plain"]))
    print(f"Open {out / PAGE}. The fitted motors are in {out / PARAMETERS}")
    return 0


def _require_room(out: Path) -> None:
    """Raise OSError if the disk of `out`, or that of the temporary folder where the page is built, is nearly full."""
    for folder in (out, tempfile.gettempdir()):
        free = shutil.disk_usage(folder).free
        if free < _ROOM:
            raise OSError(f"the disk of {folder} has {free / 1e6:.0f} MB free, and a report needs {_ROOM / 1e6:.0f} MB")


def _write_report(notebook: Any, parameters: dict[str, Any], folder: Path) -> None:
    """Write the executed notebook and its page. The notebook gets no `output`, so that a rerun saves nothing."""
    injected = _tagged(notebook, "injected-parameters")
    injected.source = PythonTranslator.codify(parameters)
    injected.metadata["jupyter"] = {"source_hidden": True}
    try:
        write_pages({"index": notebook}, folder)
    except (OSError, SphinxError) as error:
        reason = textwrap.shorten(str(getattr(error, "orig_exc", None) or error), 200)
        raise OSError(f"the report could not be written, so nothing was saved. Is a disk full? {reason}") from None


def _tagged(notebook: Any, tag: str) -> Any:
    """Return the notebook's first cell that has this tag."""
    return next(cell for cell in notebook.cells if tag in cell.metadata.get("tags", []))


def _checked_parameters(
    groups: list[argparse.Namespace], reading_options: list[str], declared: Collection[str]
) -> dict[str, Any]:
    """Return the notebook's parameters. Whatever the notebook would refuse is refused here, before a kernel starts.

    groups: the options of each group of tables. The last also has those of the whole fit.
    declared: the names of the notebook's parameters.
    """
    experiments: list[dict[str, Any]] = []
    tables, given = [], []
    for group in groups:
        settings = _settings(group, groups[0])
        reading: dict[str, Any] = {name: _pairs(name, getattr(group, name)) for name in ("columns", "units", "where")}
        reading |= {name: getattr(group, name) for name in reading_options}
        reading = {name: value for name, value in reading.items() if value}
        plain = {"trap_stiffness": settings.team.trap_stiffness} | settings.as_parameters()
        plain = {name: value for name, value in plain.items() if name in declared}
        for path in group.data:
            tables.append(_read_aloud(path, reading, settings))
            given.append(settings)
            experiments.append({"data": str(path.resolve()), "reading": reading, "settings": plain})
    free = groups[-1].free
    incomplete = parse_number("incomplete", groups[-1].incomplete)
    teams, observe, start = ([getattr(each, name) for each in given] for name in ("team", "observe", "start"))
    checked_problem(teams, tables, free, observe, start, incomplete)
    first, *joint = experiments
    return first.pop("settings") | first | {"joint": joint, "free": free, "incomplete": incomplete}


def _settings(options: argparse.Namespace, first: argparse.Namespace) -> Settings:
    """Return one table's team, `start` and `observe`. A table without a file or motors has the first table's."""
    if options.parameters_file and not (first.parameters_file or first.motors):
        raise ValueError("options after --and are that table's alone; give the first table's -f or --motors before it")
    path = options.parameters_file or first.parameters_file
    typed = {name: getattr(options, name) for name in ("trap_force", "observe", "start")}
    typed["motors"] = options.motors or (None if options.parameters_file else first.motors)
    given = {"motors": ["kinesin-1"]} | parse_keys("parameter", read_parameters(path) if path else {}, list(DEFAULTS))
    given |= {name: value for name, value in typed.items() if value is not None}
    if options.team:
        motors = parse_motors(given["motors"])
        given["motors"] = [_pick(word, motors) for words in options.team for word in words.split(",")]
    return parse_settings(given)


def _pick(word: str, motors: tuple[Motor, ...]) -> Motor:
    """Return the motor that a word of --team names, by its name or by its number from 1."""
    known = {motor.name: motor for motor in reversed(motors)} | {str(k): motor for k, motor in enumerate(motors, 1)}
    if word.isdigit() and word not in known:
        raise ValueError(f"--team lists motors, and there is no motor {word}. For a pair of the first, give --team 1 1")
    return known[parse_name("motor in --team", word, known)]


def _read_aloud(path: Path, reading: dict[str, Any], settings: Settings) -> pd.DataFrame:
    """Return the table in a file, after printing what was left out or assumed, and which team the table was given."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = read_measurements(path, drop_blanks=True, **reading)
    for warning in caught:
        print(f"{warning.message}.")
    team = " + ".join(motor.name for motor in settings.team.motors)
    duration = f" with a mean time of {table['time'].mean():.3g} s" if "time" in table else ""
    print(f"{path}: {len(table):,} rows{duration}, for {team} (start {settings.start}, observe {settings.observe})")
    return table


def _pairs(what: str, words: list[str]) -> dict[str, Any]:
    """Return the words NAME=VALUE of the option `what` as a dict. A name that is given again gets a list."""
    pairs: dict[str, list[str]] = {}
    for word in words:
        name, sign, value = word.partition("=")
        if not (name and sign) or (what == "units" and name in pairs):
            raise ValueError(f"{what} must be given as NAME=VALUE, and a unit once, not {word!r}")
        pairs.setdefault(name, []).append(value)
    return {name: values if len(values) > 1 else values[0] for name, values in pairs.items()}
