"""A notebook's parameters cell, and the cell that papermill injects after it."""

import ast
import io
import sys
import tokenize
from collections.abc import Collection
from contextlib import suppress
from itertools import pairwise
from typing import Any

from ...model.checks import unknown
from ...progress import someone_at_notebook
from .quantities import parse_number

NO_TRAP = "this notebook does not declare trap_stiffness, so its results would be for a constant load"


def assignments(source: str) -> dict[str, ast.expr | None]:
    """Return the variables that a cell sets at its top level, each with its expression."""
    try:
        statements = ast.parse("\n".join(line for line in source.splitlines() if line[:1] not in "%!")).body
    except SyntaxError:
        return {}
    found = {}
    for statement in statements:
        # `a = b = 1` has several targets, and `a: int = 1` has one.
        for target in getattr(statement, "targets", [getattr(statement, "target", None)]):
            if isinstance(target, ast.Name):
                found[target.id] = getattr(statement, "value", None)
    return found


def literal_values(declared: dict[str, Any]) -> dict[str, Any]:
    """Return the value of each variable that `assignments` found, leaving out those that are computed."""
    values = {}
    for name, expression in declared.items():
        with suppress(TypeError, ValueError):
            values[name] = ast.literal_eval(expression)
    return values


def notebook_namespace() -> dict[str, Any]:
    """Return the running notebook's variables, with its cells so far as "In". Outside a notebook this is empty."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return {} if shell is None else shell.user_ns


def refuse_misspelt_injections(shared: Collection[str]) -> None:
    """Refuse an injected parameter that the notebook does not know. papermill only warns, and the default is used.

    A `shared` parameter that the notebook has no use for is let through, so that one file serves every chapter, but a
    trap_stiffness is not.

    A kernel sees no tags, and a user's own cell may begin `# Parameters` too. So the injected cell is known by its
    form and by following a cell that sets one of the `shared` parameters, and any doubt lets the notebook run.
    """
    namespace = {} if someone_at_notebook() else notebook_namespace()  # a person runs cells in any order
    complaints = []
    for before, cell in pairwise(namespace.get("In", [])):
        declared = assignments(before)
        if _has_injected_form(cell) and any(name in shared for name in declared):
            allowed = dict.fromkeys([*declared, *shared, "PAPERMILL_INPUT_PATH", "PAPERMILL_OUTPUT_PATH"])
            strangers = [name for name in assignments(cell) if name not in allowed]
            stiffness = namespace.get("trap_stiffness", 0) if "trap_stiffness" in assignments(cell) else 0
            if strangers:
                complaints.append(unknown("parameter", strangers[0], allowed))
            elif "trap_stiffness" not in declared and parse_number("trap_stiffness", stiffness, "pN/nm"):
                complaints.append(NO_TRAP)
            else:
                return
    if complaints:
        raise ValueError(f"{complaints[0]}. (If you wrote that cell yourself, change its first line, `# Parameters`.)")


def _has_injected_form(cell: str) -> bool:
    """Return whether a cell looks like papermill's: its heading, then plain assignments, and no other comment."""
    if not cell.startswith("# Parameters\n") or "\n\n" in cell.rstrip():
        return False
    try:
        tree = ast.parse(cell)
    except SyntaxError:
        return False
    comments = [
        token for token in tokenize.generate_tokens(io.StringIO(cell).readline) if token.type == tokenize.COMMENT
    ]
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
    return len(comments) == 1 and used <= {"float"} and all(isinstance(line, ast.Assign) for line in tree.body)
