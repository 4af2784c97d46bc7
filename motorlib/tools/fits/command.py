"""`motorlib fit`: check the request, run fit.ipynb, and write its page."""

import argparse
import sys
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from ...display import legible
from ...inference.problem import checked_problem
from ...model.team import Motor
from ...workbook.chapters import shipped_notebooks
from ...workbook.inputs.parameters import DEFAULTS, Settings, parse_settings
from ...workbook.inputs.parsing import parse_keys, parse_motors, parse_name
from ..book.contents import notebook_file
from ..book.pages import COMPANIONS, write_pages
from ..measurements.reading import read_measurements
from ..parameter_file import read_parameters
from ..running.execution import declared_parameters, execute, read_notebook
from .report import PARAMETERS, refuse_existing, saved_files

PAGE, EXECUTED = "index.html", notebook_file("index")


def run(options: argparse.Namespace, reading_options: list[str]) -> int:
    """`options` are the last table's, and `options.earlier` those of the tables before each --and."""
    out, groups = options.out, [*options.earlier, options]
    if out.exists() and not out.is_dir():
        raise ValueError(f"--out must be a folder, and {out} is a file")
    if not options.overwrite:
        saved = saved_files(sum(len(group.data) for group in groups))
        refuse_existing(out, (PAGE, EXECUTED, *saved, *COMPANIONS), "--overwrite")
    notebook = read_notebook(shipped_notebooks() / "fit.ipynb")
    parameters = _checked_parameters(groups, reading_options, declared_parameters(notebook))
    out.mkdir(parents=True, exist_ok=True)

    print(f"Fitting {', '.join(parameters['free'])}", flush=True)
    result = execute(notebook, parameters, progress="fit" if sys.stderr.isatty() else None)
    if result.error:
        print(f"motorlib: {result.error}", file=sys.stderr)
        return 1
    write_pages({"index": result.notebook}, out)
    for cell in result.notebook.cells:
        if "result" in cell.metadata.get("tags", []):
            print(legible(cell.outputs[-1].data["text/plain"]))
    print(f"Open {out / PAGE}. The fitted motors are in {out / PARAMETERS}")
    return 0


def _checked_parameters(
    groups: list[argparse.Namespace], reading_options: list[str], declared: Collection[str]
) -> dict[str, Any]:
    """The notebook's parameters. Whatever it would refuse is refused here, before a kernel starts."""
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
    options, (first, *joint) = groups[-1], experiments
    free = [name for words in options.free for name in words.replace(",", " ").split()]
    teams, observe, start = ([getattr(each, name) for each in given] for name in ("team", "observe", "start"))
    checked_problem(teams, tables, free, observe, start)
    own = {"joint": joint, "free": free, "output": str(options.out.resolve()), "overwrite": options.overwrite}
    return first.pop("settings") | first | own


def _settings(options: argparse.Namespace, first: argparse.Namespace) -> Settings:
    """A table without a parameter file or motors of its own has the first table's."""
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
    known = {motor.name: motor for motor in reversed(motors)} | {str(k): motor for k, motor in enumerate(motors, 1)}
    if word.isdigit() and word not in known:
        raise ValueError(f"--team lists motors, and there is no motor {word}. For a pair of the first, give --team 1 1")
    return known[parse_name("motor in --team", word, known)]


def _read_aloud(path: Path, reading: dict[str, Any], settings: Settings) -> pd.DataFrame:
    """Say what was left out or assumed, and which team the table was given."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = read_measurements(path, drop_blanks=True, **reading)
    for warning in caught:
        print(f"{warning.message}.")
    team = " + ".join(motor.name for motor in settings.team.motors)
    print(f"{path}: {len(table):,} rows, for {team} (start {settings.start}, observe {settings.observe})")
    return table


def _pairs(what: str, words: list[str]) -> dict[str, Any]:
    """A name that is given again gets a list."""
    pairs: dict[str, list[str]] = {}
    for word in words:
        name, sign, value = word.partition("=")
        if not (name and sign) or (what == "units" and name in pairs):
            raise ValueError(f"{what} must be given as NAME=VALUE, and a unit once, not {word!r}")
        pairs.setdefault(name, []).append(value)
    return {name: values if len(values) > 1 else values[0] for name, values in pairs.items()}
