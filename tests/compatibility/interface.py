"""The public interface as plain data. Run at a release, this file prints the record to keep."""

import argparse
import ast
import inspect
import json
import re
from pathlib import Path

import nbformat

import motorlib as ml
from motorlib import workbook as wb
from motorlib.tools import cli

TESTS = Path(__file__).parents[1]


def arguments(function):
    """Each one's name, kind and default, in order."""
    found = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, None if each.default is each.empty else text(each.default)] for each in found]


def text(value):
    return re.sub(r" at 0x\w+", "", repr(value))


def attributes(thing):
    return sorted(name for name in dir(thing) if not name.startswith("_"))


def results():
    """One of each thing that the public functions return."""
    team = ml.Team([ml.KINESIN_1, ml.KINESIN_2], 2.0)
    averaged, runs = ml.average(team), ml.simulate(team, 20, seed=1)
    homogenized = ml.homogenize(averaged)
    chain = ml.coarse_grain(homogenized)
    sweep = wb.load_sweep(TESTS / "released" / "sweep-format-1")
    fit = ml.fit(ml.Team([ml.KINESIN_1]), {"time": [0.1, 0.2, 0.4]}, "detachment.assisting_rate")
    return {
        "team": team,
        "motor": team.motors[0],
        "predict": ml.predict(team),
        "average": averaged,
        "homogenize": homogenized,
        "coarse_grain": chain,
        "cycle_moments": ml.cycle_moments(chain),
        "simulate": runs,
        "estimate": ml.estimate(runs),
        "sample_path": ml.sample_path(team, seed=1),
        "settings": wb.settings(),
        "load_sweep": sweep,
        "point": sweep.points[0],
        "curve": sweep.curve("run_time", "finite_rate"),
        "errors": ml.estimate(runs).errors,
        "unreduced": ml.predict(ml.Team([ml.KINESIN_1]), "unreduced"),
        "run_time_distribution": ml.run_time_distribution(team, [0.1]),
        "fit": fit,
        "interval_table": wb.interval_table(fit),
    }


def flags():
    [commands] = [action for action in cli._parser()._actions if isinstance(action, argparse._SubParsersAction)]
    return {
        name: sorted(flag for action in parser._actions for flag in action.option_strings)
        for name, parser in commands.choices.items()
    }


def notebook_parameters():
    found = {}
    for path in sorted((Path(ml.__file__).parents[1] / "notebooks").glob("*.ipynb")):
        [cell] = [cell for cell in nbformat.read(path, 4).cells if "parameters" in cell.metadata.get("tags", [])]
        found[path.name] = [statement.targets[0].id for statement in ast.parse(cell.source).body]
    return found


def interface():
    public = {f"ml.{name}": getattr(ml, name) for name in ml.__all__}
    public |= {f"wb.{name}": getattr(wb, name) for name in wb.__all__}
    without_signature = ("ml.ConvergenceError", "wb.DoubtWarning")  # they take whatever an exception takes
    callables = {name: value for name, value in public.items() if callable(value) and name not in without_signature}
    members = {}
    for name, result in results().items():
        members[name] = attributes(result)
        methods = {each: getattr(type(result), each, None) for each in members[name]}
        callables |= {f"{name}.{each}": method for each, method in methods.items() if inspect.isfunction(method)}
    return {
        "names": {"public": sorted(public)},
        "attributes": members,
        "flags": flags(),
        "notebooks": notebook_parameters(),
        "arguments": {name: arguments(value) for name, value in callables.items()},
    }


if __name__ == "__main__":
    print(re.sub(r"\n {3,}|\n  (?=\])", " ", json.dumps(interface(), indent=1)))
