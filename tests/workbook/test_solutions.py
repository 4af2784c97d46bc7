"""Chapter 18 says that its functions are the solutions to the exercises of chapters 3 to 6."""

import ast
from pathlib import Path

import nbformat
import pytest

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def functions(chapter):
    (path,) = NOTEBOOKS.glob(f"{chapter}_*.ipynb")
    code = "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")
    return {node.name: ast.unparse(node) for node in ast.parse(code).body if isinstance(node, ast.FunctionDef)}


@pytest.mark.parametrize(
    ("chapter", "names"),
    [
        ("03", ["average"]),
        ("04", ["homogenize"]),
        ("05", ["switching"]),
        ("06", ["stay", "mix", "kinds_of_cycle", "transport", "renewal"]),
    ],
)
def test_the_hundred_lines_are_the_exercises_solutions(chapter, names):
    solutions, gathered = functions(chapter), functions("18")
    assert [gathered[name] for name in names] == [solutions[name] for name in names]
