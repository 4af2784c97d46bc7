"""A notebook's parameters cell, and the cell that papermill injects after it."""

import ast
import io
import sys
import tokenize
from collections.abc import Collection
from itertools import pairwise
from typing import Any

from ...model.checks import unknown
from ...progress import someone_at_notebook
from .quantities import parse_number

NO_TRAP = "this notebook does not declare trap_stiffness, so its results would be for a constant load"


def assignments(source: str) -> dict[str, ast.expr | None]:
    """The variables that a cell sets at its top level, each with its expression."""
    try:
        statements = ast.parse("\n".join(line for line in source.splitlines() if line[:1] not in "%!")).body
    except SyntaxError:
        return {}
    targets = [(t, s) for s in statements for t in getattr(s, "targets", [getattr(s, "target", None)])]
    return {target.id: getattr(s, "value", None) for target, s in targets if isinstance(target, ast.Name)}


def literal_default(declared: dict[str, Any], name: str) -> Any:
    """Return the plain value that `assignments` found for a name, or None if it is computed or was not found."""
    try:
        return ast.literal_eval(declared[name])
    except (KeyError, TypeError, ValueError):
        return None


def unattended_namespace() -> dict[str, Any]:
    """The notebook's variables, with its cells so far as "In". Empty for a person, who runs cells in any order."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return {} if shell is None or someone_at_notebook() else shell.user_ns


def injected_parameters(namespace: dict[str, Any]) -> tuple[dict[str, ast.expr | None], dict[str, Any]]:
    """What the parameters cell declares, and the values that papermill has put in place of those."""
    for before, cell in pairwise(namespace.get("In", [])):
        if _has_injected_form(cell):
            declared = assignments(before)
            return declared, {name: namespace.get(name) for name in assignments(cell) if name in declared}
    return {}, {}


def refuse_misspelt_injections(shared: Collection[str]) -> None:
    """papermill only warns of an unknown parameter, and the notebook would go on at the default.

    A `shared` parameter that the notebook has no use for is let through, so that one file serves every chapter, but a
    trap_stiffness is not.

    A kernel sees no tags, and a user's own cell may begin `# Parameters` too. So the injected cell is known by its
    form and by following a cell that sets one of the `shared` parameters, and any doubt lets the notebook run.
    """
    namespace, complaints = unattended_namespace(), []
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
    """papermill's heading, then plain values assigned to names, without a comment or an empty line."""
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
