"""`motorlib fit`: check the request, run fit.ipynb, and write its page."""

import argparse
import sys
from typing import Any

import nbformat

from ...inference.problem import checked_problem
from ...model.checks import number
from ..files import write_atomically
from ..inputs.parameter_file import read_parameters
from ..inputs.parameters import DEFAULTS, parse_settings
from ..inputs.parsing import parse_keys
from ..inputs.quantities import quantity
from ..measurements.reading import read_measurements
from ..running.chapters import shipped_notebooks
from ..running.execution import declared_parameters, execute, read_notebook
from ..running.pages import COMPANIONS, write_pages
from .report import PARAMETERS, VALUES, refuse_existing

PAGE, EXECUTED = "index.html", "report.ipynb"


def run(options: argparse.Namespace) -> int:
    out = options.out
    if out.exists() and not out.is_dir():
        raise ValueError(f"--out must be a folder, and {out} is a file")
    if not options.overwrite:
        refuse_existing(out, (PAGE, EXECUTED, PARAMETERS, VALUES, *COMPANIONS), "--overwrite")
    notebook = read_notebook(shipped_notebooks() / "fit.ipynb")
    parameters = _checked_parameters(options, declared_parameters(notebook))
    out.mkdir(parents=True, exist_ok=True)

    print(f"Fitting {', '.join(parameters['free'])}", flush=True)
    result = execute(notebook, parameters, progress="fit" if sys.stderr.isatty() else None)
    if result.error:
        print(f"motorlib: {result.error}", file=sys.stderr)
        return 1
    write_atomically(out / EXECUTED, nbformat.writes(result.notebook) + "\n")
    write_pages({"index": result.notebook}, out)
    for cell in result.notebook.cells:
        if "result" in cell.metadata.get("tags", []):
            text, encoding = cell.outputs[-1].data["text/plain"], sys.stdout.encoding or "ascii"
            print(text.encode(encoding, "replace").decode(encoding))
    print(f"Open {out / PAGE}. The fitted motors are in {out / PARAMETERS}")
    return 0


def _checked_parameters(options: argparse.Namespace, declared: dict[str, Any]) -> dict[str, Any]:
    """The notebook's parameters. Whatever it would refuse is refused here, before a kernel starts."""
    from_file = read_parameters(options.parameters_file) if options.parameters_file else {}
    typed = {name: getattr(options, name) for name in ("motors", "trap_force", "observe", "start")}
    given = parse_settings(
        {"motors": ["kinesin-1"]}
        | parse_keys("parameter", from_file, list(DEFAULTS))
        | {name: value for name, value in typed.items() if value is not None}
    )
    reading: dict[str, Any] = {name: _pairs(name, getattr(options, name)) for name in ("columns", "units", "where")}
    reading |= {name: getattr(options, name) for name in ("trap_force", "sheet", "decimal", "encoding")}
    reading = {name: value for name, value in reading.items() if value}
    free = [name for words in options.free for name in words.replace(",", " ").split()]

    data, min_time = read_measurements(options.data, **reading), None
    if options.min_time is not None:
        min_time = number("--min-time", quantity("--min-time", options.min_time, "s"), "s", least=0)
        if "time" not in data or "min_time" in data:
            raise ValueError("--min-time is for a table of single runs that has no min_time column of its own")
        data = data[~(data["time"] < min_time)]
    checked_problem(given.team, data, free, given.observe, given.start)
    own = {"data": str(options.data.resolve()), "reading": reading, "min_time": min_time, "free": free}
    own |= {"output": str(options.out.resolve()), "overwrite": options.overwrite}
    return own | {name: value for name, value in given.as_parameters().items() if name in declared}


def _pairs(what: str, words: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for word in words:
        name, sign, value = word.partition("=")
        if not (name and sign) or name in pairs:
            raise ValueError(f"{what} must be given as NAME=VALUE, each name once, not {word!r}")
        pairs[name] = value
    return pairs
