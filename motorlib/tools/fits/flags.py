"""The arguments of `motorlib fit`. Nothing heavy is imported here, so that --help answers at once."""

import argparse
from collections.abc import Callable
from typing import Any

from ..files import user_path
from ..measurements.flags import add_reading_flags


class _NextTable(argparse.Action):
    """Put the options so far aside in `earlier`, and begin again with all but those of the whole fit."""

    def __call__(self, parser: Any, options: argparse.Namespace, paths: Any, flag: str | None = None) -> None:
        if not options.data:
            parser.error("name the first table before --and")
        options.earlier = [*options.earlier, argparse.Namespace(**vars(options))]
        for name in vars(options).keys() - {"earlier", "free", "incomplete", "out", "overwrite"}:
            setattr(options, name, parser.get_default(name))
        options.data = paths


def add_fit_flags(add: Callable[..., Any]) -> None:
    """Declare the arguments through `add`, which is a parser's `add_argument`."""
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    tables: dict[str, Any] = {"type": user_path, "nargs": "+", "metavar": "DATA"}
    add("data", **tables, help="CSV, tab-separated text or xlsx; several share the options and make one joint fit")
    add("--and", dest="earlier", action=_NextTable, **tables, default=[], help="more tables, then their own options")
    add("--free", **many, required=True, metavar="NAME", help="such as speed, motor2.detachment or incomplete")
    add("--incomplete", default=0.0, metavar="SHARE", help="share of each team's runs that lack a motor (default 0)")
    add("--out", type=user_path, required=True, metavar="DIR", help="folder for the results")
    add("--overwrite", action="store_true", help="replace the results of an earlier fit in that folder")
    add("-f", "--parameters-file", type=user_path, metavar="YAML", help="the starting values, and those that stay")
    add("--motors", nargs="+", metavar="MOTOR", help="presets to start from instead (default: one kinesin-1)")
    add("--team", **many, metavar="MOTOR", help="which of those pull, by number or name: 1 1 is a pair of the first")
    add("--observe", help="run lengths end at: tracking or cargo (default tracking)")
    add("--start", help="all, one, or a flag for each motor such as 1,0 (default all)")
    add_reading_flags(add)
